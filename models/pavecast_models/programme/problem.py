"""The roads, the treatments and the rules. Year 0 is the last survey's; work starts in year 1."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pavecast_models.effects.laws import Inputs, Law, Rows

Test = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Treatment:
    """Its arrays have a value for each road."""

    cost: np.ndarray
    laws: Sequence[Law | None]  # for each measure; None leaves it as it was
    allowed: np.ndarray  # by all that no work changes
    heaviness: int = 0
    min_gap_yr: int = 1  # since the last work that was at least as heavy
    renews: bool = False  # whether the surface's age starts again
    wear_tests: Mapping[int, Test] = field(default_factory=dict)  # by measure
    age_test: Test | None = None
    inputs: Mapping[str, float] = field(default_factory=dict)  # its own, for the laws

    def suits(self, rows: Rows, wear: np.ndarray, age_yr: np.ndarray) -> np.ndarray:
        """Whether some roads qualify, gaps aside, at this wear by measure and this age."""
        suited = self.allowed[rows].copy()
        for measure, test in self.wear_tests.items():
            suited &= test(wear[measure])
        return suited & self.age_test(age_yr) if self.age_test else suited


@dataclass(frozen=True)
class Problem:
    """Each array's last axis is the roads."""

    wear: np.ndarray  # by measure and year, with no further work; it runs past the last year
    worst: np.ndarray  # the most wear of each measure
    severity: np.ndarray  # by measure: what a unit of its wear takes from the road's condition
    weight: np.ndarray  # the benefit of a unit of condition for a year
    last_work: np.ndarray  # by heaviness: the year of the last work at least so heavy, or -inf
    free_from: np.ndarray  # the first year in which any work may be planned
    laid: np.ndarray  # the year of its surface
    treatments: Sequence[Treatment]
    years: int
    discount_pct: float = 0.0
    min_gap_yr: int = 1  # between any two planned works
    inputs: Inputs = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.weight)

    @cached_property
    def discounts(self) -> np.ndarray:
        return (1 + self.discount_pct / 100) ** -np.arange(self.wear.shape[1], dtype=float)

    @cached_property
    def costs(self) -> np.ndarray:
        """By treatment and road."""
        return np.array([treatment.cost for treatment in self.treatments], dtype=float)

    @cached_property
    def laws(self) -> list[list[Law | None]]:
        """By treatment and measure, with the roads' inputs worked in."""
        found = []
        for treatment in self.treatments:
            own = {name: np.full(len(self), value) for name, value in treatment.inputs.items()}
            inputs = {**self.inputs, **own}
            found.append([law and law.for_roads(inputs, len(self)) for law in treatment.laws])
        return found

    def is_rested(self, treatment: Treatment, rows: Rows, year: int | np.ndarray) -> np.ndarray:
        """Whether the work done before the plan leaves the gaps that a treatment needs."""
        since = year - self.last_work[treatment.heaviness, rows]
        return (since >= treatment.min_gap_yr) & (year >= self.free_from[rows])


class Works(NamedTuple):
    """Each array has a value for each work. A road has at most one in a year."""

    road: np.ndarray
    year: np.ndarray
    treatment: np.ndarray

    def only(self, keep: np.ndarray) -> Works:
        return Works(self.road[keep], self.year[keep], self.treatment[keep])


@dataclass(frozen=True)
class Funds:
    """Budgets that each cover some of the work. The first covers all of it.

    An account is one fund's year, and they are numbered fund by fund.
    """

    covers: np.ndarray  # by fund, treatment and road
    carry_over: bool = False

    def draws(self, years: int) -> np.ndarray:
        """Which accounts count against each limit: its own, and with carry-over earlier ones."""
        one = np.tri(years) if self.carry_over else np.eye(years)
        return np.kron(np.eye(len(self.covers)), one)

    def limits(self, money: np.ndarray) -> np.ndarray:
        """From the money by fund and year, which is negative where too much is already promised."""
        return np.maximum(money.cumsum(axis=1) if self.carry_over else money, 0).ravel()
