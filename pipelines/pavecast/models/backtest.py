"""Forecasts to be scored: what was known of some cycles, and what their later surveys found."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pavecast.base.warehouse import Warehouse
from pavecast.models.exhibits import series
from pavecast.models.model import FitContext
from pavecast.models.roughness.surveys import Surveys, clock_yr
from pavecast.models.scores import fingerprint, judge, mean_metric, rmse_metric
from pavecast_contracts.model_file import Cell, Chart, Metric, Quantity, Series, Split, Status

LONGEST_HORIZON_YR = 10
MIN_HORIZON_ROWS = 20
SPLIT_NAMES = {"unseen_sites": "Held-out sites", "later_years": "Later years"}


@dataclass(frozen=True)
class Backtest:
    """`ahead` holds the surveys to forecast, by cycle and date; its `cycle` points into `known`."""

    split: Split
    known: Surveys
    ahead: pd.DataFrame
    origin: pd.DataFrame  # for each row of `ahead`, the last known survey, from the same tables

    @property
    def cycle(self) -> np.ndarray:
        return self.ahead["cycle"].to_numpy()

    @property
    def sites(self) -> np.ndarray:
        return self.known.cycles["site"].to_numpy()[self.cycle]

    def where(self, kept: np.ndarray) -> "Backtest":
        return Backtest(self.split, self.known, self.ahead[kept], self.origin[kept])

    def gained(self, column: str) -> np.ndarray:
        """How much a column has grown since the last known survey."""
        return self.ahead[column].to_numpy() - self.origin[column].to_numpy()

    def horizons(self) -> list[tuple[int, np.ndarray]]:
        """Each whole number of years ahead that has enough rows, with those rows."""
        years = np.maximum(np.rint(self.gained("time_yr")), 1)
        groups = [(year, years == year) for year in range(1, LONGEST_HORIZON_YR + 1)]
        return [(year, rows) for year, rows in groups if rows.sum() >= MIN_HORIZON_ROWS]


def _last_rows(cycle: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(cycle, append=-1))


def _following(surveys: Surveys, seen: np.ndarray, split: Split, known: Surveys) -> Backtest:
    cycle = surveys.rows["cycle"].to_numpy()
    origin = np.full(len(surveys.cycles), -1)
    np.maximum.at(origin, cycle[seen], np.flatnonzero(seen))
    ahead = np.flatnonzero(~seen & (origin[cycle] >= 0))
    return Backtest(split, known, surveys.rows.take(ahead), surveys.rows.take(origin[cycle[ahead]]))


def on_unseen_sites(surveys: Surveys) -> Backtest:
    """The second half of each held-out cycle's surveys, from the first half."""
    held_out = surveys.where(surveys.of_cycle("held_out"))
    cycle = held_out.rows["cycle"].to_numpy()
    sizes = np.bincount(cycle)
    seen = np.arange(len(cycle)) - (np.cumsum(sizes) - sizes)[cycle] < sizes[cycle] // 2
    return _following(held_out, seen, "unseen_sites", held_out.where(seen))


def on_later_years(earlier: Surveys, surveys: Surveys, cutoff: date) -> Backtest:
    """The surveys after the cut-off, until the next work, of each cycle that was then under way."""
    seen = surveys.rows["time_yr"].to_numpy() <= clock_yr(cutoff) + 1e-6
    test = _following(surveys, seen, "later_years", earlier)

    # Cycles are derived afresh from the cut tables, so only a section and a day match them up.
    def keys(source: Surveys, rows: pd.DataFrame) -> pd.MultiIndex:
        sections = source.cycles["section_id"].to_numpy()[rows["cycle"].to_numpy()]
        return pd.MultiIndex.from_arrays([sections, np.rint(rows["time_yr"].to_numpy() * 365.25)])

    last = earlier.rows.take(_last_rows(earlier.rows["cycle"].to_numpy()))
    match = keys(earlier, last).get_indexer(keys(surveys, test.origin))
    found = match >= 0
    ahead = test.ahead[found].assign(cycle=last["cycle"].to_numpy()[match[found]])
    return Backtest("later_years", earlier, ahead, test.origin[found])


def backtests(
    surveys: Surveys, context: FitContext[Any], load: Callable[[Warehouse], Surveys]
) -> Iterator[tuple[Surveys, Backtest]]:
    """For each split, the surveys that a fit may see, and the forecasts to score it on."""
    yield surveys.where(~surveys.of_cycle("held_out")), on_unseen_sites(surveys)
    if context.earlier and context.cutoff:
        earlier = load(context.earlier)
        yield earlier, on_later_years(earlier, surveys, context.cutoff)


@dataclass(frozen=True)
class Forecasts:
    """A mean and a 90% interval for each row."""

    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def holds(self, observed: np.ndarray) -> np.ndarray:
        return (self.lower <= observed) & (observed <= self.upper)


def forecast_metrics(
    test: Backtest, observed: np.ndarray, model: Forecasts, baseline: Forecasts, decisive: bool
) -> list[Metric]:
    """Error, bias and interval coverage, in all and for each horizon."""
    misses = [each.mean - observed for each in (model, baseline)]
    hits = [each.holds(observed) for each in (model, baseline)]
    sites, metrics = test.sites, []

    for horizon, rows in [(None, np.ones(len(observed), dtype=bool)), *test.horizons()]:
        labels = {"split": test.split, "horizon_yr": horizon}
        ours, theirs, where = misses[0][rows], misses[1][rows], sites[rows]
        metrics += [
            rmse_metric("rmse", ours, theirs, where, decisive=decisive and not horizon, **labels),
            mean_metric("mean_error", ours, theirs, where, None, **labels),
            mean_metric("coverage_90", hits[0][rows], hits[1][rows], where, None, **labels),
        ]
    return metrics


@dataclass
class Scorecard:
    """What the scored fits of one model came to."""

    metrics: list[Metric] = field(default_factory=list)
    statistics: dict[str, Cell] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    points: list[Series] = field(default_factory=list)
    held_out_sites: int = 0

    def refuse(self, split: Split, error: Exception) -> None:
        self.warnings.append(f"{SPLIT_NAMES[split]} could not be scored. {error}")

    def fitted(self, split: Split, estimates: ArrayLike) -> None:
        self.statistics[f"{split}_fit"] = fingerprint(estimates)

    def add(
        self,
        split: Split,
        metrics: list[Metric],
        sites: np.ndarray,
        predicted: np.ndarray,
        observed: np.ndarray,
    ) -> None:
        self.metrics += metrics
        if split == "unseen_sites":
            self.held_out_sites = len(np.unique(sites))

        order = np.argsort(predicted, kind="stable")
        groups = np.array_split(order, int(np.clip(len(order) // 10, 1, 10)))
        x, y = ([values[group].mean() for group in groups] for values in (predicted, observed))
        self.points.append(series(SPLIT_NAMES[split], x, y, "points"))

    def judge(self, baseline: str) -> tuple[Status, str]:
        return judge(self.metrics, self.held_out_sites, baseline)

    def charts(self, quantity: Quantity) -> dict[str, Chart]:
        chart = Chart(
            title="Observed against predicted",
            caption="Surveys that the fit had not seen, in equal groups by their prediction. "
            "Points near the diagonal mean that the predictions are right on average.",
            x=Quantity(label=f"Predicted {quantity.label}", unit=quantity.unit),
            y=Quantity(label=f"Observed {quantity.label}", unit=quantity.unit),
            series=self.points,
            diagonal=True,
        )
        charts = {"calibration": chart, "error_by_horizon": self._error_by_horizon(quantity)}
        return {name: chart for name, chart in charts.items() if chart.series}

    def _error_by_horizon(self, quantity: Quantity) -> Chart:
        lines = []
        for split, name in SPLIT_NAMES.items():
            errors = [
                metric
                for metric in self.metrics
                if (metric.metric, metric.split) == ("rmse", split) and metric.horizon_yr
            ]
            if len(errors) > 1:
                scores = [(each.horizon_yr, each.value, each.baseline) for each in errors]
                years, ours, theirs = np.array(scores, dtype=float).T
                lines.append(series(f"{name}: model", years, ours))
                lines.append(series(f"{name}: baseline", years, theirs, "dashed"))
        return Chart(
            title="Error by years ahead",
            caption="Root mean squared error, on surveys that the fit had not seen.",
            x=Quantity(label="Time since the last known survey", unit="yr"),
            y=Quantity(label=f"Error in {quantity.label}", unit=quantity.unit),
            series=lines,
        )
