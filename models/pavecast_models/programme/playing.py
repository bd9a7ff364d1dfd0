"""Play some works out, year by year, and see what becomes of each road."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pavecast_models.effects.laws import LEAD_YR, Relief
from pavecast_models.programme.problem import Problem, Works


@dataclass(frozen=True)
class Played:
    """The first four are by measure, year and road. Each year shows that year's work."""

    wear: np.ndarray
    relief: np.ndarray  # how much lower it is for light work on the surface
    renewed_by: np.ndarray  # the treatment of its latest renewal; -1 for none
    renewed_in: np.ndarray
    before: np.ndarray  # by measure and work
    benefit: np.ndarray  # that each work adds to the earlier ones, within the years played


def play(problem: Problem, works: Works, last_year: int | None = None) -> Played:
    """By default, as far as the problem's wear runs."""
    wear = problem.wear[:, : None if last_year is None else last_year + 1].copy()
    relief, count = np.zeros(wear.shape), len(problem.treatments)
    renewed_by, renewed_in = np.full((2, *wear.shape), -1, dtype=np.int16)
    before, gain = np.zeros((len(wear), len(works.road))), np.zeros(len(works.road))

    keys = works.year * count + works.treatment
    for key in np.unique(keys):
        (year, treatment), places = divmod(int(key), count), np.flatnonzero(keys == key)
        rows, ages = works.road[places], np.arange(wear.shape[1] - year)[:, None] + LEAD_YR
        before[:, places] = wear[:, year, rows]
        for measure, law in enumerate(problem.laws[treatment]):
            if law is None:
                continue

            cells = (slice(year, None), rows)
            old = wear[measure][cells]
            if isinstance(law, Relief):
                new = old - law.gain_at(old[0], rows) * law.shape(ages)
                relief[measure][cells] += old - new
            else:
                new = law.start.at(old[0], rows) + law.rate.at(old[0], rows) * law.shape(ages)
                new = np.minimum(new, problem.worst[measure])
                relief[measure][cells] = 0
                renewed_by[measure][cells], renewed_in[measure][cells] = treatment, year

            wear[measure][cells] = new
            discounts = problem.discounts[year : wear.shape[1]]
            gain[places] += problem.severity[measure, rows] * (discounts @ (old - new))
    return Played(wear, relief, renewed_by, renewed_in, before, gain * problem.weight[works.road])


def following(problem: Problem, works: Works) -> Problem:
    """The problem that is left once these works are settled. Other work must come after them."""
    if not len(works.road):
        return problem
    return replace(with_gaps_from(problem, works), wear=play(problem, works).wear)


def with_gaps_from(problem: Problem, works: Works) -> Problem:
    """The same problem, with its gaps and ages counted from these works too."""
    last_work, free_from, laid = (
        each.astype(float) for each in (problem.last_work, problem.free_from, problem.laid)
    )
    np.maximum.at(free_from, works.road, works.year + problem.min_gap_yr)
    for number, treatment in enumerate(problem.treatments):
        road, year = (each[works.treatment == number] for each in (works.road, works.year))
        for lighter in last_work[: treatment.heaviness + 1]:
            np.maximum.at(lighter, road, year)
        if treatment.renews:
            np.fmax.at(laid, road, year)

    return replace(problem, last_work=last_work, free_from=free_from, laid=laid)
