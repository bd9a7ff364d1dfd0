"""The chance of reaching a trigger is always that of its measure's own forecast."""

from collections.abc import Sequence

import numpy as np

from pavecast.base.projection import Batch
from pavecast.forecast.choice import Forecast, Forecaster
from pavecast.forecast.classes import never_healing
from pavecast.forecast.limits import Limits
from pavecast.models.levels.chances import trigger_chance

CHANCE = "trigger_probability"


def no_work_forecasts(forecaster: Forecaster, limits: Limits, batch: Batch) -> list[Forecast]:
    """What `forecasts` publishes, and what a plan starts from."""
    own = [never_healing(each, limits.measures) for each in forecaster.forecasts(batch)]
    return reconciled(own, limits)


def reconciled(forecasts: Sequence[Forecast], limits: Limits) -> list[Forecast]:
    """Whichever model named the index, and wherever the settings have since moved its trigger."""
    event = next((each.projection for each in forecasts if each.projection.measure == CHANCE), None)
    name = (event and event.ends_life_of) or ""
    if event is None or (trigger := limits.trigger(name, event.trigger)) is None:
        return list(forecasts)

    boundary = limits.boundary(name, trigger)
    derived = [
        Forecast(each.model, trigger_chance(each.projection, trigger, boundary))
        for each in forecasts
        if each.projection.measure == name and each.projection.chance_above
    ]
    covered = np.concatenate([np.empty(0, dtype=int), *(each.projection.rows for each in derived)])

    kept = []
    for each in forecasts:
        own = each.projection
        if own.measure == CHANCE:
            own = own.only(~np.isin(own.rows, covered))
        if len(own.rows):
            kept.append(Forecast(each.model, own))
    return kept + derived
