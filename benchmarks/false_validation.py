"""How often the referee validates a crack model where there is nothing to find, and where not.

In the noise networks every life has one law, so no covariate and no neighbour says anything of it.
Run as `python -m benchmarks.false_validation [NOISE_NETWORKS [REAL_NETWORKS]]`.
"""

import sys
import tempfile
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from pavecast.backtest import referee
from pavecast.backtest.trials import write_trials
from pavecast.base.contract import Model, Training
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.validation import ValidationSettings
from pavecast.models.registry import get_model
from pavecast.simulate.ltpp import network as simulator
from pavecast.simulate.networks import draw_network

NOISE_NETWORKS, NOISE_SECTIONS, MOST_VALIDATED = 100, 140, 0.08
REAL_NETWORKS, REAL_SECTIONS = 8, 2_000
ONE_LAW = replace(simulator.CRACKING, parameters={"Intercept": 2.3})  # a median of 8.6 years


def default_alone(name: str) -> Model[Any]:
    """Variants and kept fits have no say in the status, and would cost a fifth more."""
    return replace(get_model(name), variants=lambda *given: {}, keeps_scored_fits=False)


@patch.object(referee, "get_model", default_alone)
def outcomes(sections: int, seed: int, models: list[str]) -> Counter[tuple[str, str]]:
    """Each model's status, and the reason for any trial on which it could not be scored."""
    db, rules, validation = Warehouse(threads=1), Rules(), ValidationSettings()
    draw_network("ltpp", sections, seed).load(db)
    build_cycles(db, rules, validation)
    build_features(db, rules)

    found = Counter[tuple[str, str]]()
    with db, tempfile.TemporaryDirectory() as folder:
        trials = write_trials(db, rules, validation, Path(folder), partial(Warehouse, threads=1))
        for name in models:
            training = Training(db, get_model(name).settings())
            verdict = referee.referee(name, training, trials).verdict
            found[name, verdict.status] += 1
            found[name, "judged"] += verdict.reason.startswith(("Beat", "Did not"))
            for warning in verdict.warnings:
                if warning.startswith("It is not scored"):
                    found[name, "unscored: " + warning.split(". ")[1].split(":")[0][:40]] += 1
    return found


def report(title: str, networks: int, sections: int, models: list[str]) -> list[int]:
    found = Counter[tuple[str, str]]()
    for seed in range(1, networks + 1):
        found += outcomes(sections, seed, models)
        print(seed, *(found[name, "validated"] for name in models), end="\r", file=sys.stderr)

    print(f"{title}: {networks} simulated networks of {sections:,} sections")
    for name in models:
        validated, judged = found[name, "validated"], found[name, "judged"]
        print(f"  {name}: validated in {validated}, of {judged} judged")
        for (model, outcome), count in sorted(found.items()):
            if model == name and outcome.startswith("unscored"):
                print(f"    {count} trials {outcome}")
    return [found[name, "validated"] for name in models]


def main(noise_networks: int = NOISE_NETWORKS, real_networks: int = REAL_NETWORKS) -> None:
    with patch.object(simulator, "CRACKING", ONE_LAW):
        counts = report("Noise", noise_networks, NOISE_SECTIONS, ["crack_initiation", "crack_cox"])
    is_met = max(counts) <= MOST_VALIDATED * noise_networks
    print(f"  Target of at most {MOST_VALIDATED:.0%}: {'met' if is_met else 'MISSED'}", flush=True)

    [count] = report("Real effects", real_networks, REAL_SECTIONS, ["crack_initiation"])
    print(f"  Target of all but one: {'met' if count >= real_networks - 1 else 'MISSED'}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
