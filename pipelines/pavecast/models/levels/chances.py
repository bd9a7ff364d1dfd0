"""The chances of events that follow from a measure's own distribution."""

import numpy as np

from pavecast.base.projection import Projection
from pavecast_models.normal import ROUNDED_Z_90

_SHOCKS = (-ROUNDED_Z_90, ROUNDED_Z_90)


def by_then(level: Projection, value: float) -> np.ndarray:
    """The chance of having passed a value, and its bounds over the network's shock."""
    assert level.chance_above is not None
    given = level.chance_given
    above = np.array([level.chance_above(value), *(given(value, z) for z in _SHOCKS if given)])
    chances = np.maximum.accumulate(1 - above if level.falling else above, axis=2).clip(0, 1)
    return np.array([chances[0], chances.min(axis=0), chances.max(axis=0)])


def trigger_chance(level: Projection, trigger: float, boundary: float) -> Projection:
    """`boundary` is the trigger itself, or for classes the point just short of it."""
    mean, lower, upper = by_then(level, boundary)
    return Projection(
        "trigger_probability",
        level.rows,
        mean,
        lower,
        upper,
        level.extrapolated,
        level.basis,
        trigger=trigger,
        ends_life_of=level.measure,
    )
