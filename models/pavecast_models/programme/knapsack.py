"""The choice itself: one option for each road, with the most benefit within the limits."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pavecast_models.programme.problem import Funds, Problem
from pavecast_models.programme.sequences import Options

ROUNDING = 1e-12  # of a limit: what summing in another order may add


@dataclass(frozen=True)
class Knapsack:
    """Options are in order of road, and each road's first has no benefit and costs nothing."""

    first: np.ndarray  # for each road, and one past the last
    benefit: np.ndarray
    spending: sparse.csr_array  # by option and account
    draws: np.ndarray  # by limit and account
    limits: np.ndarray

    @classmethod
    def of(cls, problem: Problem, options: Options, funds: Funds) -> Knapsack:
        """With limits of 0."""
        draws = funds.draws(problem.years)
        works = np.flatnonzero(options.year).astype(np.int32)
        road, treatment = options.road[works], options.treatment[works]

        last = sparse.csr_array((len(options.road), len(draws)))
        for fund, covers in enumerate(funds.covers):
            paid = covers[treatment, road]
            account = fund * problem.years + options.year[works[paid]].astype(np.int32) - 1
            cost = problem.costs[treatment[paid], road[paid]]
            last += sparse.csr_array((cost, (works[paid], account)), shape=last.shape)

        spending, ancestor = last, options.parent
        for _ in range(options.deepest - 1):
            spending, ancestor = spending + last[ancestor], options.parent[ancestor]
        return cls(options.first, options.benefit, spending, draws, np.zeros(len(draws)))

    @property
    def nothing(self) -> np.ndarray:
        return self.first[:-1]

    def road_of(self, options: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.first, options, side="right") - 1

    def for_each_option(self, by_road: np.ndarray) -> np.ndarray:
        return np.repeat(by_road, np.diff(self.first))

    def within(self, limits: np.ndarray) -> Knapsack:
        """An option with a work that could not be paid for even alone is never the best."""
        room = self.room(limits) * (1 + ROUNDING)
        benefit, spending = self.benefit, self.spending
        if spending.data.max(initial=0) > room.min():
            too_dear = np.flatnonzero(spending.data > room[spending.indices])
            benefit = benefit.copy()
            benefit[np.searchsorted(spending.indptr, too_dear, side="right") - 1] = -np.inf
        return replace(self, benefit=benefit, limits=limits)

    def room(self, slack: np.ndarray) -> np.ndarray:
        """The most that each account alone could take."""
        return np.where(self.draws > 0, slack[:, None], np.inf).min(axis=0)

    def among(self, options: np.ndarray) -> Knapsack:
        """Only these options, which are in order and include the first of each of their roads."""
        first = np.unique(np.searchsorted(options, self.first))
        kept = {"benefit": self.benefit[options], "spending": self.spending[options]}
        return replace(self, first=first, **kept)

    def priced(self, prices: np.ndarray) -> np.ndarray:
        """Each option's cost in benefit, at a price for each limit."""
        return self.spending @ (prices @ self.draws)

    def best(self, values: np.ndarray) -> np.ndarray:
        """Each road's first option of the highest value."""
        highest = np.maximum.reduceat(values, self.nothing)
        found = np.flatnonzero(values == self.for_each_option(highest))
        return found[np.searchsorted(found, self.nothing)]

    def used(self, options: np.ndarray) -> np.ndarray:
        """What these options together take from each limit."""
        return self.draws @ self.spending[options].sum(axis=0)

    def fits(self, choice: np.ndarray) -> bool:
        return bool((self.used(choice) <= self.limits * (1 + ROUNDING)).all())

    def total(self, choice: np.ndarray) -> float:
        return float(self.benefit[choice].sum())
