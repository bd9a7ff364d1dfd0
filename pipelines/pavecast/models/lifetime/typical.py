"""The typical cycle, whose values stand in for the inputs that a what-if leaves out."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.what_if import assumed_inputs
from pavecast_contracts.tables import TABLES
from pavecast_models.errors import FitError
from pavecast_models.formula.columns import as_numbers, as_text, holds_text

_LIMITS = {
    column.name: column.limits
    for table in TABLES.values()
    for column in table.columns
    if column.limits
}
_SOURCES = {
    "overlay_mm": "thickness_mm",
    "existing_asphalt_mm": "asphalt_mm",
    "annual_esal": "esal",
}


def with_typical(model: LifePredictor, rows: pd.DataFrame) -> LifePredictor:
    """Overlays and new roads each have their own: a new road has no earlier cracking, say."""
    if "is_overlay" not in model.regression.inputs:
        return replace(model, typical=_typical_row(model, rows))

    is_new = as_numbers(rows["is_overlay"]) == 0
    if is_new.all() or not is_new.any():
        return replace(model, typical=_typical_row(model, rows))

    overlay, new = _typical_row(model, rows[~is_new]), _typical_row(model, rows[is_new])
    overlay["is_overlay"] = float(is_new.mean() <= 0.5)
    return replace(model, typical=overlay, typical_new=new)


def _typical_row(model: LifePredictor, rows: pd.DataFrame) -> dict[str, Any]:
    row = {name: _typical(rows[name]) for name in model.regression.inputs}
    if "start_year" in row:
        row["start_year"] = float(rows["start_year"].max())  # a what-if is about work to come
    return row


def _typical(column: pd.Series) -> Any:
    if column.isna().all():
        return None
    if holds_text(column):
        text = as_text(column)
        return text.labels[np.bincount(text.codes[text.codes >= 0]).argmax()]

    values = as_numbers(column.dropna())
    return float(np.quantile(values, 0.5, method="lower" if column.nunique() < 10 else "linear"))


def fill_inputs(model: LifePredictor, rows: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows with every input, and for each row the names of those that it did not give."""
    _check_limits(model, rows)
    has_both = {"overlay_mm", "is_overlay"} <= set(model.regression.inputs)
    if has_both and "overlay_mm" in rows:
        # The fit knows a new road's overlay as a blank, not as 0 mm.
        thickness = as_numbers(rows["overlay_mm"])
        if "is_overlay" not in rows:
            rows = rows.assign(is_overlay=np.where(np.isnan(thickness), np.nan, thickness > 0))
        if "median(overlay_mm)" in model.result.design.constants:
            no_overlay = (thickness == 0) & (as_numbers(rows["is_overlay"]) == 0)
            rows = rows.assign(overlay_mm=np.where(no_overlay, np.nan, thickness))

    assumed = assumed_inputs(rows, model.regression.inputs)
    absent = {name: model.typical[name] for name in model.regression.inputs if name not in rows}
    filled = rows.assign(**absent)
    if model.typical_new:
        is_new = as_numbers(filled["is_overlay"]) == 0
        for name, value in absent.items():
            filled[name] = np.array([value, model.typical_new[name]], object)[is_new.astype(int)]
    return filled, assumed


def _check_limits(model: LifePredictor, rows: pd.DataFrame) -> None:
    for name in model.regression.inputs:
        limits = _LIMITS.get(_SOURCES.get(name, name.removeprefix("prior_")))
        if limits is None or name not in rows or name in model.result.design.texts:
            continue

        values, lowest = as_numbers(rows[name]), min(limits[0], 0)
        if (wrong := (values < lowest) | (values > limits[1])).any():
            raise FitError(
                f"`{name}` must be from {lowest:g} to {limits[1]:g}, but row {wrong.argmax() + 1} "
                f"has {values[wrong.argmax()]:g}. Check its unit."
            )
