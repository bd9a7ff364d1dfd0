"""From prices and a fractional plan to whole works that keep within every limit."""

from __future__ import annotations

import os
import threading
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from pavecast_models.programme.knapsack import ROUNDING, Knapsack

FILLING_OPTIONS, FILLING_ROUNDS = 3_000, 3

# An integer programme is limited by its nodes, since a limit on time would not repeat.
CORE_OPTIONS, MOST_NODES = 400, 200

_OUTPUT_LOCK = threading.Lock()


def rounded_down(knapsack: Knapsack, mixed: np.ndarray) -> np.ndarray:
    """A vertex of the mix, which splits no more roads than there are limits. Those get nothing."""
    road, choice = knapsack.road_of(mixed), knapsack.nothing.copy()
    choice[road] = mixed
    return _chosen_again(knapsack, choice, mixed[np.bincount(road)[road] > 1], whole=False)


def filled(knapsack: Knapsack, choice: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """Spend what is left, on the changes that gain most for their priced `cost`."""
    choice = choice.copy()
    for _ in range(FILLING_ROUNDS):
        better = _affordable_gains(knapsack, choice)
        road = knapsack.road_of(better)
        gain = knapsack.benefit[better] - knapsack.benefit[choice[road]]
        order = _lowest((cost[better] - cost[choice[road]]) / gain, FILLING_OPTIONS)
        better, road = better[order], road[order]

        extra = (knapsack.spending[better] - knapsack.spending[choice[road]]) @ knapsack.draws.T
        slack = knapsack.limits * (1 + ROUNDING / 2) - knapsack.used(choice)
        is_open, start = np.ones(len(better), dtype=bool), 0
        while len(
            fitting := np.flatnonzero(is_open[start:] & (extra[start:] <= slack).all(axis=1))
        ):
            start += fitting[0]
            choice[road[start]] = better[start]
            slack -= extra[start]
            is_open[road == road[start]] = False
        if is_open.all():
            break
    return choice


def _affordable_gains(knapsack: Knapsack, choice: np.ndarray) -> np.ndarray:
    """The options with more benefit than the chosen ones, less those that cost too much in all."""
    everything = np.ones(len(knapsack.limits))
    outlay, left = knapsack.priced(everything), (knapsack.limits - knapsack.used(choice)).sum()
    most = outlay[choice] + left + ROUNDING * knapsack.limits.sum()
    is_better = knapsack.benefit > knapsack.for_each_option(knapsack.benefit[choice])
    return np.flatnonzero(is_better & (outlay <= knapsack.for_each_option(most)))


def polished(knapsack: Knapsack, choice: np.ndarray, cost: np.ndarray, gap: float) -> np.ndarray:
    """Choose again, by an integer programme, among the options that lose least at the prices.

    One that loses more than the `gap` to the bound is in no better plan. So where the rest are few,
    the result is the best of all.
    """
    net = knapsack.benefit - cost
    loss = knapsack.for_each_option(net[knapsack.best(net)]) - net
    loss[choice] = np.inf
    possible = np.flatnonzero(loss <= gap * (1 + 1e-9))
    core = possible[_lowest(loss[possible], CORE_OPTIONS)]
    found = _chosen_again(knapsack, choice, np.union1d(core, choice[knapsack.road_of(core)]), True)
    return max(choice, found, key=knapsack.total)


def _lowest(values: np.ndarray, count: int) -> np.ndarray:
    """The places of the lowest values, in order. Ties go to the earlier place."""
    highest = np.partition(values, count)[count] if len(values) > count else np.inf
    places = np.flatnonzero(values <= highest)
    return places[np.argsort(values[places], kind="stable")][:count]


def _chosen_again(
    knapsack: Knapsack, choice: np.ndarray, options: np.ndarray, whole: bool
) -> np.ndarray:
    """The roads of `options` get the best of them, or nothing. The others keep their choice."""
    choice, road = choice.copy(), knapsack.road_of(options)
    choice[road] = knapsack.nothing[road]
    options, road = (each[knapsack.benefit[options] > 0] for each in (options, road))
    if not len(options):
        return _trimmed(knapsack, choice)

    uses = sparse.csr_array(knapsack.draws) @ knapsack.spending[options].T
    money = max(uses.data.max(initial=0), 1e-300)
    left = np.maximum(knapsack.limits - knapsack.used(choice), 0)
    places = np.unique(road, return_inverse=True)[1], np.arange(len(road))
    benefit = knapsack.benefit[options]
    solve = _quiet_milp if whole else milp
    result = solve(
        -benefit / benefit.mean(),
        constraints=[
            LinearConstraint(uses / money, ub=left / money),
            LinearConstraint(sparse.csr_array((np.ones(len(road)), places)), ub=1),
        ],
        integrality=int(whole),
        bounds=Bounds(0, 1),
        options={"node_limit": MOST_NODES, "mip_rel_gap": 1e-7, "presolve": False},
    )
    if result.x is not None:
        taken = result.x > 1 - 1e-5
        choice[road[taken]] = options[taken]
    return _trimmed(knapsack, choice)


def _quiet_milp(*arguments: Any, **keywords: Any) -> Any:
    """HiGHS now and then prints a line of its own, whatever it is told, which would spoil a CSV."""
    with _OUTPUT_LOCK, ExitStack() as stack:
        with suppress(OSError):  # there may be no standard output
            kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, 1)
            os.dup2(nowhere, 1)
            os.close(nowhere)
        return milp(*arguments, **keywords)


def _trimmed(knapsack: Knapsack, choice: np.ndarray) -> np.ndarray:
    """The solver may pass a limit by its own tolerance. The least work that does so is dropped."""
    while not knapsack.fits(choice):
        broken = knapsack.used(choice) > knapsack.limits * (1 + ROUNDING)
        users = np.flatnonzero(knapsack.spending[choice] @ (broken @ knapsack.draws))
        road = users[np.argmin(knapsack.benefit[choice[users]])]
        choice[road] = knapsack.nothing[road]
    return choice
