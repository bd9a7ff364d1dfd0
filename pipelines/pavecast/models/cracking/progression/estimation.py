"""Fit the three parts: growth past the threshold, the onset, and the waits before it."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from pavecast.base.metrics import clustered_error
from pavecast.models.cracking.progression.histories import (
    CLEAN,
    MEASURE,
    PAST,
    SHOWING,
    Thresholds,
    past_extents,
    waits,
    with_stages,
)
from pavecast.models.cracking.progression.predictor import Progression
from pavecast.models.surveys import Surveys
from pavecast_models.errors import FitError
from pavecast_models.formula.rank import usable_terms
from pavecast_models.lifetime import LifetimeResult, fit_lifetime
from pavecast_models.prior import borrowed_prior
from pavecast_models.progression import Growth, fit_growth
from pavecast_models.progression.fit import TERMS
from pavecast_models.progression.growth import to_logit

MIN_CROSSINGS = 5
WAIT_TERMS = {CLEAN: (), SHOWING: ("sqrt(alligator_share)", "longitudinal_share")}
UNKNOWN_VARIANCE = 1.0  # of an onset term that too few cycles speak to


@dataclass(frozen=True)
class Prior:
    model: Progression
    allowance: float


def estimate(surveys: Surveys, thresholds: Thresholds, prior: Prior | None) -> Progression:
    rows = with_stages(surveys.rows, thresholds).assign(site=surveys.of_cycle("site"))
    extents, cycles = past_extents(rows)

    borrowed, count = None, len(TERMS)
    if prior:
        logs, covariance = prior.model.estimates[:count], prior.model.covariance[:count, :count]
        # A term that ended on its limit has no variance of its own.
        covariance = covariance + 1e-8 * np.eye(count)
        borrowed = borrowed_prior(TERMS, logs, covariance, prior.allowance, log_terms=TERMS)
    growth = fit_growth(extents, surveys.cycles["site"].to_numpy()[cycles], borrowed)

    onset = np.array([_onset_jump(rows, thresholds, growth.growth), _alligator_first(rows)])
    if prior:
        theirs = np.diag(prior.model.covariance)[count:] + prior.allowance**2
        weight = theirs / (theirs + onset[:, 1])
        onset[:, 0] = weight * onset[:, 0] + (1 - weight) * prior.model.estimates[count:]
        onset[:, 1] *= weight

    waiting = waits(rows)
    fitted = {stage: _wait(waiting, stage, prior) for stage in WAIT_TERMS}
    followed = extents.time_yr - extents.time_yr[extents.firsts][extents.series]
    return Progression(
        thresholds,
        np.concatenate([growth.logs, onset[:, 0]]),
        block_diag(growth.covariance, np.diag(onset[:, 1])),
        {stage: result for stage, result in fitted.items() if result},
        float(followed.max(initial=prior.model.longest_yr if prior else 0)),
    )


def _first_of(rows: pd.DataFrame, reached: pd.Series) -> pd.DataFrame:
    """Each cycle's first survey that reached something, where one before it had not."""
    gap_yr = rows["time_yr"].diff().where(rows["cycle"].diff() == 0)
    return rows.assign(gap_yr=gap_yr)[reached].drop_duplicates("cycle").dropna(subset="gap_yr")


def _onset_jump(rows: pd.DataFrame, thresholds: Thresholds, growth: Growth) -> tuple[float, float]:
    """How far the first logit past the threshold exceeds half a gap's growth, and its variance."""
    first = _first_of(rows, rows["stage"] == PAST)
    if len(first) < MIN_CROSSINGS:
        return 0.0, UNKNOWN_VARIANCE

    mean_rate = growth.median_rate_per_yr * np.exp(growth.log_rate_sd**2 / 2)
    rise = to_logit(first[MEASURE]) - to_logit(thresholds.alligator_pct)
    surplus = rise - mean_rate * first["gap_yr"].to_numpy() / 2
    error = clustered_error(surplus, first["site"])
    return float(surplus.mean()), error**2 if error else UNKNOWN_VARIANCE


def _alligator_first(rows: pd.DataFrame) -> tuple[float, float]:
    """The empirical logit of that share, and its variance, with a half added to each count."""
    past = rows["stage"] == PAST
    alligator = _first_of(rows, past | (rows["longitudinal_share"] == 1))["stage"] == PAST
    with_it, without = alligator.sum() + 0.5, (~alligator).sum() + 0.5
    return float(np.log(with_it / without)), float(1 / with_it + 1 / without)


def _wait(waiting: pd.DataFrame, stage: str, prior: Prior | None) -> LifetimeResult | None:
    """A Weibull of the years from a survey at this stage. None where too few cycles left it."""
    rows = waiting[waiting["stage"] == stage]
    theirs = prior.model.waits.get(stage) if prior else None
    if rows.loc[rows["upper_yr"].notna(), "cycle"].nunique() < MIN_CROSSINGS:
        return theirs

    formulas, borrowed = [usable_terms(rows, WAIT_TERMS[stage]).formula, "1"], None
    if prior and theirs:
        names, values = theirs.estimates.names, theirs.estimates.values
        formulas = [theirs.design.formula]
        borrowed = borrowed_prior(
            names, values, theirs.covariance, prior.allowance, log_terms=["Log(scale)"]
        )

    # A cycle gives a row for each survey, but against a prior it must count only once.
    rows = rows.assign(weight=rows["cycle"].nunique() / len(rows))
    cluster = "site" if rows["site"].nunique() >= 10 else None
    for formula in dict.fromkeys(formulas):
        with suppress(FitError):
            return fit_lifetime(
                rows,
                formula,
                "lower_yr",
                "upper_yr",
                weights="weight",
                cluster=cluster,
                prior=borrowed,
            )
    return theirs
