"""Plans for simulated networks, played out on their true laws."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.treated_network import Roads, treated_network
from pavecast.backtest.referee import referee
from pavecast.backtest.trials import write_trials
from pavecast.base.contract import Training
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.forecast.settings import FEDERAL_BANDS, ForecastSettings
from pavecast.history.validation import ValidationSettings
from pavecast.models.registry import get_model
from pavecast.models.run import run_model
from pavecast.plan.build import build_programme, read_brief
from pavecast.plan.settings import ProgrammeSettings, TreatmentSettings
from pavecast_contracts.model_file import ModelFile

NETWORKS, FUTURES, SECTIONS = 8, 25, 1_000
THICKNESS_MM = {"thin": 30, "thick": 100}
TREATMENTS = {
    name: TreatmentSettings(work_type="overlay", thickness_mm=mm, cost_per_km=120_000 + 800 * mm)
    for name, mm in THICKNESS_MM.items()
}
GROWTH, EFFECTS = "iri_growth", "iri_m_km_effects"
SCENARIOS = ("budget", "worst_first", "yearly_greedy")


def iri_models(db: Warehouse, cutoff_years: list[int] | None) -> dict[str, ModelFile]:
    """A blend forecasts whatever its status, so only the effects need the referee."""
    growth, effects = (Training(db, get_model(name).settings()) for name in (GROWTH, EFFECTS))
    with tempfile.TemporaryDirectory() as folder:
        validation = ValidationSettings(cutoff_years=cutoff_years)
        record = referee(EFFECTS, effects, write_trials(db, Rules(), validation, Path(folder)))
    return {
        GROWTH: run_model(GROWTH, growth, "roads"),
        EFFECTS: run_model(EFFECTS, effects, "roads", record=record),
    }


def share_within(found: np.ndarray, lower: pd.Series, upper: pd.Series) -> float:
    return ((lower <= found) & (found <= upper)).mean()


def played_out(
    roads: Roads, views: dict[str, pd.DataFrame], programme: ProgrammeSettings, seed: int
) -> dict[str, float]:
    """In one future: each scenario's true benefit, and how often the plan's intervals held."""
    works = views["programme"].assign(thickness_mm=lambda rows: rows["treatment"].map(THICKNESS_MM))
    years, poor = programme.years + programme.years_after, FEDERAL_BANDS["iri_m_km"].poor
    discounts = (1 + programme.discount_pct / 100) ** -np.arange(1.0, years + 1)
    untreated, _ = roads.played(works.iloc[:0], years, seed)
    futures = {
        name: roads.played(works[works["scenario"] == name], years, seed) for name in SCENARIOS
    }
    traffic = roads.aadt / np.average(roads.aadt, weights=roads.length_km)
    weights = roads.length_km * (traffic if programme.by_traffic else 1)
    found = {
        name: discounts @ (untreated - true) @ weights / (poor - 0.05)
        for name, (true, _) in futures.items()
    }

    said = views["programme_outlook"].query("scenario == 'budget' and measure == 'iri_m_km'")[1:]
    _, surveyed = futures["budget"]
    surveyed, shares = surveyed[: programme.years], roads.length_km / roads.length_km.sum()
    mean, poor_pct = surveyed @ shares, 100 * (surveyed > poor) @ shares
    return found | {
        "mean_held": share_within(mean, said["mean_lower"], said["mean_upper"]),
        "poor_held": share_within(poor_pct, said["poor_lower_pct"], said["poor_upper_pct"]),
        "poor_error": (said["poor_pct"] - poor_pct).mean(),
    }


def main() -> None:
    rows = []
    for seed in range(NETWORKS):
        db, roads = treated_network(SECTIONS, seed)
        models = iri_models(db, [])
        for by_traffic in (False, True):
            programme = ProgrammeSettings(budget=6_000.0 * SECTIONS, by_traffic=by_traffic)
            brief = read_brief(programme, TREATMENTS, Path)
            tables = build_programme(db, models, ForecastSettings(), brief, search=False)
            views = {name: table.to_pandas() for name, table in tables.items()}

            seeds = range(100 * seed, 100 * seed + FUTURES)
            futures = pd.DataFrame(played_out(roads, views, programme, each) for each in seeds)
            said = views["programme_scenarios"].loc[0, ["benefit", "gap_pct"]].to_dict()
            rows.append(futures.mean().to_dict() | said | {"by_traffic": by_traffic})

    print(f"{NETWORKS} simulated networks of {SECTIONS:,} sections, in {FUTURES} futures each")
    for by_traffic, found in pd.DataFrame(rows).groupby("by_traffic"):
        print(f"\nBenefit by {'traffic' if by_traffic else 'length'}")
        for name in SCENARIOS[1:]:
            gain = found["budget"] / found[name] - 1
            print(f"True gain over {name}: {gain.mean():.1%}, {gain.min():.1%} to {gain.max():.1%}")
        print(f"True benefit over that stated: {(found['budget'] / found['benefit']).mean():.0%}")
        print(
            found[["gap_pct", "mean_held", "poor_held", "poor_error"]].mean().round(2).to_string()
        )


if __name__ == "__main__":
    main()
