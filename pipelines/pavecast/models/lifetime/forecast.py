"""The chance that each cycle has had its event by each date, given its surveys so far."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from pavecast.base.contract import Event
from pavecast.base.projection import Batch, Projection
from pavecast.history.features.lifetimes import reached, watched
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.subject import CLOCKS, Clock, stored_event
from pavecast_contracts.model_file import Predictor
from pavecast_models.lifetime.life import Life
from pavecast_models.lifetime.solver import LOG_SCALE
from pavecast_models.normal import Z_90

# From some cycles, their times and the time at which each was last seen sound: the mean, lower and
# upper chances, and whether each of them is an extrapolation.
Outlook = Callable[[pd.DataFrame, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def project_event(
    event: Event, clock: Clock, batch: Batch, covered: np.ndarray, outlook: Outlook
) -> list[Projection]:
    """For the `covered` cycles of known age. The chance is 1 once any survey has seen the event."""
    surveys, times, numbers = batch.observations, getattr(batch, clock.column), batch.cycles.index
    covered = covered & watched(batch, event) & np.isfinite(batch.age_yr[:, 0])
    found = numbers.isin(surveys.loc[reached(surveys, event), "row"])
    pending = covered & ~found & np.isfinite(times).all(axis=1)

    # Under a surface treatment, nobody has seen whether the old surface is still sound.
    lives = batch.lifetimes
    sealed = numbers.isin(lives.loc[lives["ended_by_work"].isin([True]), "row"])
    rated = surveys.reindex(columns=list(event.thresholds)).notna().any(axis=1)
    in_view = surveys[rated & ~surveys["after_treatment"].isin([True])]
    sound = in_view.groupby("row")[clock.column].max().reindex(numbers).to_numpy(float)

    values, extrapolated = np.ones((3, *times.shape)), np.zeros(times.shape, dtype=bool)
    if pending.any():
        asked = batch.cycles[pending], times[pending], np.fmax(sound[pending], 0)
        values[:, pending], unsure = outlook(*asked)
        extrapolated[pending] = unsure | sealed[pending, None]

    rows = np.flatnonzero(pending | (covered & found))
    mean, lower, upper = values[:, rows]
    return [Projection(event.measure, rows, mean, lower, upper, extrapolated[rows])]


def forecast(predictor: Predictor, batch: Batch) -> list[Projection]:
    model = LifePredictor.read(predictor)

    # A model that began as another agency's may name columns that this one does not have.
    absent = {name: np.nan for name in model.regression.inputs if name not in batch.cycles}

    def outlook(
        cycles: pd.DataFrame, times: np.ndarray, sound: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        rows = model.regression.as_built(cycles.assign(**absent))
        life, unplaced = model.life(rows), model.result.life(rows)
        found = chances(model, rows, life, times, sound, model.was_fitted(rows), unplaced)
        return found, model.regression.outside(rows)[:, None] | (times > model.longest)

    covered = model.regression.covers(batch.cycles.assign(**absent))
    event = stored_event(predictor.state)
    return project_event(event, CLOCKS[model.scale], batch, covered, outlook)


def chances(
    model: LifePredictor,
    rows: pd.DataFrame,
    life: Life,
    times: np.ndarray,
    sound: np.ndarray,
    counted: np.ndarray,
    unplaced: Life | None = None,
) -> np.ndarray:
    """The chance of the event by `times` and its 90% interval, as three tables.

    `unplaced` is the life that the rows would have at a site of which nothing is known.
    """
    found = _chances(model, rows, life, times, sound, counted)
    if model.doubt and unplaced is not None:
        alone = _chances(model, rows, unplaced, times, sound, False)
        found += model.doubt * (alone - found)
    return found


def _chances(
    model: LifePredictor,
    rows: pd.DataFrame,
    life: Life,
    times: np.ndarray,
    sound: np.ndarray,
    counted: np.ndarray | bool,
) -> np.ndarray:
    """The interval covers what is unknown of the groups' effects and of the estimates."""
    mean = life.failure_probability(times, sound, counted)

    estimates, matrix = model.result.estimates, model.result.design.matrix(rows)
    terms, at = matrix.shape[1], estimates.names.index(LOG_SCALE)
    of_terms = np.einsum("ij,jk,ik->i", matrix, estimates.covariance[:terms, :terms], matrix)
    shared = (matrix * estimates.covariance[:terms, at]).sum(axis=1)

    # To first order, an error in log(scale) is one in the location, times the distance from it.
    distance = np.log(np.maximum(times, 1e-9)) - life.location[:, None]
    variance = (of_terms + life.spread**2)[:, None] + 2 * distance * shared[:, None]
    margin = Z_90 * np.sqrt(np.maximum(variance + distance**2 * estimates.covariance[at, at], 0))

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
