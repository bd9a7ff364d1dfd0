"""The chance that each current cycle has cracked by each date, given its surveys so far."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pavecast.base.projection import Batch, Projection
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.subject import CLOCKS
from pavecast_contracts.model_file import Fit, ModelFile
from pavecast_models.errors import FitError
from pavecast_models.lifetime.life import Life
from pavecast_models.lifetime.solver import LOG_SCALE

_Z_90 = special.ndtri(0.95)


@dataclass(frozen=True)
class Chances:
    """A row for each cycle of a batch and a column for each date. NaN where there is none."""

    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    extrapolated: np.ndarray
    by_model: np.ndarray  # for each cycle: false where the baseline served


def event_chances(fit: Fit, batch: Batch) -> Chances:
    """The model serves where it is validated and the cycle has its terms; else the baseline."""
    if fit.predictor is None:
        raise FitError(f"There is no fit to forecast from. {fit.reason}")

    model, state, cycles = LifePredictor.read(fit.predictor), fit.predictor.state, batch.cycles

    # A model that began as another agency's may name columns that this one does not have.
    cycles = cycles.assign(**{name: np.nan for name in model.inputs if name not in cycles})

    watched = batch.lifetimes[batch.lifetimes["event"] == state["event"]].set_index("row")
    watched = watched.reindex(range(len(cycles)))
    applies = _applies(batch, state["event"], state["is_concrete"])
    cracked = watched["upper_age_yr"].notna().to_numpy()
    cracked = cracked | (applies & seen_cracked(batch, state["thresholds"]))
    sealed = watched["ended_by_work"].eq(True).to_numpy(dtype=bool, na_value=False)

    clock = CLOCKS[model.scale]
    times = getattr(batch, clock.column)
    sound = watched[f"lower_{clock.suffix}"].where(watched["event"].notna(), 0.0).to_numpy(float)
    pending = applies & ~cracked & np.isfinite(times).all(axis=1) & np.isfinite(sound)

    values = np.full((3, *times.shape), np.nan)
    values[:, cracked] = 1.0
    extrapolated = np.zeros(times.shape, dtype=bool)
    by_model = model.covers(cycles) & (fit.status == "validated")
    served = [(model, pending & by_model)]
    if fit.baseline:
        plain = LifePredictor.read(fit.baseline)
        served.append((plain, pending & ~by_model & plain.covers(cycles)))

    for predictor, chosen in served:
        if chosen.any():
            rows = predictor.as_built(cycles[chosen])
            life, counted = predictor.life(rows), predictor.was_fitted(rows)
            values[:, chosen] = chances(
                predictor, rows, life, times[chosen], sound[chosen], counted
            )

            # Under a surface treatment, nobody has seen whether the old surface is still sound.
            unsure = predictor.outside(rows) | sealed[chosen]
            extrapolated[chosen] = unsure[:, None] | (times[chosen] > predictor.longest)
    return Chances(values[0], values[1], values[2], extrapolated, by_model)


def seen_cracked(batch: Batch, thresholds: Mapping[str, float]) -> np.ndarray:
    """Cycles of known age with a survey at a threshold, also after a seal has ended the watch."""
    surveys = batch.observations
    past = (surveys.reindex(columns=list(thresholds)) >= pd.Series(thresholds)).any(axis=1)
    found = np.isin(np.arange(len(batch.cycles)), surveys.loc[past, "row"])
    return found & np.isfinite(batch.age_yr[:, 0])


def _applies(batch: Batch, event: str, is_concrete: bool) -> np.ndarray:
    """A surface of no stated type is concrete only where its slabs have been surveyed."""
    kind, lifetimes = batch.cycles["pavement_type"], batch.lifetimes
    is_slab_event = (lifetimes["event"] == event) == is_concrete
    has_slabs = np.isin(np.arange(len(kind)), lifetimes.loc[is_slab_event, "row"])
    unstated = kind.isna().to_numpy()
    if is_concrete:
        return kind.isin(["jointed_concrete"]).to_numpy() | (unstated & has_slabs)
    concrete = kind.isin(["jointed_concrete", "continuous_concrete"]).to_numpy()
    return ~concrete & ~(unstated & has_slabs)


def chances(
    model: LifePredictor,
    rows: pd.DataFrame,
    life: Life,
    times: np.ndarray,
    sound: np.ndarray,
    counted: np.ndarray,
) -> np.ndarray:
    """The chance of the event by `times` and its 90% interval, as three tables.

    The interval covers what is unknown of the groups' effects and of the estimates.
    """
    mean = life.failure_probability(times, sound, counted)

    estimates, matrix = model.result.estimates, model.result.design.matrix(rows)
    terms, at = matrix.shape[1], estimates.names.index(LOG_SCALE)
    of_terms = np.einsum("ij,jk,ik->i", matrix, estimates.covariance[:terms, :terms], matrix)
    shared = (matrix * estimates.covariance[:terms, at]).sum(axis=1)

    # To first order, an error in log(scale) is one in the location, times the distance from it.
    distance = np.log(np.maximum(times, 1e-9)) - life.location[:, None]
    variance = (of_terms + life.spread**2)[:, None] + 2 * distance * shared[:, None]
    margin = _Z_90 * np.sqrt(np.maximum(variance + distance**2 * estimates.covariance[at, at], 0))

    so_far = (np.log(np.maximum(sound, 1e-300)) - life.location)[:, None]
    log_survival = life.distribution.log_survival_only
    lower, upper = (
        -np.expm1(
            np.minimum(
                log_survival((distance - shift) / life.scale)
                - log_survival((so_far - shift) / life.scale),
                0,
            )
        )
        for shift in (margin, -margin)
    )

    # A very small or very large chance is so skewed that its mean can lie beyond its percentile.
    lower = np.minimum.accumulate(np.minimum(lower, mean)[:, ::-1], axis=1)[:, ::-1]
    upper = np.maximum.accumulate(np.maximum(upper, mean), axis=1)
    return np.where(times > sound[:, None], np.array([mean, lower, upper]), 0.0) + 0.0


def forecast(file: ModelFile, batch: Batch) -> list[Projection]:
    found, projections = event_chances(file.fit, batch), []
    assert file.fit.predictor is not None
    for by_model in (True, False):
        rows = np.flatnonzero((found.by_model == by_model) & np.isfinite(found.mean).all(axis=1))
        projections.append(
            Projection(
                measure=file.fit.predictor.state["measure"],
                rows=rows,
                mean=found.mean[rows],
                lower=found.lower[rows],
                upper=found.upper[rows],
                extrapolated=found.extrapolated[rows],
                basis="model" if by_model else "baseline",
            )
        )
    return [projection for projection in projections if len(projection.rows)]
