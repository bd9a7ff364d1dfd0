"""Rows that a command takes from a file or from `--set`, and frames that it prints."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product

import pandas as pd

from pavecast.base.errors import UsageError
from pavecast.cli.output import Format, print_rows
from pavecast.ingest.extracts.small_table import typed_cells

MOST_COMBINATIONS = 100_000


def with_settings(rows: pd.DataFrame | None, settings: Sequence[str]) -> pd.DataFrame:
    """Every row with every combination of `name=value,value` settings, which replace its own."""
    values: dict[str, list[str]] = {}
    for setting in settings:
        name, equals, listed = (part.strip() for part in setting.partition("="))
        if not (name and equals):
            raise UsageError(f"--set {setting}: write it as name=value, or name=50,75.")
        cells = [cell.strip() for cell in listed.split(",")]
        if any(re.fullmatch(r"0\d\d", cell) for cell in cells[1:]) and cells[0].isdigit():
            raise UsageError(f"--set {setting}: commas part values, so write 1000, not 1,000.")
        values.setdefault(name, []).extend(cells)

    count = 1 if rows is None else len(rows)
    for cells in values.values():
        count *= len(cells)
    if values and count > MOST_COMBINATIONS:
        raise UsageError(f"--set makes {count:,} rows; the limit is {MOST_COMBINATIONS:,}.")

    typed = (typed_cells(name, cells) for name, cells in values.items())
    grid = pd.DataFrame(list(product(*typed)), columns=list(values))
    if rows is None:
        return grid
    return rows.drop(columns=list(values), errors="ignore").merge(grid, how="cross")


def print_frame(frame: pd.DataFrame, format: Format) -> None:
    cells = frame.astype(object).where(frame.notna(), None)
    print_rows(list(frame.columns), cells.to_numpy().tolist(), format)
