"""A model's survival and hazard beside curves that assume nothing, and those curves by family."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from pavecast.base.exhibits import series, table
from pavecast.models.lifetime.cycles import with_durations
from pavecast.models.lifetime.subject import Clock
from pavecast_contracts.model_file import Chart, Exhibit, Quantity, Series
from pavecast_models.nonparametric import SurvivalCurve, kaplan_meier, log_rank, turnbull

CURVE_POINTS = 61
HAZARD_STEP = 6  # points of the curve to one bin
FAMILY_COLUMNS = ("start_reason", "material", "subgrade")
MIN_FAMILY_SITES = 15
MAX_FAMILIES = 5
_AVERAGED_ROWS = 400

_SOUND = Quantity(label="Share still sound")


def curves(
    survival: Callable[[pd.DataFrame, np.ndarray], np.ndarray], rows: pd.DataFrame, clock: Clock
) -> tuple[dict[str, Chart], dict[str, Exhibit]]:
    """`survival` gives a line of chances for each of some fitted `rows`, at some times."""
    rows = rows if "_duration" in rows else with_durations(rows)
    axis = Quantity(label=clock.label, unit=clock.unit)

    # A few very old or very busy roads would squeeze all the others against the axis.
    times = np.linspace(0, rows["_duration"].quantile(0.97), CURVE_POINTS)
    model = survival(rows.iloc[:: -(-len(rows) // _AVERAGED_ROWS)], times).mean(axis=0)
    observed = _kaplan_meier(rows)
    lines = [series("Model", times, model), _banded("Kaplan-Meier", observed, times)]
    if (from_new := rows[rows["_entry"] == 0])["_event"].any():
        bounded = turnbull(from_new["_lower"], from_new["_upper"], tolerance=1e-6)
        lines.append(series("Turnbull", times, bounded.at(times), "dashed"))

    edges, per = times[::HAZARD_STEP], 1e6 if clock.unit == "ESAL" else 1

    def rates(name: str, curve: np.ndarray, style: str) -> Series:
        left = np.where(curve > 0.01, curve, np.nan)[::HAZARD_STEP]
        hazard = -np.diff(np.log(left)) / np.diff(edges) * per
        return series(name, (edges[1:] + edges[:-1]) / 2, hazard, style)

    charts = {
        "survival": Chart(
            title="Share still sound",
            caption="The model, averaged over the fitted cycles. Kaplan-Meier's curve puts each "
            "event at one time, and its 90% band takes the cycles as independent. Turnbull's uses "
            "only what the surveys bound, for the cycles that count from new.",
            x=axis,
            y=_SOUND,
            series=lines,
        ),
        "hazard": Chart(
            title="Rate of the event among the sound",
            caption="From the same curves. It can level off or fall, though each road's own rate "
            "rises, because the weaker roads drop out first.",
            x=axis,
            y=Quantity(label="Hazard", unit="per year" if per == 1 else "per million ESALs"),
            series=[rates("Model", model, "line"), rates("Observed", observed.at(times), "points")],
        ),
    }

    tests = {column: test for column in FAMILY_COLUMNS if (test := family_test(rows, column))}
    if not tests:
        return charts, {}

    column = min(tests, key=lambda name: tests[name]["p_value"])
    charts["families"] = Chart(
        title=f"Share still sound, by {column}",
        caption="Kaplan-Meier curves with 90% bands, for the families that differ most clearly.",
        x=axis,
        y=_SOUND,
        series=[
            _banded(str(name), _kaplan_meier(family), times[times <= family["_duration"].max()])
            for name, family in _one_a_site(rows, column).groupby(column)
        ],
    )
    return charts, {"log_rank": log_rank_exhibit(list(tests.values()))}


def _kaplan_meier(rows: pd.DataFrame) -> SurvivalCurve:
    return kaplan_meier(rows["_duration"], rows["_event"], rows["_entry"])


def _banded(name: str, curve: SurvivalCurve, times: np.ndarray) -> Series:
    lower, upper = curve.band(times)
    return series(name, times, curve.at(times), "step", lower=lower, upper=upper)


def _one_a_site(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Each site's first cycle in each of the commonest families, as neighbours are alike."""
    rows = rows.drop_duplicates(["_site", column])
    sizes = rows[column].value_counts().iloc[:MAX_FAMILIES]
    return rows[rows[column].isin(sizes.index[sizes >= MIN_FAMILY_SITES])]


def family_test(rows: pd.DataFrame, column: str) -> dict[str, float | str]:
    """A row of `log_rank_exhibit`; empty where there are not two families to compare."""
    if column not in rows:
        return {}

    rows = _one_a_site(rows, column)
    if rows[column].nunique() < 2 or not rows["_event"].any():
        return {}
    test = log_rank(rows["_duration"], rows["_event"], rows[column], rows["_entry"])
    names = ", ".join(map(str, sorted(rows[column].unique())))
    return {"column": column, "families": names, "cycles": len(rows), **vars(test)}


def log_rank_exhibit(tests: list[dict[str, float | str]]) -> Exhibit:
    return table(
        "Do families last alike?",
        "Log-rank tests, on one cycle of each site in each family. A p-value below 0.05 says that "
        "their lives differ, though the cause may be their traffic or their climate.",
        tests,
        {
            "column": "Grouped by",
            "families": "Families",
            "cycles": "Cycles",
            "chi_squared": "Chi-squared",
            "freedom": "Freedom",
            "p_value": "p-value",
        },
    )
