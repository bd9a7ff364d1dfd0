"""A small agency that starts from the LTPP model: the prior alone, its own fit, and the update.

Each small state is left out of the prior, with a fifth of the other small states. Its sites are
then held out one fold at a time, and scored by the log-likelihood of their bounds.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.projects import derived_tables
from pavecast.base.metrics import clustered_error
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.models.lifetime.borrowing import borrow
from pavecast.models.lifetime.choice import choose
from pavecast.models.lifetime.cycles import bounds_of, read_cycles, with_bounds
from pavecast.models.lifetime.default_terms import TERMS
from pavecast.models.lifetime.neighbours import group_keys
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.settings import LifetimeSettings
from pavecast.models.lifetime.subject import Subject
from pavecast_models.errors import FitError

SMALL_CYCLES = (15, 80)
MIN_SITES = 6
GROUPS = 5
SUBJECT = Subject.stored("cracking", Rules())
SETTINGS = LifetimeSettings()


def score_state(rows: pd.DataFrame, source: LifePredictor) -> pd.DataFrame:
    """Each cycle's held-out log-likelihood. It is blank where a local fit is refused."""
    scores = pd.DataFrame({"site": rows["_site"], "local": np.nan})
    for fold in rows["fold"].unique():
        seen, unseen = rows[rows["fold"] != fold], rows[rows["fold"] == fold]
        models = {"prior": source, "update": borrow(seen, source, SETTINGS).fit(seen)}
        with suppress(FitError):
            models["local"] = choose(seen, SUBJECT.event, SETTINGS).specification.fit(seen)

        for name, model in models.items():
            scores.loc[unseen.index, name] = model.own_life(unseen).log_likelihood(
                bounds_of(unseen)
            )
    return scores


def held_out_scores(db: Warehouse) -> pd.DataFrame:
    rows = read_cycles(db, SUBJECT, [*TERMS["asphalt"], "fold"])
    rows = with_bounds(
        rows.assign(_state=group_keys(rows, ["region"])["region"]), "age", truncated=True
    )
    sizes = rows.groupby("_state")["_site"].agg(["size", "nunique"])
    small = sizes.index[sizes["size"].between(*SMALL_CYCLES) & (sizes["nunique"] >= MIN_SITES)]

    scores = []
    for states in (small[start::GROUPS] for start in range(GROUPS)):
        others = rows[~rows["_state"].isin(states)]
        source = choose(others, SUBJECT.event, SETTINGS).specification.fit(others)
        source = replace(source, effects=source.effects.unplaced())
        for state in states:
            scores.append(score_state(rows[rows["_state"] == state], source).assign(state=state))
    return pd.concat(scores)


def report(title: str, scores: pd.DataFrame, names: list[str]) -> None:
    print(f"\n{title}: {len(scores):,} cycles in {scores['state'].nunique()} states")
    by_state = scores.groupby("state")[names].mean()
    for name in names:
        line = f"  {name:<8}{scores[name].mean():8.3f}"
        if name != "update":
            gain = scores["update"] - scores[name]
            line += (
                f"  the update gains {gain.mean():+.3f} "
                f"(standard error {clustered_error(gain, scores['site']):.3f}), "
                f"and is ahead in {(by_state['update'] > by_state[name]).sum()} states"
            )
        print(line)


def main() -> None:
    scores = held_out_scores(derived_tables("ltpp").db)
    print(f"Held-out log-likelihood a cycle; prior_allowance {SETTINGS.prior_allowance}")
    report("All small states", scores, ["prior", "update"])
    report("Where a local fit is possible", scores.dropna(), ["prior", "local", "update"])


if __name__ == "__main__":
    main()
