"""The chance of each class, from any projection of a measure that is rated in classes."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from pavecast.base.projection import Projection
from pavecast_contracts.measures import Measure

DECIMALS = 6


def class_chances(projection: Projection, measure: Measure) -> np.ndarray:
    """[row, date, class], best first. They add up to 1, though they are rounded."""
    assert projection.chance_above is not None
    between = [(better + worse) / 2 for (_, better), (_, worse) in pairwise(measure.classes)]
    above = np.stack([projection.chance_above(value) for value in between], axis=-1)

    no_worse = np.maximum.accumulate(above if measure.falling else 1 - above, axis=-1)
    return np.diff(no_worse.round(DECIMALS), prepend=0, append=1).round(DECIMALS) + 0.0
