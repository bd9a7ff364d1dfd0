"""List each road's options: every sequence of works that the rules allow, with its benefit.

What a work does depends on all the works before it, so the options form a tree, which is grown one
work deeper at a time. A work that would bring no benefit is not offered.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from pavecast_models.programme.paths import Path, Untreated, some, treated, untreated
from pavecast_models.programme.problem import Problem, Works

# The most that one depth of the tree may try, as sequences and as pairs of a sequence and a road.
MOST_SEQUENCES, MOST_OPTIONS = 6_000, 16_000_000

Step = tuple[int, int]  # a year and a treatment


@dataclass(frozen=True)
class Options:
    """In order of road. A road's first is to do nothing; each other adds a work to its `parent`."""

    first: np.ndarray  # for each road, and one past the last
    road: np.ndarray
    parent: np.ndarray
    year: np.ndarray  # of the work that it adds; 0 for none
    treatment: np.ndarray
    benefit: np.ndarray  # of the whole sequence
    need: np.ndarray  # how worn the road is just before that work
    deepest: int  # the most works in any sequence

    # Where the tree was too large: for a road's nth work, the step between the years that were
    # tried, or 0 where none was.
    strides: dict[int, int]

    @property
    def nothing(self) -> np.ndarray:
        return self.first[:-1]

    @cached_property
    def by_year(self) -> dict[int, np.ndarray]:
        years = range(1, int(self.year.max(initial=0)) + 1)
        return {year: np.flatnonzero(self.year == year).astype(np.int32) for year in years}

    def gain(self, options: np.ndarray) -> np.ndarray:
        """The benefit that each adds with its last work."""
        return self.benefit[options] - self.benefit[self.parent[options]]

    def steps(self, choice: np.ndarray) -> np.ndarray:
        """The chosen options and their ancestors: one for each work, by road and year."""
        found = [choice[:0]]
        while len(choice := choice[self.year[choice] > 0]):
            found.append(choice)
            choice = self.parent[choice]
        return np.sort(np.concatenate(found))

    def works(self, steps: np.ndarray) -> Works:
        return Works(*(each[steps].astype(int) for each in (self.road, self.year, self.treatment)))


@dataclass(frozen=True)
class _Node:
    """One sequence, and the roads that may have it."""

    steps: tuple[Step, ...]
    rows: np.ndarray
    rank: np.ndarray  # among each road's options
    parent_rank: np.ndarray
    benefit: np.ndarray
    need: np.ndarray


def list_options(problem: Problem) -> Options:
    count = len(problem)
    zeros = np.zeros(count, np.int32)
    root = _Node((), np.arange(count, dtype=np.int32), zeros, zeros, zeros * 0.0, zeros * 0.0)
    starts = [untreated(wear, problem.discounts) for wear in problem.wear]

    nodes, newest, counts = [root], [root], np.ones(count, np.int32)
    strides: dict[int, int] = {}
    while newest:
        depth = len(newest[0].steps) + 1
        stride = _stride(problem, newest) if depth > 1 else 1
        if stride != 1:
            strides[depth] = stride
        if not stride:
            break
        newest = [
            child for node in newest for child in _children(problem, starts, node, stride, counts)
        ]
        nodes += newest
    return _in_order(nodes, counts, strides)


def _next_steps(problem: Problem, steps: tuple[Step, ...], stride: int) -> list[Step]:
    """Those that keep their gaps from the sequence's own works."""
    found = []
    for number, treatment in enumerate(problem.treatments):
        earliest = steps[-1][0] + problem.min_gap_yr if steps else 1
        for year, earlier in steps:
            if problem.treatments[earlier].heaviness >= treatment.heaviness:
                earliest = max(earliest, year + treatment.min_gap_yr)

        # The middle of each stride, since a road seldom qualifies as soon as it may be treated.
        skipped = min(stride - 1, max(problem.years - earliest, 0)) // 2
        found += [(year, number) for year in range(earliest + skipped, problem.years + 1, stride)]
    return sorted(found)


def _stride(problem: Problem, nodes: list[_Node]) -> int:
    sizes = np.array([len(node.rows) for node in nodes])
    for stride in range(1, problem.years + 1):
        tried = np.array([len(_next_steps(problem, node.steps, stride)) for node in nodes])
        if tried.sum() <= MOST_SEQUENCES and tried @ sizes <= MOST_OPTIONS:
            return stride
    return 0


def _after(problem: Problem, paths: list[Path], rows: np.ndarray, step: Step) -> list[Path]:
    year, treatment = step
    return [
        treated(path, law, rows, year, problem.discounts, worst) if law else path
        for path, law, worst in zip(paths, problem.laws[treatment], problem.worst, strict=True)
    ]


def _children(
    problem: Problem, starts: list[Untreated], node: _Node, stride: int, counts: np.ndarray
) -> Iterator[_Node]:
    """`counts` has each road's options so far, and is brought up to date."""
    next_steps = _next_steps(problem, node.steps, stride)
    if not next_steps:
        return

    # Working the paths out again costs less than keeping them for the whole tree.
    paths: list[Path] = [replace(start, rows=node.rows) for start in starts]
    laid, severity = problem.laid[node.rows], problem.severity[:, node.rows]
    for step in node.steps:
        paths = _after(problem, paths, node.rows, step)
        if problem.treatments[step[1]].renews:
            laid = np.full(len(laid), step[0])

    for year, steps in groupby(next_steps, key=lambda step: step[0]):
        wear = np.array([path.at(year) for path in paths])
        totals = np.array([path.total_from(year) for path in paths])
        need = (severity * wear).sum(axis=0).astype(np.float32)
        for step in steps:
            treatment = problem.treatments[step[1]]
            suited = treatment.suits(node.rows, wear, year - laid)
            places = np.flatnonzero(suited & problem.is_rested(treatment, node.rows, year))
            if not len(places):
                continue

            rows, gain = node.rows[places], np.zeros(len(places))
            for measure, law in enumerate(problem.laws[step[1]]):
                if law and (share := severity[measure][places]).any():
                    path, worst = some(paths[measure], places), problem.worst[measure]
                    after = treated(path, law, rows, year, problem.discounts, worst)
                    gain += share * (totals[measure][places] - after.total_from(year))

            helps = (gain > 1e-9) & (problem.weight[rows] > 0)
            if helps.any():
                places, rows = places[helps], rows[helps]
                benefit = node.benefit[places] + problem.weight[rows] * gain[helps]
                ranks = counts[rows], node.rank[places]
                counts[rows] += 1
                yield _Node((*node.steps, step), rows, *ranks, benefit, need[places])


def _in_order(nodes: list[_Node], counts: np.ndarray, strides: dict[int, int]) -> Options:
    first = np.r_[0, np.cumsum(counts)].astype(np.int32)
    kinds = (np.int32, np.int16, np.int16, np.float64, np.float32)
    parent, year, treatment, benefit, need = (np.zeros(first[-1], kind) for kind in kinds)
    for node in nodes:
        start = first[node.rows]
        places = start + node.rank
        parent[places] = start + node.parent_rank
        year[places], treatment[places] = node.steps[-1] if node.steps else (0, 0)
        benefit[places], need[places] = node.benefit, node.need

    road = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    deepest = len(nodes[-1].steps)
    return Options(first, road, parent, year, treatment, benefit, need, deepest, strides)
