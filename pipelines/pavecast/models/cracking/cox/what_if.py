"""Predict for rows that a user makes up. The average cycle supplies what they leave out."""

from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.exhibits import cell
from pavecast.models.cracking.cox.predictor import BUILT, CoxPredictor
from pavecast.models.lifetime.subject import CLOCKS
from pavecast_contracts.model_file import Fit
from pavecast_contracts.tables import TABLES
from pavecast_models.errors import FitError
from pavecast_models.formula import Design, formula_variables
from pavecast_models.formula.columns import as_numbers
from pavecast_models.formula.syntax import factor_variables
from pavecast_models.inputs import Input, read_inputs

_UNITS = {
    **{column.name: column.unit for table in TABLES.values() for column in table.columns},
    **dict.fromkeys(("overlay_mm", "existing_asphalt_mm"), "mm"),
    **dict.fromkeys(("age_yr", "pavement_age_yr"), "yr"),
    "annual_esal": "ESAL",
}


def categories(design: Design, rows: pd.DataFrame) -> list[str]:
    """The inputs that have levels, and no mean."""
    coded = {*factor_variables(design.levels), *design.texts}
    return [name for name in design.variables if name in coded or rows[name].nunique() <= 2]


def average_cycle(design: Design, rows: pd.DataFrame) -> dict[str, Any]:
    """Each number's mean, and each category's commonest level."""
    levelled = categories(design, rows)
    return {
        name: cell(
            rows[name].mode().iloc[0] if name in levelled else np.nanmean(as_numbers(rows[name]))
        )
        for name in design.variables
    }


def input_units(model: CoxPredictor) -> dict[str, str]:
    """Of every column that a what-if row may give; empty where there is none."""
    names = list(formula_variables(model.specification.formula))
    if model.stages and model.controlled:
        names += [BUILT + name for name in model.stages.endogenous]
        names += model.stages.regressors.variables

    clock = CLOCKS[model.specification.scale]
    units = {name: _UNITS.get(name.removeprefix(BUILT).removeprefix("prior_")) for name in names}
    return {name: unit or "" for name, unit in units.items()} | {clock.column: clock.unit}


def predict(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    """Expected life for each row; and the chance of cracking, where the rows give a time."""
    model = CoxPredictor.read(fit.predictor)
    clock = CLOCKS[model.specification.scale]
    absent = {name: value for name, value in model.average.items() if name not in rows}
    rows = rows.assign(**absent)
    _refuse_negatives(rows, [*model.average])

    ratios = model.what_if_ratios(rows)
    lives, outside = model.expected_life(ratios), model.outside(rows)
    predictions = {
        "hazard_ratio": np.exp(np.log(ratios).mean(axis=1)),
        f"expected_{clock.suffix}": lives["mean"].to_numpy(),
        f"lower_bound_{clock.suffix}": lives["lower"].to_numpy(),
        f"upper_bound_{clock.suffix}": lives["upper"].to_numpy(),
        "survival_left": lives["survival_left"].to_numpy(),
    }
    if clock.column in rows:
        time = Input(clock.column, clock.unit, "the time by which it may have cracked")
        times = read_inputs(rows, [time])[clock.column].to_numpy()
        hazard = model.baseline.smooth_at(times)[:, None] * ratios
        predictions["crack_probability"] = -np.expm1(-hazard).mean(axis=1)
        outside |= times > model.baseline.times[-1]
    if model.controlled:
        predictions["residual"] = np.where(model.has_own_residual(rows), "own", "averaged")

    flags = {"extrapolated": outside, "assumed": " ".join(absent)}
    return pd.DataFrame(predictions | flags, index=rows.index)


def _refuse_negatives(rows: pd.DataFrame, names: list[str]) -> None:
    """A thickness or a share below zero is a slip, not an extrapolation."""
    for name in names:
        if name.endswith(("_mm", "_pct")) and (wrong := as_numbers(rows[name]) < 0).any():
            raise FitError(f"Row {wrong.argmax() + 1}, column `{name}` is below zero.")
