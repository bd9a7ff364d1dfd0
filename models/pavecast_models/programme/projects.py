"""Join adjacent short roads into projects, each of which is then planned as one road."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pavecast_models.programme.problem import Problem


def join(length: np.ndarray, continues: np.ndarray, least: float) -> np.ndarray:
    """A project's number for each road. Roads are in order along their routes.

    `continues` says whether a road may share a project with the one before it. A short remainder
    goes to the project before it, so only a whole run that is too short stays short.
    """
    least *= 1 - 1e-9
    begins, so_far, start = ~continues, 0.0, 0
    ends_run = np.r_[~continues[1:], True]
    for road, own in enumerate(length.tolist()):
        if not continues[road] or so_far >= least:
            begins[road], so_far, start = True, 0.0, road
        so_far += own
        if ends_run[road] and so_far < least and continues[start]:
            begins[start] = False
    return np.cumsum(begins) - 1


def as_projects(problem: Problem, project: np.ndarray, length: np.ndarray) -> Problem:
    """A project has its roads' mean condition by length, and keeps the gaps of every one."""
    count = int(project.max(initial=-1)) + 1
    if np.array_equal(project, np.arange(len(problem))):
        return problem

    members = sparse.csr_array((np.ones(len(project)), (project, np.arange(len(project)))))
    shares = members * (length / (members @ length)[project])

    def mean(values: np.ndarray) -> np.ndarray:
        flat = (shares @ values.reshape(-1, len(project)).T).T
        return np.ascontiguousarray(flat).reshape(*values.shape[:-1], count)

    def latest(years: np.ndarray) -> np.ndarray:
        found = np.full(count, np.nan)
        np.fmax.at(found, project, years)
        return found

    treatments = [
        replace(each, cost=members @ each.cost, allowed=members @ ~each.allowed == 0)
        for each in problem.treatments
    ]
    return replace(
        problem,
        wear=mean(problem.wear),
        severity=mean(problem.severity),
        weight=members @ problem.weight,
        last_work=np.array([latest(years) for years in problem.last_work]),
        free_from=latest(problem.free_from),
        laid=latest(problem.laid),
        treatments=treatments,
        inputs={name: mean(values) for name, values in problem.inputs.items()},
    )
