"""Turn arrays and frames into a model file's tables and chart series: plain, rounded, no NaN."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pavecast_contracts.model_file import Cell, Exhibit, Quantity, Series

# A column's label, or its label and unit.
Heading = str | tuple[str, str | None]


def cell(value: Any) -> Cell:
    """A number to five figures. Whatever is missing or infinite becomes None."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.5g}") + 0.0 if np.isfinite(value) else None
    return None if pd.isna(value) else value


def table(title: str, caption: str, rows: Any, headings: Mapping[str, Heading]) -> Exhibit:
    """The columns that `headings` names, from a frame or a list of dicts."""
    frame = pd.DataFrame(rows).reindex(columns=list(headings))
    columns = {
        name: Quantity(label=heading)
        if isinstance(heading, str)
        else Quantity(label=heading[0], unit=heading[1])
        for name, heading in headings.items()
    }
    cells = [[cell(value) for value in row] for row in frame.itertuples(index=False)]
    return Exhibit(title=title, caption=caption, columns=columns, rows=cells)


def series(name: str, x: ArrayLike, y: ArrayLike, style: str = "line", **band: ArrayLike) -> Series:
    """`band` takes `lower` and `upper`."""
    columns = {
        key: [cell(value) for value in np.asarray(values).tolist()]
        for key, values in {"x": x, "y": y, **band}.items()
    }
    return Series.model_validate({"name": name, "style": style, **columns})
