"""Predict lives for rows that a user makes up, and calibrate a model to a user's own surfaces."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pavecast.models.lifetime.forecast import chances
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.subject import CLOCKS
from pavecast.models.lifetime.typical import fill_inputs
from pavecast_contracts.model_file import Fit, Predictor
from pavecast_models.bounds import Bounds
from pavecast_models.errors import FitError
from pavecast_models.formula.columns import as_numbers
from pavecast_models.lifetime.life import Life
from pavecast_models.lifetime.paterson import Calibration, calibrate


def predict(predictor: Predictor, rows: pd.DataFrame) -> pd.DataFrame:
    """Each row's distribution of life; and the chance of the event, where the rows give a time."""
    model = LifePredictor.read(predictor)
    clock, measure = CLOCKS[model.scale], predictor.state["measure"]

    filled, assumed = fill_inputs(model, rows)
    factor = _numbers(rows, "local_factor", 1.0, positive=True)
    designed, life = _life(model, filled, rows, factor)

    expected = life.mean()
    predictions = {
        f"expected_{clock.suffix}": np.where(np.isfinite(expected), expected, np.nan),
        f"median_{clock.suffix}": life.quantile(0.5),
        f"lower_{clock.suffix}": life.quantile(0.05),
        f"upper_{clock.suffix}": life.quantile(0.95),
    }
    outside = model.regression.outside(filled, [name for name in filled if name not in rows])
    if clock.column in rows:
        times = _numbers(rows, clock.column, np.nan)
        sound = _numbers(rows, f"sound_{clock.suffix}", 0.0)
        counted = model.was_fitted(rows)
        unplaced = _life(model, filled, rows[[]], factor)[1]
        by = np.nan_to_num(times)[:, None]
        found = chances(model, designed, life, by, sound, counted, unplaced)
        for suffix, values in zip(("", "_lower", "_upper"), found[:, :, 0], strict=True):
            predictions[measure + suffix] = np.where(np.isnan(times), np.nan, values)
        outside |= times > model.longest

    if model.effects.levels and any(name in rows for name in ("site_id", "region", "route")):
        predictions["informed_by"] = model.innermost_known(rows)
    return pd.DataFrame({**predictions, "extrapolated": outside, "assumed": assumed}, rows.index)


def local_factor(fit: Fit, surfaces: pd.DataFrame) -> Calibration:
    """Paterson and Chesher's Kc, from the model's inputs and bounds on each local life."""
    model = LifePredictor.read(fit.predictor)
    lower, upper = (f"{end}_{CLOCKS[model.scale].suffix}" for end in ("lower", "upper"))
    if lower not in surfaces or upper not in surfaces:
        raise FitError(
            f"The surfaces need `{lower}` (the last sound survey, or 0) and `{upper}` (the first "
            "cracked one, or a blank)."
        )

    bounds = Bounds.of(_numbers(surfaces, lower, np.nan), _numbers(surfaces, upper, np.nan))
    life = _life(model, fill_inputs(model, surfaces)[0], places=surfaces[[]])[1]
    return calibrate(life, bounds, surfaces.get("site_id"))


def _life(
    model: LifePredictor, rows: pd.DataFrame, places: pd.DataFrame, factor: np.ndarray | float = 1.0
) -> tuple[pd.DataFrame, Life]:
    """The rows with their generated columns, and their lives.

    A residual is that of the design as built, where the rows give one. Otherwise it is as
    uncertain as it is among the training cycles.
    """
    regression = model.regression
    designed, weakness_sd = regression.as_designed(rows), 0.0
    if built := regression.built_design(rows):
        existing = regression.as_built(rows.assign(**built))
        designed = designed.assign(**{name: existing[name] for name in regression.controls})
    elif model.stages and regression.controls:
        effects = model.result.params[regression.controls].to_numpy()
        weakness_sd = (model.stages.control_samples @ effects).std()

    life = model.life(designed, places)
    location, spread = life.location + np.log(factor), np.hypot(life.spread, weakness_sd)
    return designed, replace(life, location=location, spread=spread)


def _numbers(rows: pd.DataFrame, name: str, blank: float, positive: bool = False) -> np.ndarray:
    values = as_numbers(rows[name]) if name in rows else np.full(len(rows), np.nan)
    if (wrong := np.isinf(values) | ((values <= 0) if positive else (values < 0))).any():
        raise FitError(
            f"`{name}` must be {'above 0' if positive else '0 or more'}, but row "
            f"{wrong.argmax() + 1} has {values[wrong.argmax()]:g}."
        )
    return np.where(np.isnan(values), blank, values)
