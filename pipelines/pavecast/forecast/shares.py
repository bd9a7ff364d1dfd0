"""From sections' chances to a network's share, with the shock that all of its sections share."""

import numpy as np

from pavecast.base.projection import Projection
from pavecast_models.normal import Z_90

# In all; and given the network's shock at the ends of its 90% interval, the kind one first.
SHOCKS = (None, -Z_90, Z_90)


def chance_worse(
    projection: Projection, value: float, falling: bool, shock: float | None = None
) -> np.ndarray:
    """The chance that a survey finds each row worse than a value.

    `shock` is in standard deviations towards the worse. Given it, sections' errors are their own.
    A model that knows of no shock gives the same chance whatever it is.
    """
    assert projection.chance_above is not None
    if shock is None or projection.chance_given is None:
        above = projection.chance_above(value)
    else:
        above = projection.chance_given(value, shock)
    return 1 - above if falling else above


def interval(values: np.ndarray, own_variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 90% interval of a network's figure, from its values under each of `SHOCKS`.

    `own_variance` is what the sections' own errors leave, which matters in a small network.
    """
    own = Z_90 * np.sqrt(np.maximum(own_variance, 0))
    below, above = values[0] - values.min(axis=0), values.max(axis=0) - values[0]
    return values[0] - np.hypot(below, own), values[0] + np.hypot(above, own)
