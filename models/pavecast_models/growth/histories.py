"""The series that the growth models follow."""

from dataclasses import dataclass

import numpy as np

from pavecast_models.errors import FitError
from pavecast_models.series import Series


@dataclass(frozen=True)
class Histories(Series):
    """Values are positive, and tend to rise."""

    age_yr: np.ndarray  # NaN throughout a series whose start is unknown
    sites: np.ndarray  # whole numbers; errors are clustered by them

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.values <= 0).any():
            raise FitError("Growth is followed on the log scale, so values must be above zero.")
