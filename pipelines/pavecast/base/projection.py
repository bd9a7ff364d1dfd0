"""What a model is given to forecast from, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Batch:
    """The current cycles of some sections. Each array has a row a cycle and a column a year.

    A section's projection must not depend on which other sections share its batch.
    """

    cycles: pd.DataFrame  # rows of `cycle_features`, numbered from 0
    observations: pd.DataFrame  # theirs, by cycle and date; `row` points into `cycles`
    lifetimes: pd.DataFrame  # theirs; `row` points into `cycles`
    time_yr: np.ndarray  # the forecast dates, on the clock of `observations.time_yr`
    age_yr: np.ndarray  # NaN where the cycle's start is unknown; never negative
    cumulative_esal: np.ndarray  # NaN where the start or the traffic is unknown


@dataclass(frozen=True)
class Projection:
    """One measure for the batch's `rows`. Each array has one row for each of those.

    A measure named `*_probability` is the chance that an event has happened by each date.
    """

    measure: str
    rows: np.ndarray
    mean: np.ndarray
    lower: np.ndarray  # 5%, with survey noise
    upper: np.ndarray  # 95%
    extrapolated: np.ndarray  # an input, the age or the horizon lies outside the training range
    basis: Literal["model", "baseline"]

    # The chance that the measure is above a value in each year. None for a probability.
    chance_above: Callable[[float], np.ndarray] | None = None

    # The model's own value at which work is needed, and whether wear lowers the measure.
    trigger: float | None = None
    falling: bool = False

    # For a probability whose event is the need for work: the measure that reaches its trigger.
    ends_life_of: str | None = None
