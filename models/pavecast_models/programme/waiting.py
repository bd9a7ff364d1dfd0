"""What a plan leaves undone: why each road gets no work in a year, and what the rest would cost."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pavecast_models.effects.laws import LEAD_YR, Relief
from pavecast_models.programme.optimiser import Optimiser, Plan
from pavecast_models.programme.playing import play, with_gaps_from
from pavecast_models.programme.problem import Problem, Works

# From the furthest from being chosen to the nearest.
CAUSES = ("not_eligible", "too_soon", "no_benefit", "too_costly", "budget", "left_over")


@dataclass(frozen=True)
class Passed:
    """One year. Each array has a value for each road, and the last three for its best offer."""

    cause: np.ndarray  # a place in `CAUSES`
    treatment: np.ndarray
    unit_cost: np.ndarray  # of its benefit
    cut_off: np.ndarray  # the unit cost at which the year's money runs out


def cut_offs(optimiser: Optimiser, plan: Plan, works: Works) -> np.ndarray:
    """The most that a unit of benefit may cost, in the funds that would pay for each work."""
    assert plan.prices is not None
    covers = optimiser.funds.covers[:, works.treatment, works.road]
    price = (plan.prices[:, works.year - 1] * covers).sum(axis=0)
    return np.divide(1, price, out=np.full(len(price), np.inf), where=price > 0)


def passed_over(optimiser: Optimiser, plan: Plan, money: np.ndarray) -> Iterator[Passed]:
    """For each year in turn. It says nothing useful of a road that has work in that year."""
    problem, options, funds = optimiser.problem, optimiser.options, optimiser.funds
    steps, so_far = options.steps(plan.choice), options.nothing.copy()
    works, everyone = options.works(steps), np.arange(len(problem))
    wear = play(problem, works, problem.years).wear
    room = funds.limits(money).reshape(money.shape)

    for year in range(1, problem.years + 1):
        # Until an offer says more: 0 if nothing suits it, 1 if it is too soon, and else 2.
        then = with_gaps_from(problem, works.only(works.year < year))
        cause = np.zeros_like(everyone)
        for each in problem.treatments:
            suited = each.suits(everyone, wear[:, year], year - then.laid)
            cause = np.maximum(cause, suited * (1 + then.is_rested(each, everyone, year)))

        offers = options.by_year.get(year, steps[:0])
        offers = offers[options.parent[offers] == so_far[options.road[offers]]]
        offered = options.works(offers)
        cost = problem.costs[offered.treatment, offered.road]
        charges = cost * funds.covers[:, offered.treatment, offered.road]
        unit_cost, cut_off = cost / options.gain(offers), cut_offs(optimiser, plan, offered)
        is_affordable = (charges <= room[:, year - 1, None]).all(axis=0)
        own_cause = CAUSES.index("too_costly") + is_affordable * (1 + (unit_cost <= cut_off))

        order = np.lexsort((unit_cost, -own_cause, offered.road))
        best = order[np.diff(offered.road[order], prepend=-1) != 0]
        roads, details = offered.road[best], np.zeros((3, len(problem)))
        cause[roads] = own_cause[best]
        details[:, roads] = offered.treatment[best], unit_cost[best], cut_off[best]
        yield Passed(cause, details[0].astype(int), details[1], details[2])

        done = steps[works.year == year]
        so_far[options.road[done]] = done


def mending_cost(
    problem: Problem, rows: np.ndarray, wear: np.ndarray, age_yr: np.ndarray, triggers: np.ndarray
) -> np.ndarray:
    """For some roads in a state: the cheapest treatment that suits each, gaps aside, and brings it
    within its `triggers`; or else the one that brings it nearest. 0 where none suits it."""
    excess, cost = np.full(len(rows), np.inf), np.zeros(len(rows))
    for treatment, laws in zip(problem.treatments, problem.laws, strict=True):
        after = wear.copy()
        for measure, law in enumerate(laws):
            if isinstance(law, Relief):
                after[measure] -= law.gain_at(wear[measure], rows) * law.shape(np.array(LEAD_YR))
            elif law:
                after[measure] = law.start.at(wear[measure], rows)

        left = (problem.severity[:, rows] * np.maximum(after - triggers[:, None], 0)).sum(axis=0)
        is_better = (left < excess) | ((left == excess) & (treatment.cost[rows] < cost))
        is_better &= treatment.suits(rows, wear, age_yr)
        excess, cost = np.where(is_better, [left, treatment.cost[rows]], [excess, cost])
    return cost
