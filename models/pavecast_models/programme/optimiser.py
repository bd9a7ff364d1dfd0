"""List a problem's options once, and choose among them for any budget."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pavecast_models.programme.knapsack import Knapsack
from pavecast_models.programme.prices import find_prices
from pavecast_models.programme.problem import Funds, Problem
from pavecast_models.programme.rounding import filled, polished, rounded_down
from pavecast_models.programme.sequences import list_options
from pavecast_models.programme.yardsticks import Rule, year_by_year

# How near the bound comes to that of the linear programme, as a share of it.
EXACT, CLOSE, ROUGH = 1e-8, 5e-5, 1e-3
FEW_OPTIONS = 2_000  # up to this many, the bound is exact and the integer programme always runs
GOOD_ENOUGH = 2e-3  # a gap that is not worth an integer programme


@dataclass(frozen=True)
class Plan:
    choice: np.ndarray  # an option for each road
    benefit: float
    bound: float | None = None  # no plan within the same limits has more benefit
    prices: np.ndarray | None = None  # by fund and year: the benefit of one more unit of money


class Optimiser:
    """`money` is by fund and year. The same problem and money always give the same plan."""

    def __init__(self, problem: Problem, funds: Funds) -> None:
        self.problem, self.funds = problem, funds
        self.options = list_options(problem)
        self._knapsack = Knapsack.of(problem, self.options, funds)

    def unlimited(self) -> Plan:
        choice = self._knapsack.best(self.options.benefit)
        benefit = self._knapsack.total(choice)
        return Plan(
            choice, benefit, benefit, np.zeros((len(self.funds.covers), self.problem.years))
        )

    def by_rule(self, rule: Rule, money: np.ndarray) -> Plan:
        knapsack = self._knapsack.within(self.funds.limits(money))
        choice = year_by_year(rule, self.problem, self.options, self.funds, knapsack)
        return Plan(choice, knapsack.total(choice))

    def best(self, money: np.ndarray, rivals: Sequence[Plan] = (), quick: bool = False) -> Plan:
        """Never behind any of `rivals` that keeps within the money. `quick` allows a wider gap."""
        knapsack = self._knapsack.within(self.funds.limits(money))
        choice = knapsack.best(knapsack.benefit)
        if knapsack.fits(choice):
            return Plan(
                choice, knapsack.total(choice), knapsack.total(choice), np.zeros(money.shape)
            )

        is_small = len(knapsack.benefit) <= FEW_OPTIONS
        priced = find_prices(knapsack, ROUGH if quick else EXACT if is_small else CLOSE)
        cost = knapsack.priced(priced.prices)
        choice = filled(knapsack, rounded_down(knapsack, priced.mixed), cost)
        for rival in rivals:
            if rival.benefit > knapsack.total(choice) and knapsack.fits(rival.choice):
                choice = filled(knapsack, rival.choice, cost)

        gap = priced.bound - knapsack.total(choice)
        if not quick and gap > (EXACT if is_small else GOOD_ENOUGH) * priced.bound:
            choice = filled(knapsack, polished(knapsack, choice, cost, gap), cost)

        benefit, prices = knapsack.total(choice), priced.prices @ knapsack.draws
        bound = priced.bound * (1 + 1e-12)  # its sum is taken in another order than the benefit's
        return Plan(choice, benefit, bound, prices.reshape(money.shape))
