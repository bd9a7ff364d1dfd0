"""Crack initiation on LTPP, on age: our model beside boosted trees and plain baselines.

Every model sees the same five folds and rows, and chooses its settings inside the training folds.
A cycle older than the records is scored from its first sound survey. The trees have no late entry.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.projects import derived_tables
from pavecast.base.metrics import clustered_error
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.models.lifetime.choice import Choice, choose
from pavecast.models.lifetime.cycles import bounds_of, read_cycles, with_bounds
from pavecast.models.lifetime.default_terms import TERMS
from pavecast.models.lifetime.neighbours import group_keys
from pavecast.models.lifetime.settings import LifetimeSettings
from pavecast.models.lifetime.specification import Specification
from pavecast.models.lifetime.subject import Subject
from pavecast_models.errors import TooLittleDataError
from pavecast_models.formula import formula_variables
from pavecast_models.lifetime.distributions import DISTRIBUTIONS, get_distribution
from pavecast_models.lifetime.life import Life
from pavecast_models.survival_metrics import interval_coverage

FOLDS = 5
SUBJECT = Subject.stored("cracking", Rules())
INPUTS = formula_variables(" + ".join(TERMS["asphalt"]))
OURS = "pavecast"
SPLITS = {"fold": "Unseen sites", "_section_fold": "Unseen sections of seen sites"}

# Training rows, rows to predict and what our model chose on the former, to the latter's lives.
Contender = Callable[[pd.DataFrame, pd.DataFrame, Choice], Life]


def ours(change: Callable[[Choice], Specification]) -> Contender:
    return lambda seen, unseen, choice: change(choice).fit(seen).own_life(unseen)


def one_curve(seen: pd.DataFrame, unseen: pd.DataFrame, choice: Choice) -> Life:
    fits = [Specification("1", "age", name, truncated=True).fit(seen) for name in DISTRIBUTIONS]
    return max(fits, key=lambda fit: fit.result.log_likelihood).own_life(unseen)


def trees(inner_fold: str) -> Contender:
    """XGBoost's log-normal AFT on the same inputs and the state, with its depth, scale and number
    of trees chosen by cross-validation on the kind of fold on which it is then scored."""
    import xgboost

    def matrix(rows: pd.DataFrame) -> xgboost.DMatrix:
        bounds = {"label_lower_bound": rows["_lower"], "label_upper_bound": rows["_upper"]}
        return xgboost.DMatrix(rows.filter(like="_tree_"), nthread=1, **bounds)

    def contender(seen: pd.DataFrame, unseen: pd.DataFrame, choice: Choice) -> Life:
        folds = seen[inner_fold].to_numpy()
        splits = [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in set(folds)]
        trials = []
        for depth, scale in ((2, 1.0), (4, 1.0), (4, 0.7), (6, 0.7)):
            settings = {
                "objective": "survival:aft",
                "aft_loss_distribution_scale": scale,
                "base_score": 10.0,
                "max_depth": depth,
                "eta": 0.1,
                "colsample_bytree": 0.6,
                "min_child_weight": 5,
                "max_bin": 64,
                "nthread": 1,
            }
            loss = xgboost.cv(settings, matrix(seen), 300, folds=splits, early_stopping_rounds=15)
            trials.append((np.min(loss["test-aft-nloglik-mean"]), len(loss), scale, settings))

        _, rounds, scale, settings = min(trials, key=lambda trial: trial[0])
        booster = xgboost.train(settings, matrix(seen), rounds)
        location = np.log(booster.predict(matrix(unseen)).astype(float))
        return Life(get_distribution("lognormal"), location, scale, np.zeros(len(unseen)))

    return contender


def ltpp_cycles(db: Warehouse) -> pd.DataFrame:
    rows = with_bounds(read_cycles(db, SUBJECT, [*INPUTS, "fold", "section_id"]), "age")
    rows = rows.reset_index(drop=True)
    inputs = rows[[name for name in INPUTS if name in rows and name != "start_reason"]]
    inputs = inputs.assign(state=group_keys(rows, ["region"])["region"])
    rows = rows.join(pd.get_dummies(inputs).astype(float).add_prefix("_tree_"))
    return rows.assign(_section_fold=pd.util.hash_array(rows["section_id"].to_numpy()) % FOLDS)


def compare(rows: pd.DataFrame, fold: str, title: str) -> None:
    contenders = {
        "One curve for every cycle": one_curve,
        "Weibull, linear terms": ours(
            lambda choice: Specification(" + ".join(choice.linear_terms), truncated=True)
        ),
        "XGBoost AFT": trees(fold),
        "pavecast without frailty": ours(lambda choice: replace(choice.specification, levels=())),
        "pavecast, untruncated": ours(
            lambda choice: replace(choice.specification, truncated=False)
        ),
        OURS: ours(lambda choice: choice.specification),
    }

    likelihoods: dict[str, list[np.ndarray]] = {name: [] for name in contenders}
    ranks: dict[str, list[np.ndarray]] = {name: [] for name in contenders}
    sites = []
    for number in range(FOLDS):
        seen, unseen = rows[rows[fold] != number], rows[rows[fold] == number]
        if fold == "_section_fold":
            unseen = unseen[unseen["_site"].isin(seen["_site"])]

        unseen = with_bounds(unseen, "age", truncated=True)
        choice, bounds = choose(seen, SUBJECT.event, LifetimeSettings()), bounds_of(unseen)
        sites.append(unseen["_site"].to_numpy())
        for name, contender in contenders.items():
            life = contender(seen, unseen, choice)
            likelihoods[name].append(life.log_likelihood(bounds))
            ranks[name].append(life.ranks(bounds))

    print(f"\n{title}: {sum(map(len, sites)):,} cycles; standard errors by site in brackets")
    print(f"  {'':<30}{'90% held':<16}Log-likelihood, and less one curve's")
    plain = np.concatenate(likelihoods["One curve for every cycle"])
    for name in contenders:
        scores = np.concatenate(likelihoods[name])
        error = clustered_error(scores - plain, np.concatenate(sites))
        held = "unknown"  # too few cycles were watched to the end of their intervals
        with suppress(TooLittleDataError):
            share, doubt = interval_coverage(np.vstack(ranks[name]), np.concatenate(sites))
            held = f"{share:.3f} ({doubt:.3f})"
        print(
            f"  {name:<30}{held:<16}"
            f"{scores.mean():.3f}  {(scores - plain).mean():+.3f} ({error:.3f})"
        )


def main() -> None:
    rows = ltpp_cycles(derived_tables("ltpp").db)
    for fold, title in SPLITS.items():
        compare(rows, fold, title)


if __name__ == "__main__":
    main()
