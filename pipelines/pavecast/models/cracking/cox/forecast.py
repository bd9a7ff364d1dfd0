"""A Cox model's chances of cracking: for existing cycles, and for rows that a user makes up."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from pavecast.base.projection import Batch, Projection
from pavecast.models.cracking.cox.predictor import CoxPredictor
from pavecast.models.lifetime.forecast import project_event
from pavecast.models.lifetime.subject import CLOCKS, stored_event
from pavecast_contracts.model_file import Predictor
from pavecast_models.errors import FitError
from pavecast_models.formula.columns import as_numbers
from pavecast_models.inputs import Input, read_inputs

WEAKNESSES = 10  # averaged over, for a cycle whose instruments are unknown


def forecast(predictor: Predictor, batch: Batch) -> list[Projection]:
    model = CoxPredictor.read(predictor)
    covered = model.regression.complete(batch.cycles)
    if model.specification.overlays_only:
        covered &= batch.cycles["is_overlay"].isin([True]).to_numpy()

    event, clock = stored_event(predictor.state), CLOCKS[model.specification.scale]
    return project_event(event, clock, batch, covered, partial(_outlook, model))


def _outlook(
    model: CoxPredictor, cycles: pd.DataFrame, times: np.ndarray, sound: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The interval is that of the estimates: how well the chance itself is known."""
    regression, chances = model.regression, np.empty((3, *times.shape))
    met = model.baseline.smooth_at(sound)[:, None]
    ahead = np.maximum(model.baseline.smooth_at(times) - met, 0)

    def fill(at: np.ndarray, rows: pd.DataFrame, ratios: np.ndarray) -> None:
        # Having lasted so far makes the smaller hidden weaknesses the likelier.
        weights, errors = softmax(-met[at] * ratios, axis=1), model.log_hazard_error(rows)
        for chance, share in zip(chances, (0.5, 0.05, 0.95), strict=True):
            shifted = ratios * np.exp(ndtri(share) * errors)[:, None]
            failed = -np.expm1(-shifted[:, :, None] * ahead[at, None, :])
            chance[at] = (weights[:, :, None] * failed).sum(axis=1)

    if (own := regression.covers(cycles)).any():
        rows = regression.as_built(cycles[own])
        fill(own, rows, model.ratio(rows)[:, None])
    if not own.all():
        ratios = np.sort(model.what_if_ratios(cycles[~own]), axis=1)
        spaced = ((np.arange(WEAKNESSES) + 0.5) / WEAKNESSES * ratios.shape[1]).astype(int)
        fill(~own, regression.as_designed(cycles[~own]), ratios[:, spaced])
    return chances, regression.outside(cycles)[:, None] | (times > model.baseline.times[-1])


def predict(predictor: Predictor, rows: pd.DataFrame) -> pd.DataFrame:
    """Expected life, and the chance of cracking by any time given. The average fills gaps."""
    model = CoxPredictor.read(predictor)
    clock = CLOCKS[model.specification.scale]
    absent = {name: value for name, value in model.average.items() if name not in rows}
    rows = rows.assign(**absent)
    for name in model.average:
        # A thickness or a share below zero is a slip, not an extrapolation.
        if name.endswith(("_mm", "_pct")) and (wrong := as_numbers(rows[name]) < 0).any():
            raise FitError(f"Row {wrong.argmax() + 1}, column `{name}` is below zero.")

    ratios = model.what_if_ratios(rows)
    lives, outside = model.expected_life(ratios), model.regression.outside(rows, list(absent))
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
    if model.regression.controls:
        predictions["residual"] = np.where(model.has_own_residual(rows), "own", "averaged")

    flags = {"extrapolated": outside, "assumed": " ".join(absent)}
    return pd.DataFrame(predictions | flags, index=rows.index)
