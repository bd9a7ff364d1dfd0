"""Put a price on each limit, at which the roads' own best options just use it up.

This is Dantzig-Wolfe decomposition, as Zhang, Fu, Gu, Ouyang and Hu (2017) apply it to pavements.
Any prices give a bound on the best plan: the limits' worth, plus each road's best benefit net of
its priced costs. A master programme mixes the plans found so far, and its duals are the next
prices, held within a box around the best yet so that they do not swing.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pavecast_models.errors import FitError
from pavecast_models.programme.knapsack import Knapsack

BLOCKS = 24  # of roads, whose plans the master mixes separately
MOST_ROUNDS, MOST_SHORTLISTS = 150, 8
SMALL = 60_000  # options; more are priced on a sample of roads first, and then on a shortlist
REACH = 0.04  # a shortlist has the options that a change of prices by this share could favour


@dataclass(frozen=True)
class Priced:
    prices: np.ndarray
    bound: float
    mixed: np.ndarray  # options among which a fractional plan comes within the tolerance of it


def find_prices(knapsack: Knapsack, tolerance: float) -> Priced:
    if len(knapsack.benefit) <= SMALL:
        return _decomposed(knapsack, _flat_prices(knapsack), 1.0, tolerance)

    prices, reach = _sample_prices(knapsack), REACH
    listed = np.zeros(len(knapsack.benefit), dtype=bool)
    listed[knapsack.nothing] = True
    best, found = Priced(prices, np.inf, knapsack.nothing), None
    for _ in range(MOST_SHORTLISTS):
        cost = knapsack.priced(prices)
        net = knapsack.benefit - cost
        choice = knapsack.best(net)
        if (bound := net[choice].sum() + prices @ knapsack.limits) < best.bound:
            best = replace(best, prices=prices, bound=bound)
        if found and best.bound - found.bound <= tolerance * best.bound:
            break

        listed |= net + reach * cost >= knapsack.for_each_option((net - reach * cost)[choice])
        shortlist = np.flatnonzero(listed)
        found = _decomposed(knapsack.among(shortlist), best.prices, REACH, tolerance)
        best, prices = replace(best, mixed=shortlist[found.mixed]), found.prices
    return best


def _flat_prices(knapsack: Knapsack) -> np.ndarray:
    unlimited = knapsack.best(knapsack.benefit)
    average = knapsack.total(unlimited) / max(knapsack.used(unlimited).sum(), 1e-300)
    return np.full(len(knapsack.limits), average)


def _sample_prices(knapsack: Knapsack) -> np.ndarray:
    roads, share = len(knapsack.nothing), SMALL / len(knapsack.benefit)
    drawn = np.random.default_rng(0).permutation(roads) <= share * roads
    sample = knapsack.among(np.flatnonzero(knapsack.for_each_option(drawn)))
    sample = replace(sample, limits=knapsack.limits * drawn.mean())
    return _decomposed(sample, _flat_prices(knapsack), 1.0, 1e-3).prices


@dataclass
class _Master:
    """Each round adds a column for each block: its roads' best options at that round's prices."""

    knapsack: Knapsack
    block: np.ndarray  # of each road
    choices: list[np.ndarray] = field(default_factory=list)
    benefits: list[np.ndarray] = field(default_factory=list)
    uses: list[np.ndarray] = field(default_factory=list)

    def add(self, prices: np.ndarray) -> float:
        """Returns the bound at these prices."""
        knapsack, count = self.knapsack, self.block.max() + 1
        net = knapsack.benefit - knapsack.priced(prices)
        choice = knapsack.best(net)
        paid, accounts = knapsack.spending[choice], len(knapsack.limits)
        cells = np.repeat(self.block, np.diff(paid.indptr)) * accounts + paid.indices
        spent = np.bincount(cells, paid.data, count * accounts).reshape(count, accounts)

        self.choices.append(choice.astype(np.int32))
        self.benefits.append(np.bincount(self.block, knapsack.benefit[choice]))
        self.uses.append(knapsack.draws @ spent.T)
        return float(net[choice].sum() + prices @ knapsack.limits)

    def solve(
        self, size: float, box: tuple[np.ndarray, np.ndarray] | None
    ) -> tuple[float, np.ndarray, np.ndarray, bool]:
        """Its value, prices and weights, and whether the box held the prices back.

        The box is the right to sell money at its lower prices, and to buy it at its higher.
        """
        limits, count, rounds = self.knapsack.limits, self.block.max() + 1, len(self.choices)
        money = np.where(limits > 0, limits, max(limits.max(), 1.0))
        gains, uses = np.concatenate(self.benefits), np.hstack(self.uses) / money[:, None]
        one_each = np.tile(np.eye(count), rounds)
        if box:
            gains = np.r_[gains, box[0] * money, -box[1] * money]
            uses = np.hstack([uses, np.eye(len(limits)), -np.eye(len(limits))])
            one_each = np.hstack([one_each, np.zeros((count, 2 * len(limits)))])

        matrix = sparse.csc_array(np.vstack([uses, one_each]))
        sides = np.r_[limits / money, np.ones(count)]
        result = linprog(-gains / size, matrix, sides, options={"presolve": False})
        if not result.success:
            raise FitError(f"The programme's prices could not be found: {result.message}")

        prices = np.maximum(-result.ineqlin.marginals[: len(limits)], 0) * size / money
        weights, trades = np.split(result.x, [rounds * count])
        is_held = bool(np.abs(gains[len(weights) :]) @ trades > 1e-9 * size)
        return -result.fun * size, prices, weights.reshape(rounds, count), is_held


def _decomposed(knapsack: Knapsack, centre: np.ndarray, reach: float, tolerance: float) -> Priced:
    """`reach` is the box's first half-width, as a share of the prices."""
    blocks = max(BLOCKS, len(knapsack.limits))
    master = _Master(knapsack, np.arange(len(knapsack.nothing)) % blocks)
    bound, least = master.add(centre), 1e-3 * _flat_prices(knapsack)
    if bound <= 0:
        return Priced(centre, 0.0, knapsack.nothing)

    for _ in range(MOST_ROUNDS):
        width = reach * np.maximum(centre, np.maximum(centre.mean() / 2, least))
        box = np.maximum(centre - width, 0), centre + width
        value, prices, weights, is_held = master.solve(bound, box)
        hoped = bound - value
        if hoped <= tolerance * bound and not is_held:
            break

        gained = bound - master.add(prices)
        if gained > 0:
            centre, bound = prices, bound - gained
        if bound <= 0:
            return Priced(centre, 0.0, knapsack.nothing)
        if is_held and (gained > hoped / 2 or hoped <= tolerance * bound):
            reach *= 2
        elif gained < 0:
            reach *= 0.6
    else:
        weights = master.solve(bound, None)[2]

    # A block whose weights fall short of 1 does nothing for the rest.
    idle = 1 - weights.sum(axis=0)
    mixed = [
        choice[(share > 1e-9)[master.block]]
        for choice, share in zip(
            [knapsack.nothing, *master.choices], [idle, *weights], strict=False
        )
    ]
    return Priced(centre, bound, np.unique(np.concatenate(mixed)))
