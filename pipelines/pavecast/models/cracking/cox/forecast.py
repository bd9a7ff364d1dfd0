"""The chance that each section has cracked by each year, given that it was last seen sound."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pavecast.base.projection import Batch, Projection
from pavecast.models.cracking.cox.predictor import CoxPredictor
from pavecast.models.lifetime.forecast import seen_cracked
from pavecast.models.lifetime.subject import CLOCKS
from pavecast_contracts.model_file import ModelFile

MEASURE = "crack_probability"
WEAKNESSES = 10  # averaged over, for a cycle whose instruments are unknown


def forecast(file: ModelFile, batch: Batch) -> list[Projection]:
    """The interval is that of the estimates: how well the chance itself is known."""
    validated = file.fit.status == "validated"
    model = CoxPredictor.read(file.fit.predictor if validated else file.fit.baseline)
    clock = CLOCKS[model.specification.scale]
    times = getattr(batch, clock.column)

    lives = batch.lifetimes[batch.lifetimes["event"] == "cracking"].set_index("row")
    lives = lives.reindex(batch.cycles.index)
    assert file.fit.predictor is not None
    cracked = lives["upper_age_yr"].notna().to_numpy()
    cracked = cracked | seen_cracked(batch, file.fit.predictor.state["thresholds"])
    # Under a surface treatment, nobody has seen whether the old surface is still sound.
    sealed = lives["ended_by_work"].eq(True).to_numpy(dtype=bool, na_value=False)
    sound_at = lives[f"lower_{clock.suffix}"].fillna(0).to_numpy(dtype=float)

    rows = np.flatnonzero(_covered(model, batch.cycles) & (cracked | np.isfinite(times[:, 0])))
    chances = np.ones((3, *times.shape))
    extrapolated = np.zeros(times.shape, dtype=bool)

    sound = rows[~cracked[rows]]
    for group, ratios, errors in _ratios(model, batch.cycles.iloc[sound]):
        at = sound[group]
        met = model.baseline.smooth_at(sound_at[at])[:, None]
        ahead = np.maximum(model.baseline.smooth_at(times[at]) - met, 0)

        # Having lasted so far makes the smaller hidden weaknesses the likelier.
        weights = np.exp(-met * (ratios - ratios.min(axis=1, keepdims=True)))
        weights /= weights.sum(axis=1, keepdims=True)
        for chance, share in zip(chances, (0.5, 0.05, 0.95), strict=True):
            shifted = ratios * np.exp(ndtri(share) * errors)[:, None]
            failed = -np.expm1(-shifted[:, :, None] * ahead[:, None, :])
            chance[at] = (weights[:, :, None] * failed).sum(axis=1)

        outside = model.outside(batch.cycles.iloc[at]) | sealed[at]
        extrapolated[at] = outside[:, None] | (times[at] > model.baseline.times[-1])

    mean, lower, upper = chances[:, rows]
    basis: Literal["model", "baseline"] = "model" if validated else "baseline"
    return [Projection(MEASURE, rows, mean, lower, upper, extrapolated[rows], basis)]


def _covered(model: CoxPredictor, cycles: pd.DataFrame) -> np.ndarray:
    """Asphalt surfaces of the kind that was fitted, with every input of the formula."""
    covered = ~cycles["pavement_type"].astype(str).str.endswith("concrete").to_numpy()
    if model.specification.overlays_only:
        covered &= cycles["is_overlay"].eq(True).fillna(False).to_numpy(dtype=bool)
    return covered & model.complete(cycles)


def _ratios(
    model: CoxPredictor, cycles: pd.DataFrame
) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Groups of cycles, with equally likely hazard ratios and the error of their log."""
    own = np.ones(len(cycles), dtype=bool)
    if model.stages:
        own = model.stages.regressors.complete(cycles)

    groups = []
    if own.any():
        errors = model.log_hazard_error(model.with_own_residuals(cycles[own]))
        groups.append((own, model.own_ratio(cycles[own])[:, None], errors))
    if not own.all():
        ratios = np.sort(model.what_if_ratios(cycles[~own]), axis=1)
        spaced = ((np.arange(WEAKNESSES) + 0.5) / WEAKNESSES * ratios.shape[1]).astype(int)
        errors = model.log_hazard_error(model.as_designed(cycles[~own]))
        groups.append((~own, ratios[:, spaced], errors))
    return groups
