"""Settle what the settings leave open, from the given cycles alone."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.contract import Event
from pavecast.models.lifetime import default_terms
from pavecast.models.lifetime.cycles import (
    bears_late_entry,
    has_enough,
    sample_sites,
    usable_rows,
    with_bounds,
)
from pavecast.models.lifetime.neighbours import usable_levels
from pavecast.models.lifetime.settings import LifetimeSettings
from pavecast.models.lifetime.specification import Problem, Specification
from pavecast_models.errors import FitError
from pavecast_models.formula import build_design, formula_variables
from pavecast_models.formula.rank import Selection
from pavecast_models.lifetime.distributions import DISTRIBUTIONS
from pavecast_models.lifetime.solver import Estimates

CHOICE_CYCLES = 2000
FIRST_SHRINKAGE = 100.0
HEAVIER_SHRINKAGES = (400.0, 1600.0, 6400.0)
LIGHTER_SHRINKAGES = (25.0, 6.0, 1.5)
EVENTS_PER_TERM = 5
EVENTS_PER_UNSHRUNK_TERM = 10
MIN_BEND_EVENTS = 100

# What makes forecasts surer (a lighter tail, less shrinkage, a bend) must add this much to the
# cross-validated log-likelihood. Less is as likely to be luck.
CLEAR_GAIN = 2.0


@dataclass(frozen=True)
class Choice:
    specification: Specification
    linear_terms: tuple[str, ...] = ()  # before any was bent
    left_out: dict[str, str] = field(default_factory=dict)
    candidates: list[dict[str, Any]] = field(default_factory=list)
    estimates: Estimates | None = None  # of the chosen one, on the sample


def choose(cycles: pd.DataFrame, event: Event, settings: LifetimeSettings) -> Choice:
    """Allow for survivorship and for a frailty, as far as the cycles can bear either."""
    scale = settings.scale or "age"
    rows = usable_rows(cycles, settings, scale)
    entered = with_bounds(rows, scale, truncated=True)
    if settings.left_truncated is None and has_enough(entered) and bears_late_entry(rows, entered):
        choice = _search(entered, event, settings, truncated=True)
        if choice.estimates or not rows["_predates_records"].any():
            return choice
    return _search(rows, event, settings, bool(settings.left_truncated))


def _search(
    rows: pd.DataFrame, event: Event, settings: LifetimeSettings, truncated: bool
) -> Choice:
    """One thing at a time: the distribution, then the shrinkage, then each term that may bend."""
    # Where under a quarter of the cycles have had the event, a sample needs more of them.
    rows = sample_sites(rows, CHOICE_CYCLES * max(1, int(0.25 / rows["_event"].mean())))
    adaptive = settings.formula is None and not settings.instruments
    shrinkage = FIRST_SHRINKAGE * adaptive if settings.shrinkage is None else settings.shrinkage
    selection = _terms(rows, event, settings, bool(shrinkage))

    first = Specification(
        selection.formula,
        settings.scale or "age",
        settings.distribution or "loglogistic",
        shrinkage,
        usable_levels(rows) if settings.frailty else (),
        truncated,
        limited=settings.formula is None,
        endogenous=tuple(settings.designed),
        instruments=tuple(settings.instruments),
    )
    search = _Search(rows, first)
    if settings.distribution is None:
        for name in DISTRIBUTIONS:
            search.consider(
                CLEAR_GAIN * (search.best.distribution == "loglogistic"), distribution=name
            )
    if adaptive and settings.shrinkage is None and selection.terms:
        for direction, gain in ((HEAVIER_SHRINKAGES, 0), (LIGHTER_SHRINKAGES, CLEAR_GAIN)):
            for shrinkage in direction:
                if not search.consider(gain, shrinkage=shrinkage):
                    break
            if search.best.shrinkage != FIRST_SHRINKAGE:
                break
    if adaptive and rows["_event"].sum() >= MIN_BEND_EVENTS:
        _try_bends(search, list(selection.terms))

    chosen = search.best
    if settings.instruments:
        endogenous = default_terms.endogenous_columns(rows, chosen.formula, settings)
        chosen = replace(chosen, endogenous=tuple(endogenous), correction="control_function")
    estimates = search.fits[search.best]
    return Choice(chosen, selection.terms, selection.left_out, search.candidates(), estimates)


def _terms(rows: pd.DataFrame, event: Event, settings: LifetimeSettings, shrunk: bool) -> Selection:
    if settings.formula:
        return Selection((settings.formula,), {})

    terms = []
    for term in default_terms.TERMS[event.surfaces]:
        names = formula_variables(term)
        if all(name in rows and rows[name].notna().any() for name in names):
            # An instrumented column is never filled in: its first stage needs the real choice.
            for name in names:
                if settings.instruments and not rows[name].hasnans:
                    term = term.replace(f"fill({name})", name)
            terms.append(term)

    most = rows["_event"].sum() // (EVENTS_PER_TERM if shrunk else EVENTS_PER_UNSHRUNK_TERM)
    least = {"min_known": 0.1, "min_rows": 10, "max_columns": most}
    return default_terms.supported_terms(rows, terms, settings, **least)


def _try_bends(search: _Search, terms: list[str]) -> None:
    for at, term in enumerate(terms):
        if term in default_terms.SMOOTH:
            bent = f"ns({term}, 3)"
        elif term in default_terms.CORNERED:
            values = build_design(search.rows, term, intercept=False).matrix(search.rows)
            corner = f"{np.median(values):.3g}"
            bent = f"minimum({term}, {corner}) + maximum({term}, {corner})"
        else:
            continue

        formula = " + ".join([*terms[:at], bent, *terms[at + 1 :]])
        if search.consider(CLEAR_GAIN, formula=formula):
            terms[at] = bent


class _Search:
    """Keeps the best specification so far. Each is fitted once, starting from the best."""

    def __init__(self, rows: pd.DataFrame, first: Specification) -> None:
        self.rows, self.best = rows, first
        self.problem = cache(
            lambda formula, levels: Problem(rows, build_design(rows, formula), levels)
        )
        self.fits: dict[Specification, Estimates | None] = {}

        # Where the frailty cannot be told from the scatter, the cycles are taken as independent.
        if self._score(first) == -np.inf and first.levels:
            self.best = replace(first, levels=())
            self._score(self.best)

    def consider(self, gain: float = 0.0, **changes: Any) -> bool:
        candidate = replace(self.best, **changes)
        better = self._score(candidate) > self._score(self.best) + gain
        if better:
            self.best = candidate
        return better

    def _score(self, candidate: Specification) -> float:
        """The log-likelihood that each site would have under a fit to the others."""
        if candidate not in self.fits:
            try:
                problem = self.problem(candidate.formula, candidate.levels)
                self.fits[candidate] = problem.solve(candidate, self._start(problem), rough=True)
            except FitError:
                self.fits[candidate] = None

        found = self.fits[candidate]
        if found is None:
            return -np.inf

        # The first order falls short where events are few: this is the factor of the corrected AIC.
        spare = max(1 - (found.optimism + 1) / self.rows["_event"].sum(), 0.1)
        return found.log_likelihood - found.optimism / spare

    def _start(self, problem: Problem) -> np.ndarray | None:
        """The coefficients that come nearest to the best fit's lives, with its scatter."""
        best = self.fits.get(self.best)
        if best is None:
            return None

        matrix = self.problem(self.best.formula, self.best.levels).matrix
        slopes, scatter = np.split(best.values, [matrix.shape[1]])
        if matrix is not problem.matrix:
            slopes = np.linalg.lstsq(problem.matrix, matrix @ slopes)[0]
        return np.r_[slopes, scatter]

    def candidates(self) -> list[dict[str, Any]]:
        return [
            {
                "distribution": DISTRIBUTIONS[each.distribution].label,
                "shrinkage": each.shrinkage,
                "smooth": ", ".join(_bent_columns(each.formula)),
                "frailty": bool(each.levels),
                "log_likelihood": self._score(each) / len(self.rows) if found else None,
                "chosen": each == self.best,
            }
            for each, found in self.fits.items()
        ]


def _bent_columns(formula: str) -> list[str]:
    return [
        formula_variables(term)[0]
        for term in (*default_terms.CORNERED, *default_terms.SMOOTH)
        if f"ns({term}" in formula or f"minimum({term}" in formula
    ]
