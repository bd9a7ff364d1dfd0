"""Forecasts from cut files against the next five years, beside drift and boosted trees.

It does its own scoring, on the raw surveys, and shares nothing with the referee but the cut tables.
`python -m benchmarks.later_years [simulated] [ltpp] [minnesota] [bare]` picks networks.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.changing_network import FIRST_YEAR, changing_network
from benchmarks.projects import BUILT, DATA, derived_tables, public_project, tables_of
from pavecast.backtest.trials import Trial, write_trials
from pavecast.base.contract import Training
from pavecast.base.projection import gathered
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history.batches import read_batches
from pavecast.history.calendar import forecast_dates
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.validation import ValidationSettings
from pavecast.models.registry import FORECAST, OWN_MODELS, get_model
from pavecast.models.run import attempt, one_thread
from pavecast.settings import SETTINGS_FILE
from pavecast_contracts.model_file import Fit

YEARS = 5
MINNESOTA_CUTOFFS, LTPP_CUTOFFS = [2007, 2008, 2009, 2010, 2011], [1996, 2000, 2004, 2009]
LTPP_MEASURES = ("iri_m_km", "alligator_pct", "rut_mm", "cracked_slabs_pct")
TREE_SETTINGS = {"eta": 0.05, "max_depth": 4, "min_child_weight": 50, "nthread": 1}
BARE = """
[networks.bare]
layout = "custom"
extracts = '{extracts}'
tables.surveys.files = "Crash*.csv"
tables.surveys.columns.section_id = "SECNUM"
tables.surveys.columns.survey_date = "YEAR"
tables.surveys.columns.iri_m_km = {{ from = "AVG_IRI", unit = "in/mi" }}
tables.traffic.files = "Crash*.csv"
tables.traffic.columns.section_id = "SECNUM"
tables.traffic.columns.year = "YEAR"
tables.traffic.columns.aadt = "AADTA"
tables.traffic.columns.truck_pct = "PCT_TRUCKA"
"""

# A network's surveys of a measure, with `surface` numbering each stretch of time without work.
Surfaces = Callable[[Warehouse, str], pd.DataFrame]


def _surveys(db: Warehouse, measure: str, more: str = "") -> pd.DataFrame:
    return db.frame(
        f"""
        SELECT section_id, year(survey_date) AS year, {measure} AS value, {more}
            (survey_date - DATE '1970-01-01') / 365.25 AS time_yr
        FROM surveys WHERE {measure} IS NOT NULL ORDER BY section_id, survey_date
        """
    )


def between_falls(db: Warehouse, measure: str) -> pd.DataFrame:
    """Where no work is recorded: IRI that falls by both 20 in/mi and 25% marks a new surface."""
    rows = _surveys(db, measure, "iri_m_km,")
    before = rows.groupby("section_id")["iri_m_km"].shift()
    fell = (before - rows["iri_m_km"] > 20 / 63.36) & (rows["iri_m_km"] < 0.75 * before)
    return rows.assign(surface=(fell | before.isna()).cumsum()).drop(columns="iri_m_km")


def between_works(db: Warehouse, measure: str) -> pd.DataFrame:
    """Any recorded work but maintenance makes a new surface."""
    jobs = (
        "(SELECT count(*) FROM works WHERE works.section_id = surveys.section_id "
        "AND work_type <> 'maintenance' AND work_date < survey_date) AS jobs,"
    )
    rows = _surveys(db, measure, jobs)
    return rows.assign(surface=rows.groupby(["section_id", "jobs"]).ngroup()).drop(columns="jobs")


def published(db: Warehouse, measure: str) -> pd.DataFrame:
    """The rows of `forecasts` that a run on these tables would give."""

    def fit(name: str) -> object:
        model = get_model(name)
        states = {other: attempt(lambda other=other: fit(other)) for other in model.needs}
        needed = {other: state for other, state in states.items() if not isinstance(state, Fit)}
        return model.fit(Training(db, model.settings(), needed=needed))

    name = OWN_MODELS.get(measure, measure + FORECAST)
    with one_thread():
        predictor = fit(name)

    dates, parts = forecast_dates(db, YEARS + 3), []
    for batch in read_batches(db, dates, traffic_growth_pct=2.0):
        projections = get_model(name).forecast(predictor, batch)
        index = pd.MultiIndex.from_product(
            [batch.cycles["section_id"], [day.year for day in dates]], names=["section_id", "year"]
        )
        columns = ("mean", "lower", "upper")
        values = {part: gathered(projections, measure, part, batch).ravel() for part in columns}
        parts.append(pd.DataFrame(values, index).reset_index())
    return pd.concat(parts).dropna()


def _with_history(rows: pd.DataFrame, db: Warehouse) -> pd.DataFrame:
    """What boosted trees are told at each survey."""
    own = rows.groupby("surface")["value"]
    roads = db.frame(
        "SELECT section_id, site_id, hash(pavement_type) % 97 AS kind, aadt, annual_esal, "
        "asphalt_mm, min_temp_c FROM cycle_features WHERE is_current"
    )
    rows = rows.assign(
        step=own.diff(),
        since_first=rows["value"] - own.transform("first"),
        watched=own.cumcount(),
        below_peak=own.cummax() - rows["value"],
        above_mean=rows["value"] - own.cumsum() / (own.cumcount() + 1),
    ).merge(roads, "left")
    site = rows.groupby(["site_id", "year"])
    return rows.assign(
        site_value=site["value"].transform("mean"), site_step=site["step"].transform("mean")
    )


def by_trees(known: pd.DataFrame, asked: pd.DataFrame, db: Warehouse) -> np.ndarray:
    import xgboost

    origins = _with_history(known, db)
    later = known[["surface", "time_yr", "value"]]
    pairs = origins.merge(later, on="surface", suffixes=("", "_later"))
    pairs = pairs.assign(years=pairs["time_yr_later"] - pairs["time_yr"]).query("0 < years <= 8")
    pairs = pairs.sample(min(len(pairs), 100_000), random_state=1)

    names = [
        *origins.columns.drop(["section_id", "site_id", "surface", "year", "time_yr"]),
        "years",
    ]
    changes = xgboost.DMatrix(pairs[names].astype(float), pairs["value_later"] - pairs["value"])
    trees = xgboost.train(TREE_SETTINGS, changes, 150)
    last = asked[["surface", "years"]].merge(
        origins.drop_duplicates("surface", keep="last"), "left"
    )
    return last["value"].to_numpy() + trees.inplace_predict(last[names].astype(float))


def score(whole: Warehouse, trial: Trial, measure: str, surfaces: Surfaces) -> dict:
    """On surfaces left in place that were surveyed in the three years to the cut-off."""
    cutoff, rows = trial.cutoff_year, surfaces(whole, measure)
    known = rows[rows["year"] <= cutoff]
    steps = known.groupby("surface")[["value", "time_yr"]].diff().sum()
    last = known.drop_duplicates("surface", keep="last").query(f"year > {cutoff - 3}")

    later = rows[rows["year"].between(cutoff + 1, cutoff + YEARS)]
    asked = later.merge(last[["surface", "value", "time_yr"]], on="surface", suffixes=("", "_last"))
    asked = asked.assign(years=asked["time_yr"] - asked["time_yr_last"])
    with trial.open() as db:
        asked = asked.merge(published(db, measure))
        rivals = {"pavecast": asked["mean"], "trees": by_trees(known, asked, db)}

    drift = asked["value_last"] + steps["value"] / steps["time_yr"] * asked["years"]
    errors = {name: np.sqrt(np.mean((each - asked["value"]) ** 2)) for name, each in rivals.items()}
    plain = np.sqrt(np.mean((drift - asked["value"]) ** 2))
    held = asked["value"].between(asked["lower"] - 1e-9, asked["upper"] + 1e-9).mean()
    ratios = {name: error / plain for name, error in errors.items()}
    return {"cut-off": cutoff, "surveys": len(asked), **ratios, "held": held}


def simulated(seeds: int = 8) -> Iterator[tuple[str, list[dict]]]:
    found: dict[str, list[dict]] = {"iri_m_km": [], "rut_mm": [], "alligator_pct": []}
    for seed in range(seeds):
        db = changing_network(1_200 if seed % 2 else 300, 14, seed)
        validation = ValidationSettings(cutoff_years=[FIRST_YEAR + 3, FIRST_YEAR + 8])
        build_cycles(db, Rules(), validation)
        build_features(db, Rules())
        with tempfile.TemporaryDirectory() as folder:
            for trial in write_trials(db, Rules(), validation, Path(folder))[1:]:
                for measure, scores in found.items():
                    scores.append(score(db, trial, measure, between_falls))
    yield from ((f"Simulated, {measure}", scores) for measure, scores in found.items())


def public(name: str) -> Iterator[tuple[str, list[dict]]]:
    if name == "bare":
        folder = public_project("minnesota", BUILT / name)
        extracts = DATA / "mndot"
        (folder / SETTINGS_FILE).write_text(BARE.format(extracts=extracts), encoding="utf-8")
        tables = tables_of(folder)
    else:
        tables = derived_tables(name)

    is_ltpp = name == "ltpp"
    trials = tables.trials(LTPP_CUTOFFS if is_ltpp else MINNESOTA_CUTOFFS)[1:]
    surfaces = between_works if is_ltpp else between_falls
    for measure in LTPP_MEASURES if is_ltpp else ["iri_m_km"]:
        scores = [score(tables.db, each, measure, surfaces) for each in trials]
        yield f"{name}, {measure}", scores


def show(title: str, scores: list[dict]) -> None:
    table = pd.DataFrame(scores)
    means = table.drop(columns=["cut-off", "surveys", "held"]).mean().round(3).to_dict()
    pooled = np.average(table["held"], weights=table["surveys"])
    print(f"\n{title}: RMSE over drift's. Mean {means}; intervals held {pooled:.1%} in all")
    print(table.round(3).set_index("cut-off").T.to_string(), flush=True)


def main() -> None:
    for name in sys.argv[1:] or ("simulated", "ltpp", "minnesota", "bare"):
        for title, scores in simulated() if name == "simulated" else public(name):
            show(title, scores)


if __name__ == "__main__":
    main()
