"""The usual rules, which choose a year at a time, among the same options as the optimiser."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pavecast_models.programme.knapsack import ROUNDING, Knapsack
from pavecast_models.programme.problem import Funds, Problem
from pavecast_models.programme.sequences import Options

# From a year's possible works, as their roads, gains, costs and needs, to the order of trying them.
Rule = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def worst_first(
    road: np.ndarray, gain: np.ndarray, cost: np.ndarray, need: np.ndarray
) -> np.ndarray:
    """The worst roads get the treatment that suits them best for its cost, then any better one."""
    ranked = np.lexsort((cost / gain, road, -need))
    is_first = np.diff(road[ranked], prepend=-1) != 0
    return np.r_[ranked[is_first], ranked[~is_first]]


def yearly_greedy(
    road: np.ndarray, gain: np.ndarray, cost: np.ndarray, need: np.ndarray
) -> np.ndarray:
    """By incremental benefit over cost, so that a dearer treatment may replace a cheaper."""
    place = np.unique(road, return_inverse=True)[1]
    held_gain, held_cost = np.zeros((2, len(road)))
    price = np.full(len(road), np.inf)  # of a unit of benefit, at which each is taken

    # Each round takes each road one step along the frontier of its gains against their costs.
    while len(rest := np.flatnonzero(gain > held_gain[place])):
        step = (cost[rest] - held_cost[place[rest]]) / (gain[rest] - held_gain[place[rest]])
        order = np.lexsort((step, place[rest]))
        order = order[np.diff(place[rest][order], prepend=-1) != 0]
        taken = rest[order]
        price[taken] = step[order]
        held_gain[place[taken]], held_cost[place[taken]] = gain[taken], cost[taken]
    return np.lexsort((cost / gain, price))


def year_by_year(
    rule: Rule, problem: Problem, options: Options, funds: Funds, knapsack: Knapsack
) -> np.ndarray:
    choice = options.nothing.copy()
    for year, possible in options.by_year.items():
        possible = possible[options.parent[possible] == choice[options.road[possible]]]
        road, treatment = options.road[possible], options.treatment[possible]
        gain, cost = options.gain(possible), problem.costs[treatment, road]
        order = rule(road, gain, cost, options.need[possible])

        slack = knapsack.limits * (1 + ROUNDING / 2) - knapsack.used(choice)
        room = knapsack.room(slack)[year - 1 :: problem.years]
        charges = (cost * funds.covers[:, treatment, road]).T
        taken = order[_taken_in_turn(road[order], gain[order], charges[order], room)]
        choice[road[taken]] = possible[taken]
    return choice


def _taken_in_turn(
    roads: np.ndarray, gains: np.ndarray, charges: np.ndarray, room: np.ndarray
) -> np.ndarray:
    """Each work that fits, in place of any that its road has with less gain."""
    held: dict[int, tuple[int, float, float]] = {}
    left, costs = room.copy(), charges[:, 0].tolist()
    total_left = float(left[0])
    for place, (road, gain) in enumerate(zip(roads.tolist(), gains.tolist(), strict=True)):
        old_place, old_gain, old_cost = held.get(road, (None, 0.0, 0.0))
        if gain <= old_gain or costs[place] - old_cost > total_left:
            continue

        after = left - charges[place] + (0 if old_place is None else charges[old_place])
        if after.min() >= 0:
            held[road], left, total_left = (place, gain, costs[place]), after, float(after[0])
    return np.array([place for place, _, _ in held.values()], dtype=int)
