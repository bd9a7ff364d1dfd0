"""Make the chances of events agree with the distributions of the measures that mark them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pavecast.base.projection import Batch, Projection, gathered
from pavecast.forecast.choice import Forecast
from pavecast.forecast.history import last_readings
from pavecast.forecast.limits import Limits
from pavecast.forecast.shares import SHOCKS, chance_worse
from pavecast_contracts.model_file import ModelFile

VISIBLE_SHARE = 0.1  # of a threshold, from which a surface shows the distress
_NOTICEABLE = 0.005


def reconciled(
    forecasts: Sequence[Forecast], batch: Batch, models: Mapping[str, ModelFile], limits: Limits
) -> list[Forecast]:
    """A trigger's chance is that of its measure's forecast, which knows every survey's value.

    A model of onset knows only that a surface is still short of the threshold. Where a survey shows
    it on the way there, the chance that the measure passes the threshold is a floor.
    """
    told = list(forecasts)
    for event in dict.fromkeys(each.projection.measure for each in forecasts):
        own = [each for each in told if each.projection.measure == event]
        first, thresholds = own[0].projection, models[own[0].model].fit.thresholds
        if first.ends_life_of and first.trigger is not None:
            better = list(_from_the_measure(first, forecasts, limits))
        else:
            better = list(_raised(own, thresholds, forecasts, batch))

        for forecast in better:
            told = [*_without(told, event, forecast.projection.rows), forecast]
    return told


def _levels(forecasts: Sequence[Forecast], measure: str | None) -> list[Forecast]:
    return [
        each
        for each in forecasts
        if each.projection.measure == measure and each.projection.chance_above
    ]


def _by_then(level: Projection, value: float) -> np.ndarray:
    """The chance of being past a value, and its bounds over the network's shock."""
    chances = np.array([chance_worse(level, value, level.falling, shock) for shock in SHOCKS])
    chances = np.maximum.accumulate(chances, axis=2)
    return np.array([chances[0], chances.min(axis=0), chances.max(axis=0)])


def _from_the_measure(
    event: Projection, forecasts: Sequence[Forecast], limits: Limits
) -> Iterator[Forecast]:
    name = event.ends_life_of or ""
    trigger = limits.trigger(name, event.trigger)
    for level in _levels(forecasts, name) if trigger is not None else ():
        own = level.projection
        mean, lower, upper = _by_then(own, limits.boundary(name, trigger or 0))
        chance = Projection(
            event.measure, own.rows, mean, lower, upper, own.extrapolated, own.basis
        )
        yield Forecast(level.model, replace(chance, trigger=trigger, ends_life_of=name))


def _raised(
    own: Sequence[Forecast],
    thresholds: Mapping[str, float],
    forecasts: Sequence[Forecast],
    batch: Batch,
) -> Iterator[Forecast]:
    event, projections = own[0].projection.measure, [each.projection for each in own]
    if not thresholds:
        return

    parts = ("mean", "lower", "upper")
    chances = np.array([gathered(projections, event, part, batch) for part in parts])
    for measure, threshold in thresholds.items():
        showing = last_readings(batch, measure)[0] >= VISIBLE_SHARE * threshold
        for level in _levels(forecasts, measure):
            extent = level.projection.only(showing[level.projection.rows])
            floor = _by_then(extent, threshold)
            raised = (floor[0] > chances[0, extent.rows] + _NOTICEABLE).any(axis=1)
            if raised.any():
                rows, flags = extent.rows[raised], extent.extrapolated[raised]
                chances[:, rows] = np.maximum(chances[:, rows], floor[:, raised])
                mean, lower, upper = chances[:, rows]
                yield Forecast(
                    level.model, Projection(event, rows, mean, lower, upper, flags, extent.basis)
                )


def _without(forecasts: Sequence[Forecast], measure: str, rows: np.ndarray) -> Iterator[Forecast]:
    for forecast in forecasts:
        own = forecast.projection
        if own.measure != measure:
            yield forecast
        elif (kept := ~np.isin(own.rows, rows)).any():
            yield Forecast(forecast.model, own.only(kept))
