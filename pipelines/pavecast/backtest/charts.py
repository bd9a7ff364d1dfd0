"""Past forecasts drawn against what was then found: for the network, and section by section."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pavecast.backtest.verdict import TESTS
from pavecast.base.exhibits import Heading, series, table
from pavecast_contracts.model_file import Backtest, Chart, Exhibit, Metric, Quantity, Series, Split

POINTS, GROUPS = 240, 10
AHEAD = Quantity(label="Years ahead", unit="yr")


def charts(
    scores: Mapping[Split, pd.DataFrame],
    backtests: Sequence[Backtest],
    metrics: Sequence[Metric],
    quantity: Quantity,
    is_event: bool,
) -> dict[str, Chart]:
    found = {
        "past_forecasts": _network(backtests, quantity),
        "calibration": _sections(scores, quantity, is_event),
        "error_by_horizon": _by_horizon(metrics, quantity, is_event),
    }
    return {name: chart for name, chart in found.items() if chart.series}


def _network(backtests: Sequence[Backtest], quantity: Quantity) -> Chart:
    yearly = pd.DataFrame([each.model_dump() for each in backtests if each.horizon_yr])
    lines = []
    for cutoff, rows in yearly.groupby("cutoff_year") if len(yearly) else ():
        rows = rows[rows["rows"] >= 0.1 * rows["rows"].max()]
        years, name = rows["cutoff_year"] + rows["horizon_yr"], f"From {cutoff}"
        band = {"lower": rows["expected_lower"], "upper": rows["expected_upper"]}
        band = band if rows["expected_lower"].notna().all() else {}
        lines.append(series(name, years, rows["expected"], "line", **band))
        lines.append(series(name, years, rows["found"], "points"))
    return Chart(
        title="Past forecasts of the network, against what was found",
        caption="Each line is the mean forecast made from one cut-off, and the dots of its colour "
        "are what the surveys then found. Both are of surfaces that were surveyed that year and "
        "had been left in place. A band is the 90% interval of the mean.",
        x=Quantity(label="Survey year"),
        y=quantity,
        series=lines,
    )


def _sections(scores: Mapping[Split, pd.DataFrame], quantity: Quantity, is_event: bool) -> Chart:
    lines: list[Series] = []
    for split, rows in scores.items():
        order = np.argsort(rows["mean"].to_numpy(), kind="stable")
        forecast, found = rows["mean"].to_numpy()[order], rows["found"].to_numpy()[order]
        if not is_event and split == max(scores, key=list(TESTS).index):
            shown = np.linspace(0, len(order) - 1, min(POINTS, len(order))).astype(int)
            lines.insert(0, series("Single surveys", forecast[shown], found[shown], "points"))

        groups = np.array_split(np.arange(len(order)), int(np.clip(len(order) // 10, 1, GROUPS)))
        x, y = ([values[group].mean() for group in groups] for values in (forecast, found))
        lines.append(series(TESTS[split].capitalize(), x, y))
    return Chart(
        title="Past forecasts of sections, against what was found",
        caption="Surveys that the fit had not seen. A line joins the means of equal groups, "
        "and lies on the diagonal where the forecasts are right on average.",
        x=Quantity(label=f"Forecast: {quantity.label}", unit=quantity.unit),
        y=Quantity(label=f"Found: {quantity.label}", unit=quantity.unit),
        series=lines,
        diagonal=True,
    )


def _by_horizon(metrics: Sequence[Metric], quantity: Quantity, is_event: bool) -> Chart:
    name, lines = "brier_score" if is_event else "rmse", []
    for split, test in TESTS.items():
        scores = [
            (each.horizon_yr, each.value, each.baseline)
            for each in metrics
            if (each.metric, each.split) == (name, split) and each.horizon_yr
        ]
        if len(scores) > 1:
            years, ours, theirs = np.array(scores, dtype=float).T
            lines.append(series(f"{test.capitalize()}: model", years, ours))
            lines.append(series(f"{test.capitalize()}: baseline", years, theirs, "dashed"))

    error = Quantity(label="Typical error, RMSE", unit=quantity.unit)
    return Chart(
        title="Error by years ahead",
        caption="On surveys that the fit had not seen. Lower is better.",
        x=AHEAD,
        y=Quantity(label="Brier score") if is_event else error,
        series=lines,
    )


def cutoff_table(backtests: Sequence[Backtest], unit: str | None, is_event: bool) -> Exhibit:
    score, name = ("brier", "Brier score") if is_event else ("rmse", "RMSE")
    headings: dict[str, Heading] = {
        "cutoff_year": "Cut-off",
        "rows": "Surveys",
        score: (name, unit),
        f"baseline_{score}": ("Baseline's", unit),
        f"weighted_{score}": ("Weighted", unit),
        f"weighted_baseline_{score}": ("Baseline's, weighted", unit),
        "expected": ("Expected", unit),
        "found": ("Found", unit),
        **({} if is_event else {"coverage_90": "Inside the 90% interval"}),
    }
    rows = [each.model_dump() for each in backtests if each.horizon_yr is None]
    return table(
        "Backtests: each cut-off's next five years",
        "Only surfaces left in place can be scored, and the worst are resurfaced first. The "
        "weighted scores let those that remained stand for their like.",
        [row | {"cutoff_year": str(row["cutoff_year"])} for row in rows],
        headings,
    )
