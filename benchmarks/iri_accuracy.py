"""Score `iri_growth` beside boosted trees and two plain baselines, on the same folds and rows.

Unseen sites: five folds of whole sites. Later years: fitted on tables cut at the cut-off. Every
method, and every choice that it makes, sees only that split's training surveys.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pavecast.models.backtest import Backtest, on_later_years
from pavecast.models.roughness.growth_study import Plan, backtest_forecasts, observed

from benchmarks.projects import Tables, derived_tables
from pavecast.base.metrics import mean_metric, rmse_metric
from pavecast.models.roughness.growth_inputs import histories_of
from pavecast.models.surveys import MEASURE, Surveys, load_surveys
from pavecast_contracts.tables import PAVEMENT_TYPES

# All that our model may read, and more.
TREE_INPUTS = (
    *("age_yr", "pavement_type", "is_overlay", "overlay_mm", "prior_iri_m_km", "pavement_age_yr"),
    *("asphalt_mm", "concrete_mm", "untreated_base_mm", "structural_number"),
    *("annual_esal", "cumulative_esal", "aadt", "truck_pct", "treatments", "maintenance"),
    *("min_temp_c", "max_temp_c", "precipitation_mm", "freeze_thaw_cycles"),
)
TREE_PAIRS = 150_000
TREE_SETTINGS = {
    "max_depth": 4,
    "eta": 0.08,
    "min_child_weight": 100,
    "subsample": 0.7,
    "colsample_bytree": 0.7,
    "max_bin": 64,
    "nthread": 1,
}
OURS, TREES, DRIFT = "iri_growth", "Boosted trees", "Last value plus drift"
DATED_TREES = "Boosted trees, told the survey's year"


def tree_features(surveys: Surveys, dated: bool) -> np.ndarray:
    """For each survey: the road, the last three changes, and the whole history summed up."""
    histories = histories_of(surveys)
    table = surveys.inputs(np.arange(len(histories)), TREE_INPUTS)
    table["pavement_type"] = pd.Index(PAVEMENT_TYPES).get_indexer(table["pavement_type"])

    iri, time_yr = pd.Series(histories.values), pd.Series(histories.time_yr)
    past, count = iri.groupby(histories.series), histories.position + 1
    table = table.assign(iri=iri, surveys=count, watched_yr=histories.elapsed_yr)
    for lag in (1, 2, 3):
        table[f"change_{lag}"] = iri - past.shift(lag)
        gap = time_yr - time_yr.groupby(histories.series).shift(lag)
        table[f"rate_{lag}"] = table[f"change_{lag}"] / gap
    table["above_mean"] = iri - past.cumsum() / count
    table["above_first"] = iri - past.transform("first")
    table["above_highest"], table["above_lowest"] = iri - past.cummax(), iri - past.cummin()
    table["mean_rate"] = table["above_first"] / table["watched_yr"].where(count > 1)
    if dated:
        table["time_yr"] = time_yr
    return table.astype("float32").to_numpy()


class Trees:
    """XGBoost on the change in IRI. A fifth of the training sites says when to stop."""

    def __init__(self, training: Surveys, dated: bool) -> None:
        import xgboost

        histories, random = histories_of(training), np.random.default_rng(0)
        origin, target = histories.pairs(np.arange(len(histories)), np.inf)
        sample = random.permutation(len(origin))[:TREE_PAIRS]
        origin, target = origin[sample], target[sample]

        years = histories.time_yr[target] - histories.time_yr[origin]
        matrix = np.column_stack([tree_features(training, dated)[origin], years])
        change = histories.values[target] - histories.values[origin]
        watched = histories.sites[origin] % 5 == 0
        trial = xgboost.train(
            TREE_SETTINGS,
            xgboost.DMatrix(matrix[~watched], change[~watched]),
            400,
            evals=[(xgboost.DMatrix(matrix[watched], change[watched]), "watched")],
            early_stopping_rounds=30,
            verbose_eval=False,
        )
        rounds = trial.best_iteration + 1
        self.booster = xgboost.train(TREE_SETTINGS, xgboost.DMatrix(matrix, change), rounds)
        self.dated = dated

    def forecast(self, test: Backtest) -> np.ndarray:
        last = np.searchsorted(test.known.rows["cycle"], test.cycle, side="right") - 1
        features = tree_features(test.known, self.dated)[last]
        change = self.booster.inplace_predict(np.column_stack([features, test.gained("time_yr")]))
        return test.origin[MEASURE].to_numpy() + change


def unseen_site_tests(surveys: Surveys) -> dict[str, Backtest]:
    """Two ways to hide the later surveys of each cycle."""
    histories = histories_of(surveys)
    lengths = np.repeat(histories.lengths, histories.lengths)

    def test(seen: int | np.ndarray, horizon_yr: float) -> Backtest:
        origin, target = histories.pairs(np.flatnonzero(histories.position == seen - 1), horizon_yr)
        known, rows = surveys.where(histories.position < seen), surveys.rows
        return Backtest("unseen_sites", known, rows.take(target), rows.take(origin))

    return {
        "Unseen sites, up to 6 years past the third survey": test(3, 6.01),
        "Unseen sites, each cycle's second half from its first": test(lengths // 2, np.inf),
    }


def splits(tables: Tables, plan: Plan) -> Iterator[tuple[Surveys, dict[str, Backtest]]]:
    variables = {*TREE_INPUTS, *plan.variables}
    surveys, earlier = (load_surveys(db, variables) for db in (tables.db, tables.earlier))
    folds = surveys.of_cycle("fold")
    for fold in np.unique(folds):
        yield surveys.where(folds != fold), unseen_site_tests(surveys.where(folds == fold))

    later = on_later_years(earlier, surveys, tables.cutoff)
    yield earlier, {f"Later years, after {tables.cutoff.year}": later}


def forecasts(tables: Tables) -> pd.DataFrame:
    """A row for each survey that was forecast, and a column for each method's error."""
    plan, parts = Plan(seed=tables.network.validation.seed), []
    for training, tests in splits(tables, plan):
        ours = plan.fit(plan.training(training), plan.choose(training).candidate)
        trees = {TREES: Trees(training, dated=False), DATED_TREES: Trees(training, dated=True)}
        for title, test in tests.items():
            model, drift = backtest_forecasts(ours, test)
            means = {
                OURS: model.mean,
                **{name: each.forecast(test) for name, each in trees.items()},
            }
            means |= {DRIFT: drift.mean, "Last value": test.origin[MEASURE].to_numpy()}
            errors = pd.DataFrame({name: mean - observed(test) for name, mean in means.items()})
            held = model.holds(observed(test))
            parts.append(errors.assign(test=title, site=test.sites, held=held, form=ours.candidate))
    return pd.concat(parts)


def report(name: str, results: pd.DataFrame) -> None:
    def verdict(met: bool) -> str:
        return "met" if met else "MISSED"

    for title, rows in results.groupby("test", sort=False):
        forms = ", ".join(rows["form"].unique())
        print(f"\n{name}. {title}: {len(rows):,} surveys; forms chosen: {forms}")
        for method in rows.columns.drop(["test", "site", "held", "form"]):
            score = rmse_metric("rmse", rows[OURS], rows[method], rows["site"])
            gap = score.value - (score.baseline or 0)
            line = f"  {method:<40}RMSE {score.baseline:.4f} m/km"
            if method != OURS:
                line += f"; ours {gap:+.4f} (standard error {score.gain_std_error:.4f})"
            print(line + f": {verdict(gap <= 0)}" * (method in (TREES, DRIFT)))

        held = mean_metric("coverage_90", rows["held"], None, rows["site"], None)
        print(
            f"  Our 90% intervals held {held.value:.1%} (standard error {held.std_error:.1%}): "
            f"{verdict(0.87 <= held.value <= 0.93)}"
        )


def main() -> None:
    try:
        import xgboost  # noqa: F401
    except ImportError:
        print("Not run, because XGBoost is missing.")
        return

    for name in ("ltpp", "minnesota"):
        report(name, forecasts(derived_tables(name)))


if __name__ == "__main__":
    main()
