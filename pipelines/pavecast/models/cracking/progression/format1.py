"""Forecasts from a file of format 1, which holds the curve alone and a baseline of its own."""

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, Projection
from pavecast.models.cracking.progression.forecast import rated_surveys, traffic_of
from pavecast.models.cracking.progression.histories import (
    CLEAN,
    MEASURE,
    PAST,
    SHOWING,
    visible_history,
    with_stages,
)
from pavecast.models.cracking.progression.initiation import (
    CHANCE,
    initiation_of,
    onset_chances,
    onset_of,
)
from pavecast.models.cracking.progression.predictor import KIND, Progression
from pavecast.models.lifetime.forecast import chances
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast_contracts.model_file import Predictor
from pavecast_models.progression.outlook import HIGH, LOW

_SHARES = np.linspace(0.01, 0.99, 99)  # at which the baseline's errors are stored


def forecast(predictor: Predictor, batch: Batch) -> list[Projection]:
    model, surveys = (
        Progression.read(predictor.model_copy(update={"kind": KIND})),
        rated_surveys(batch),
    )
    if surveys.empty:
        return []

    surveys = visible_history(surveys, model.thresholds)
    last = with_stages(surveys, model.thresholds).drop_duplicates("cycle", keep="last")
    rows = last["cycle"].to_numpy()
    years = np.maximum(batch.time_yr[rows] - last[["time_yr"]].to_numpy(), 0)
    beyond = (years > model.longest_yr) | last[["afresh"]].to_numpy()
    if predictor.kind != KIND:
        return [Projection(MEASURE, rows, *_drift(predictor, last, years), beyond)]

    # A what-if has no place, and so no onset of its own.
    joined = onset_of(predictor) if batch.cycles["section_id"].notna().all() else None
    outlook = model.outlook(surveys, years, initiation_of(joined, batch.cycles, traffic_of(batch)))
    values = outlook.mean, outlook.lower, outlook.upper
    if joined is None:
        return [Projection(MEASURE, rows, *values, beyond)]

    parts = ("mean", "lower", "upper", "extrapolated")
    onset = np.array([onset_chances(joined, batch, part) for part in parts])
    beyond |= (onset[3, rows] > 0) & (last[["stage"]] == CLEAN).to_numpy()
    extent = Projection(MEASURE, rows, *values, beyond, "model", outlook.chance_above)
    return [extent, *_raised_chances(model, last, years, extent, onset[:3], onset[3] > 0)]


def _drift(
    predictor: Predictor, last: pd.DataFrame, years: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last extent plus the drift of cycles on its side of the threshold."""
    state, side = predictor.state, (last["stage"] == PAST).to_numpy(int)
    centre = last[[MEASURE]].to_numpy(float) + np.array(state["per_yr"])[side, None] * years
    errors = np.array([np.interp([LOW, HIGH], _SHARES, each) for each in state["errors"]])
    lower, upper = centre + errors[side].T[..., None] * np.sqrt(np.maximum(years, 0.5))

    mean = np.clip(centre, 0, 100)
    return mean, np.clip(lower, 0, mean), np.clip(upper, mean, 100)


def _raised_chances(
    model: Progression,
    last: pd.DataFrame,
    years: np.ndarray,
    extent: Projection,
    onset: np.ndarray,
    unsure: np.ndarray,
) -> list[Projection]:
    """The chance of cracking, where surveys that initiation does not see show its to be too low.

    Those are of cracks under the thresholds, and all surveys after a surface treatment. A surface
    that passes the alligator threshold has cracked, so the chance of that is a floor.
    """
    assert extent.chance_above is not None
    crossed = extent.chance_above(model.thresholds.alligator_pct)
    found = ((last["stage"] == PAST) | (last["longitudinal_share"] == 1)).to_numpy()
    floor = np.array([crossed] * 3)
    floor[:, found] = 1.0
    # Any other clean surface waits on initiation itself.
    own_wait = ~found & ((last["stage"] == SHOWING) | last["afresh"]).to_numpy()
    raised = (found | own_wait) & (floor[0] > onset[0, extent.rows]).any(axis=1)
    if not raised.any():
        return []

    for stage, wait in model.waits.items():
        if (at := raised & own_wait & (last["stage"] == stage).to_numpy()).any():
            law, now = LifePredictor(wait, "age", np.inf), np.zeros(at.sum())
            floor[1:, at] = chances(law, last[at], wait.life(last[at]), years[at], now, now > 0)[1:]

    rows = extent.rows[raised]
    mean, lower, upper = np.maximum(onset[:, rows], floor[:, raised])
    bounds = np.minimum(lower, mean), np.maximum(upper, mean)
    beyond = (extent.extrapolated[raised] | unsure[rows]) & ~found[raised, None]
    return [Projection(CHANCE, rows, mean, *bounds, beyond, "model")]
