"""The baseline of every event: one curve in age, given that the last survey found no event."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np
import pandas as pd

from pavecast.base.contract import Event
from pavecast.base.projection import Batch, Projection
from pavecast.base.warehouse import Warehouse
from pavecast.history.features.lifetimes import bounds_query, reached, watched
from pavecast_contracts.model_file import Predictor
from pavecast_models.errors import FitError
from pavecast_models.lifetime import LifetimeResult, fit_lifetime
from pavecast_models.lifetime.distributions import DISTRIBUTIONS
from pavecast_models.normal import ROUNDED_Z_90

KIND = "age_curve"


def fit_age_curve(db: Warehouse, event: Event) -> Predictor:
    """In whichever distribution fits best. A cycle counts from when it was first seen sound."""
    lives = db.frame(
        "SELECT lower_age_yr, upper_age_yr, entry_age_yr, count(*) AS cycles "
        f"FROM ({bounds_query('', event)}) "
        "WHERE entry_age_yr IS NOT NULL AND coalesce(upper_age_yr, lower_age_yr) > entry_age_yr "
        "GROUP BY ALL ORDER BY ALL"
    )
    fits, refusals = [], []
    for name in DISTRIBUTIONS:
        try:
            bounds = "lower_age_yr", "upper_age_yr"
            fits.append(fit_lifetime(lives, "1", *bounds, name, "entry_age_yr", "cycles"))
        except FitError as error:
            refusals.append(error)
    if not fits:
        raise refusals[0]

    state = {
        "event": asdict(event),
        "curve": max(fits, key=lambda fit: fit.log_likelihood).to_dict(),
        "oldest_yr": float(lives[["lower_age_yr", "upper_age_yr"]].max(axis=None)),
    }
    return Predictor(kind=KIND, state=state)


def forecast(predictor: Predictor, batch: Batch) -> list[Projection]:
    """Every cycle of known age that the event can befall."""
    state, surveys = predictor.state, batch.observations
    event, curve = Event(**state["event"]), LifetimeResult.from_dict(state["curve"])
    rows = np.flatnonzero(watched(batch, event) & ~np.isnan(batch.age_yr[:, 0]))
    if not len(rows):
        return []

    rated = surveys[list(event.thresholds)].notna().any(axis=1) & ~surveys["after_treatment"]
    sound = surveys[rated].groupby("row")["age_yr"].max().reindex(rows).fillna(0).clip(lower=0)
    life, age_yr = curve.life(pd.DataFrame(index=rows)), batch.age_yr[rows]

    def chance(shift: float) -> np.ndarray:
        """The interval is over the doubt about the curve's level."""
        factor = np.exp(shift * ROUNDED_Z_90 * curve.std_errors.iloc[0])
        return life.failure_probability(age_yr * factor, sound.to_numpy() * factor)

    mean, slow, quick = chance(0), chance(-1), chance(1)
    found = np.isin(rows, surveys.loc[reached(surveys, event), "row"])[:, None]
    lower, upper = np.min([mean, slow, quick], axis=0), np.max([mean, slow, quick], axis=0)
    mean, lower, upper = (np.where(found, 1.0, each) for each in (mean, lower, upper))
    beyond = (age_yr > state["oldest_yr"]) & ~found
    return [Projection(event.measure, rows, mean, lower, upper, beyond, "baseline")]
