"""The two things that work can do to wear, which is a measure's distance from its best.

    renewal:  wear after h years = start + rate * h ** power
    relief:   wear after h years = wear without the work - gain * max(1 - h / lasts_yr, 0)

The start, the rate and the gain are each linear in the wear before and in the road's inputs.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

# Work is done this long before its year's survey. "Before" is what that survey would have found.
LEAD_YR = 0.5

Inputs = Mapping[str, np.ndarray]
Rows = np.ndarray | slice
ALL = slice(None)


@dataclass(frozen=True)
class Term:
    """An input is held within the range that was seen, and a missing one counts as its centre."""

    effect: float
    centre: float
    low: float
    high: float

    def centred(self, values: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.clip(values, self.low, self.high) - self.centre)


@dataclass(frozen=True)
class Line:
    """constant + carry * the wear before + the terms. It is never negative."""

    constant: float | np.ndarray
    carry: float = 0.0
    terms: dict[str, Term] = field(default_factory=dict)

    def for_roads(self, inputs: Inputs, count: int) -> Line:
        """The same line with a constant for each road, in place of its terms."""
        constant = np.full(count, self.constant, dtype=float)
        for name in sorted(self.terms.keys() & inputs.keys()):
            constant += self.terms[name].effect * self.terms[name].centred(inputs[name])
        return Line(constant, self.carry)

    def at(self, before: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        constant = self.constant[rows] if isinstance(self.constant, np.ndarray) else self.constant
        return np.maximum(constant + self.carry * before, 0)


@dataclass(frozen=True)
class Renewal:
    """A new surface, which wears in its own way."""

    start: Line
    rate: Line
    power: float = 1.0
    longest_yr: float = 10.0  # the oldest that was seen; past it, wear goes on in a straight line

    def for_roads(self, inputs: Inputs, count: int) -> Self:
        start, rate = (line.for_roads(inputs, count) for line in (self.start, self.rate))
        return replace(self, start=start, rate=rate)

    def shape(self, years: np.ndarray) -> np.ndarray:
        """Scaled so that the rate is the mean yearly wear up to `longest_yr`."""
        share = np.minimum(years / self.longest_yr, 1)
        beyond = np.maximum(years - self.longest_yr, 0)
        return self.longest_yr * share**self.power + self.power * beyond


@dataclass(frozen=True)
class Relief:
    """The old surface, made better for a time."""

    gain: Line
    lasts_yr: float | None = None  # None for a gain that never fades

    def for_roads(self, inputs: Inputs, count: int) -> Self:
        return replace(self, gain=self.gain.for_roads(inputs, count))

    def gain_at(self, before: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        return np.minimum(self.gain.at(before, rows), before)

    def shape(self, years: np.ndarray) -> np.ndarray:
        return np.maximum(1 - years / (self.lasts_yr or np.inf), 0)


Law = Renewal | Relief
