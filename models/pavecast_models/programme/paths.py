"""One measure's wear on some roads after a sequence of works, without a table of every year."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pavecast_models.effects.laws import LEAD_YR, Law, Relief


@dataclass(frozen=True)
class Untreated:
    wear: np.ndarray  # by year, for all roads
    totals: np.ndarray  # the discounted sum from each year on
    rows: np.ndarray

    def at(self, year: int) -> np.ndarray:
        return self.wear[year][self.rows]

    def total_from(self, year: int) -> np.ndarray:
        return self.totals[year][self.rows]


@dataclass(frozen=True)
class Renewed:
    start: np.ndarray
    rate: np.ndarray
    shape: np.ndarray  # by year
    discounts: np.ndarray
    worst: float

    def at(self, year: int) -> np.ndarray:
        return np.minimum(self.start + self.rate * self.shape[year], self.worst)

    def total_from(self, year: int) -> np.ndarray:
        shape, discounts = self.shape[year:], self.discounts[year:]
        total = self.start * discounts.sum() + self.rate * (discounts @ shape)

        worn_out = np.flatnonzero(self.start + self.rate * shape[-1] > self.worst)
        if len(worn_out):
            wear = self.start[worn_out, None] + self.rate[worn_out, None] * shape
            total[worn_out] = np.minimum(wear, self.worst) @ discounts
        return total


@dataclass(frozen=True)
class Relieved:
    beneath: Path
    gain: np.ndarray
    shape: np.ndarray  # by year
    discounts: np.ndarray

    def at(self, year: int) -> np.ndarray:
        return self.beneath.at(year) - self.gain * self.shape[year]

    def total_from(self, year: int) -> np.ndarray:
        return self.beneath.total_from(year) - self.relief_from(year)

    def relief_from(self, year: int) -> np.ndarray:
        return self.gain * (self.discounts[year:] @ self.shape[year:])


Path = Untreated | Renewed | Relieved


def untreated(wear: np.ndarray, discounts: np.ndarray) -> Untreated:
    totals = np.cumsum((wear * discounts[:, None])[::-1], axis=0)[::-1]
    return Untreated(wear, totals, np.arange(wear.shape[1]))


def some(path: Path, places: np.ndarray) -> Path:
    """The path of the roads at these places in it."""
    if isinstance(path, Untreated):
        return replace(path, rows=path.rows[places])
    if isinstance(path, Renewed):
        return replace(path, start=path.start[places], rate=path.rate[places])
    return replace(path, beneath=some(path.beneath, places), gain=path.gain[places])


def years_since(year: int, count: int) -> np.ndarray:
    """The age of one year's work at each year's survey. Earlier years have no meaning."""
    return np.maximum(np.arange(count) - year, 0) + LEAD_YR


def treated(
    path: Path, law: Law, rows: np.ndarray, year: int, discounts: np.ndarray, worst: float
) -> Path:
    before, shape = path.at(year), law.shape(years_since(year, len(discounts)))
    if isinstance(law, Relief):
        return Relieved(path, law.gain_at(before, rows), shape, discounts)
    return Renewed(law.start.at(before, rows), law.rate.at(before, rows), shape, discounts, worst)
