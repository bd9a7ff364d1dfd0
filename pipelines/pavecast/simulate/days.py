"""Dates as whole days since 1970, which is how the simulators count time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

DAYS_PER_YEAR = 365.25


def new_year(year: ArrayLike) -> Integers:
    """The day on which a year begins."""
    years = (np.asarray(year, dtype=np.int64) - 1970).astype("datetime64[Y]")
    return years.astype("datetime64[D]").astype(np.int64)


def mid_year(year: ArrayLike) -> Integers:
    """1 July, the date of a survey that is known only by its year."""
    return new_year(np.asarray(year) + 1) - 184


def year_of(day: ArrayLike) -> Integers:
    return as_dates(day).astype("datetime64[Y]").astype(np.int64) + 1970


def as_dates(day: ArrayLike) -> NDArray[np.datetime64]:
    return np.asarray(day, dtype=np.int64).astype("datetime64[D]")


def paving_day(rng: np.random.Generator, year: Integers) -> Integers:
    """A day from mid-April to mid-October."""
    return new_year(year) + rng.integers(105, 288, len(year))
