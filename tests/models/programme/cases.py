"""Seeded problems, and their sequences worked out one road at a time in plain Python."""

from itertools import product

import numpy as np

from pavecast_models.effects.laws import Line, Relief, Renewal
from pavecast_models.programme.problem import Funds, Problem, Treatment

WORST = (4.0, 6.0)


def problem_of(seed, roads=4, years=3, after=4):
    rng = np.random.default_rng(seed)
    start, rate = rng.uniform(0.2, 2.5, (2, 1, roads)), rng.uniform(0.02, 0.3, (2, 1, roads))
    wear = np.minimum(start + rate * np.arange(years + after + 1)[:, None], 4.0)
    length = rng.uniform(0.3, 2, roads)
    seal = Treatment(
        cost=np.round(20 * length),
        laws=[None, Relief(Line(0.1, 0.3), lasts_yr=5)],
        allowed=rng.random(roads) < 0.9,
        min_gap_yr=max(2, years // 2),
        wear_tests={0: lambda wear: wear <= 2.2},
    )
    overlay = Treatment(
        cost=np.round(90 * length),
        laws=[Renewal(Line(0.3, 0.25), Line(0.05, 0.03)), Renewal(Line(0.1), Line(1.2), 1.5, 6)],
        allowed=np.ones(roads, bool),
        heaviness=1,
        min_gap_yr=max(2, years - 2),
        renews=True,
        wear_tests={0: lambda wear: wear >= 0.9},
        age_test=lambda age: age >= 2,
    )
    laid = -rng.integers(0, 12, roads).astype(float)
    return Problem(
        wear=wear,
        worst=np.array(WORST),
        severity=np.array([[0.5], [0.05]]) * np.ones(roads),
        weight=length * rng.uniform(0.5, 2, roads),
        last_work=np.array([laid, laid]),
        free_from=rng.choice([1, 1, 1, 2], roads),
        laid=laid,
        treatments=[seal, overlay],
        years=years,
        discount_pct=4,
    )


def funds_of(problem, carry_over=False, parts=False):
    """With `parts`, every second road has a budget of its own, and so have the seals."""
    covers = np.ones((3, len(problem.treatments), len(problem)), bool)
    covers[1, :, ::2] = covers[2, 1:] = False
    return Funds(covers if parts else covers[:1], carry_over)


def money_of(problem, funds, budget):
    return np.outer([1, 0.6, 0.3][: len(funds.covers)], np.full(problem.years, float(budget)))


def benefit_by_hand(problem, road, sequence):
    """`sequence` has a treatment or None for each year. None where it breaks a rule."""
    wear = problem.wear[:, :, road].tolist()
    years = range(len(wear[0]))
    last, laid = problem.last_work[:, road].tolist(), problem.laid[road]
    free_from, benefit = problem.free_from[road], 0.0
    for year, number in enumerate(sequence, 1):
        if number is None:
            continue
        work = problem.treatments[number]
        if (
            not work.allowed[road]
            or year < free_from
            or year - last[work.heaviness] < work.min_gap_yr
            or not all(test(wear[each][year]) for each, test in work.wear_tests.items())
            or (work.age_test and not work.age_test(year - laid))
        ):
            return None

        gain = 0.0
        for measure, law in enumerate(work.laws):
            before = wear[measure][year]
            for later in years[year:] if law else ():
                new = _wear_after(law, before, wear[measure][later], later - year + 0.5)
                new = min(new, WORST[measure])
                gain += problem.severity[measure, road] * (wear[measure][later] - new) / 1.04**later
                wear[measure][later] = new
        if gain <= 0:
            return None

        benefit += problem.weight[road] * gain
        last[: work.heaviness + 1] = [year] * (work.heaviness + 1)
        laid, free_from = year if work.renews else laid, year + problem.min_gap_yr
    return benefit


def _wear_after(law, before, untreated, age):
    if isinstance(law, Relief):
        gain = min(law.gain.constant + law.gain.carry * before, before)
        return untreated - gain * max(1 - age / law.lasts_yr, 0)

    longest = law.longest_yr
    shape = longest * min(age / longest, 1) ** law.power + law.power * max(age - longest, 0)
    rate = law.rate.constant + law.rate.carry * before
    return law.start.constant + law.start.carry * before + rate * shape


def spending_by_hand(problem, funds, road, sequence):
    spent = np.zeros((len(funds.covers), problem.years))
    for year, number in enumerate(sequence):
        if number is not None:
            spent[:, year] = problem.treatments[number].cost[road] * funds.covers[:, number, road]
    return spent.cumsum(axis=1) if funds.carry_over else spent


def allowed_by_hand(problem, road):
    """Each sequence that keeps the rules, and its benefit."""
    every = product([None, *range(len(problem.treatments))], repeat=problem.years)
    found = {sequence: benefit_by_hand(problem, road, sequence) for sequence in every}
    return {sequence: benefit for sequence, benefit in found.items() if benefit is not None}


def sequences_of(optimiser, plan):
    found = [[None] * optimiser.problem.years for _ in range(len(optimiser.problem))]
    works = optimiser.options.works(optimiser.options.steps(plan.choice))
    for road, year, treatment in zip(*works, strict=True):
        assert found[road][year - 1] is None
        found[road][year - 1] = treatment
    return found
