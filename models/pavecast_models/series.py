"""Many short series of surveys, laid out so that one array operation serves them all."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from pavecast_models.errors import FitError


@dataclass(frozen=True)
class Series:
    """Surveys in order of series, then of time."""

    series: np.ndarray  # whole numbers that never fall
    time_yr: np.ndarray
    values: np.ndarray

    def __post_init__(self) -> None:
        if not (np.isfinite(self.time_yr).all() and np.isfinite(self.values).all()):
            raise FitError("A survey's time or value is missing. Leave such rows out.")

        step = np.diff(self.series)
        if (step < 0).any() or (np.diff(self.time_yr)[step == 0] < 0).any():
            raise FitError("Sort the surveys by series, then by time.")

    def __len__(self) -> int:
        return len(self.series)

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))

    @cached_property
    def starts(self) -> np.ndarray:
        """Each series' first row."""
        return np.flatnonzero(np.diff(self.series, prepend=self.series[:1] - 1))

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts, append=len(self))

    @cached_property
    def position(self) -> np.ndarray:
        """How many surveys of its series came before each row."""
        return np.arange(len(self)) - np.repeat(self.starts, self.lengths)

    @cached_property
    def elapsed_yr(self) -> np.ndarray:
        """Time since the series' first survey."""
        return self.time_yr - np.repeat(self.time_yr[self.starts], self.lengths)

    @cached_property
    def gap_yr(self) -> np.ndarray:
        """Time since the survey before; 0 at a series' first."""
        return np.diff(self.time_yr, prepend=0) * (self.position > 0)

    @cached_property
    def last(self) -> np.ndarray:
        """Each series' last row."""
        return self.starts + self.lengths - 1

    @cached_property
    def steps(self) -> list[np.ndarray]:
        """The rows of all first surveys, of all second surveys, and so on.

        The longest series come first, so that those still running are always a prefix and no work
        is spent on padding.
        """
        order = np.argsort(-self.lengths, kind="stable")
        starts, lengths = self.starts[order], self.lengths[order]
        return [starts[lengths > step] + step for step in range(lengths.max(initial=0))]

    def running(self, combine: np.ufunc, values: np.ndarray) -> np.ndarray:
        """For each row, the sum or the maximum of its series' values so far."""
        result = values.copy()
        for rows in self.steps[1:]:
            result[rows] = combine(result[rows - 1], values[rows])
        return result

    def fading(self, values: np.ndarray, memory_yr: float) -> np.ndarray:
        """For each row, the sum of its series' values so far, each faded by exp(-age / memory)."""
        result = values.astype(float, order="C")
        kept = np.exp(-np.maximum(self.gap_yr, 0) / memory_yr).reshape(-1, *[1] * (values.ndim - 1))
        so_far = result.take(self.steps[0], axis=0) if len(self) else result
        for rows in self.steps[1:]:
            so_far = so_far[: len(rows)] * kept.take(rows, axis=0)
            so_far += result.take(rows, axis=0)
            result[rows] = so_far
        return result

    def pairs(self, origins: np.ndarray, horizon_yr: float) -> tuple[np.ndarray, np.ndarray]:
        """Each origin row beside every later row of its series, up to `horizon_yr` on."""
        later = (np.repeat(self.lengths, self.lengths) - self.position - 1)[origins]
        origin = np.repeat(origins, later)
        target = origin + 1 + np.arange(len(origin)) - np.repeat(later.cumsum() - later, later)
        years = self.time_yr[target] - self.time_yr[origin]
        near = (years > 0) & (years <= horizon_yr)
        return origin[near], target[near]
