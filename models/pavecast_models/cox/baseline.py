"""A baseline hazard, and the survival and expected life that follow from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_CELLS = 2_000_000  # of a rows-by-times array at once
_PIECES = 16


@dataclass(frozen=True)
class Baseline:
    """The cumulative hazard at each event time, for a hazard ratio of 1."""

    times: np.ndarray
    cumulative_hazard: np.ndarray

    def at(self, times: ArrayLike) -> np.ndarray:
        """The step function, which stays level after the last event."""
        steps = np.searchsorted(self.times, np.asarray(times, dtype=float), side="right")
        return np.append(0.0, self.cumulative_hazard)[steps]

    def smooth_at(self, times: ArrayLike) -> np.ndarray:
        """The curve as a Weibull in each of a few pieces, carried on beyond both ends.

        Steps give no chance at all to an interval that holds no training event; this gives some.
        """
        return _along(np.asarray(times, dtype=float), *self._corners())

    def _corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The pieces' ends, each halfway up its step, with about as many steps in each piece."""
        middles = self.cumulative_hazard - np.diff(self.cumulative_hazard, prepend=0.0) / 2
        pieces = int(np.clip(len(self.times) // 5, 2, _PIECES))
        ends = np.unique(np.maximum(np.arange(1, pieces + 1) * len(self.times) // pieces - 1, 0))
        return self.times[ends], middles[ends]

    def quantile(self, hazard_ratio: np.ndarray, probability: float) -> np.ndarray:
        """The first event time by which this share has failed; NaN where none is."""
        needed = -np.log1p(-probability) / hazard_ratio
        return np.append(self.times, np.nan)[np.searchsorted(self.cumulative_hazard, needed)]

    def expected_life(self, hazard_ratio: np.ndarray) -> pd.DataFrame:
        """Madanat et al. (2005), equations B.2 to B.4: the area under the survival curve.

        `upper` and `lower` take each step at its left and its right height. The area stops at the
        last event time, so it understates life wherever `survival_left` is not near zero.
        """
        widths = np.diff(self.times, prepend=0.0)
        if not len(widths):
            return pd.DataFrame(
                {"lower": np.nan, "upper": np.nan, "mean": np.nan, "survival_left": 1.0},
                index=range(len(hazard_ratio)),
            )

        lower, upper = np.empty((2, len(hazard_ratio)))
        size = max(1, _CELLS // len(widths))
        for start in range(0, len(hazard_ratio), size):
            rows = slice(start, start + size)
            survival = np.exp(-np.outer(hazard_ratio[rows], self.cumulative_hazard))
            lower[rows] = survival @ widths
            upper[rows] = widths[0] + survival[:, :-1] @ widths[1:]

        left = np.exp(-hazard_ratio * self.cumulative_hazard[-1])
        return pd.DataFrame(
            {"lower": lower, "upper": upper, "mean": (lower + upper) / 2, "survival_left": left}
        )

    def thinned(self, steps: int) -> Baseline:
        """At most about this many of the points, spread both over the events and over time."""
        if len(self.times) <= steps:
            return self

        by_event = np.linspace(0, len(self.times) - 1, steps // 2).astype(int)
        by_time = np.searchsorted(self.times, np.linspace(0, self.times[-1], steps // 2))
        kept = np.union1d(by_event, by_time)
        return Baseline(self.times[kept], self.cumulative_hazard[kept])

    def to_dict(self) -> dict[str, list[float]]:
        return {"times": self.times.tolist(), "cumulative_hazard": self.cumulative_hazard.tolist()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Baseline:
        return cls(np.array(stored["times"], float), np.array(stored["cumulative_hazard"], float))


def _along(values: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Straight lines on log scales. Beyond an end, the slope is that of the nearest quarter."""
    if len(x) == 1:
        return values * y[0] / x[0]

    x, y, reach = np.log(np.maximum(x, 1e-300)), np.log(y), max(len(x) // 4, 1)
    first = (y[reach] - y[0]) / (x[reach] - x[0])
    last = (y[-1] - y[-1 - reach]) / (x[-1] - x[-1 - reach])
    with np.errstate(divide="ignore", over="ignore"):
        logs = np.log(values)
        beyond = first * np.minimum(logs - x[0], 0) + last * np.maximum(logs - x[-1], 0)
        return np.exp(np.interp(logs, x, y) + beyond)
