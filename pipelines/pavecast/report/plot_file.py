"""Save charts as a picture file, for the command line's `--plot`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pavecast.base.errors import UsageError
from pavecast.report.units import axis_title
from pavecast_contracts.model_file import Chart, Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")
FIXED_COLOURS = {"Surveys": "0.15", "Forecast": "C0", "New surface": "0.55", "Trigger": "C3"}


def save_plot(title: str, charts: Sequence[Chart], path: Path) -> None:
    """Lay the charts out two abreast. The file's ending chooses the format."""
    if path.suffix.lower() not in SUFFIXES:
        raise UsageError(f"Cannot draw {path}: end the plot's name in {', '.join(SUFFIXES)}.")

    from matplotlib import rc_context
    from matplotlib.figure import Figure

    columns = min(len(charts), 2)
    rows = -(-len(charts) // columns)
    with rc_context({"text.parse_math": False, "axes.titlesize": 11}):  # a `$` is only a `$`
        figure = Figure(figsize=(6.4 * columns, 3.9 * rows + 0.4), layout="constrained")
        figure.suptitle(title, fontweight="bold")
        calendar = None  # charts by year share one
        for index, chart in enumerate(charts):
            by_year = chart.x.label == "Year"
            axes = figure.add_subplot(
                rows, columns, index + 1, sharex=calendar if by_year else None
            )
            calendar = axes if by_year else calendar
            _draw(axes, chart)
        _add_legends(figure)
        try:
            figure.savefig(path, dpi=120)
        except OSError as error:
            raise UsageError(f"Cannot write the plot {path}: {error.strerror}.") from error


def _draw(axes: Axes, chart: Chart) -> None:
    from matplotlib.ticker import MaxNLocator, NullFormatter

    axes.set(title=chart.title, xlabel=axis_title(chart.x), ylabel=axis_title(chart.y))
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    if chart.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif chart.x.label == "Year":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))

    stems = list(dict.fromkeys(series.name.split(":")[0] for series in chart.series))
    for series in chart.series:
        stem = series.name.split(":")[0]
        _draw_series(axes, series, FIXED_COLOURS.get(stem, f"C{stems.index(stem)}"))


def _add_legends(figure: Figure) -> None:
    """One under all the charts where a name has the same colour in each, else one in each."""
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    if all(str(name).split(":")[0] in FIXED_COLOURS for name in lines):
        figure.legend(handles=lines.values(), loc="outside lower center", ncols=3, frameon=False)
        return
    for axes in figure.axes:
        if len(axes.lines) > 1:
            axes.legend(fontsize=8.5, frameon=False)


def _draw_series(axes: Axes, series: Series, colour: str) -> None:
    line = {"points": "o", "dashed": "--"}.get(series.style, "-")
    values = np.array(series.y, dtype=float)
    axes.plot(series.x, values, line, color=colour, label=series.name, markersize=4.5)
    if series.lower and series.upper:
        band = np.array([series.lower, series.upper], dtype=float)
        axes.fill_between(np.array(series.x), *band, color=colour, alpha=0.16, linewidth=0)
