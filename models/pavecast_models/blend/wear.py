"""Surveys of wear, the pairs of them from which a forecaster learns, and their plain drift."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pavecast_models.errors import TooLittleDataError
from pavecast_models.series import Series

LONGEST_HORIZON_YR = 10.5
MOST_PAIRS = 120_000


@dataclass(frozen=True)
class Wear(Series):
    """A series is one surface, from one piece of work to the next."""

    sites: np.ndarray  # whole numbers
    folds: np.ndarray  # whole numbers, the same throughout a site

    @cached_property
    def change(self) -> np.ndarray:
        """Since the survey before; 0 at a series' first."""
        return np.diff(self.values, prepend=0) * (self.position > 0)

    @cached_property
    def years(self) -> np.ndarray:
        """Each survey's year, counted so that a year is centred on the survey season."""
        season = np.angle(np.exp(2j * np.pi * self.time_yr).sum()) / (2 * np.pi)
        return np.rint(self.time_yr - round(season, 6)).astype(int)

    def drift(self) -> float:
        """The average yearly change, which may be negative."""
        if not self.gap_yr.any():
            raise TooLittleDataError("No surface was surveyed twice, so no wear can be seen.")
        return float(self.change.sum() / self.gap_yr.sum())


@dataclass(frozen=True)
class Pairs:
    """Surveys beside later ones of their series. Each array has a value for each pair."""

    origin: np.ndarray  # a row of the `Wear`
    target: np.ndarray
    years: np.ndarray
    cell: np.ndarray  # numbers the pairs of survey years, whose pairs share those years' shocks
    sites: np.ndarray

    @classmethod
    def of(cls, wear: Wear, seed: int, most: int = MOST_PAIRS) -> Pairs:
        """All of them, or those from a seeded sample of origins."""
        later = np.repeat(wear.lengths, wear.lengths) - wear.position - 1
        draws = np.random.default_rng(seed).random(len(wear))
        origins = np.flatnonzero(draws * np.minimum(later, 10).sum() <= most)
        origin, target = wear.pairs(origins, LONGEST_HORIZON_YR)
        if not len(origin):
            raise TooLittleDataError("No surface was surveyed twice within ten years.")

        cell = np.unique(1000 * wear.years[origin] + wear.years[target], return_inverse=True)[1]
        years = wear.time_yr[target] - wear.time_yr[origin]
        return cls(origin, target, years, cell, wear.sites[origin])

    @property
    def longest_yr(self) -> float:
        """The longest horizon that more than a few pairs reach."""
        return float(np.quantile(self.years, 0.98))
