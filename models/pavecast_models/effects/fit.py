"""Learn one kind of work's law from the surveys that followed it, by ridge regression.

Agencies treat the roads that their last survey found worst, and part of that finding is noise,
which would have gone without any work. So the wear before is never that survey's value, but a
forecast from the road's whole history. Given that, the choice of roads says nothing more about the
noise (regression calibration), and the law holds for the forecasts to which a plan applies it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pavecast_models.blend.spread import fit_spread
from pavecast_models.blend.wear import Pairs
from pavecast_models.effects.effect import Effect, after_renewal
from pavecast_models.effects.laws import LEAD_YR, Inputs, Line, Relief, Renewal, Term
from pavecast_models.sandwich import clustered_covariance

POWERS = (1.0, 1.5, 2.0)  # never under 1: old surfaces seem to slow only as the worst are replaced
LASTS_YR = (4.0, 8.0, 16.0)
PRIOR_WORKS = 10.0  # no effect of a term counts for this many works
MIN_KNOWN_SHARE = 0.2
BEFORE = "before"


@dataclass(frozen=True)
class Followed:
    """Each array has a value for each survey after a work."""

    work: np.ndarray  # whole numbers
    site: np.ndarray  # whole numbers
    time_yr: np.ndarray
    years: np.ndarray  # since the work
    found: np.ndarray  # wear
    before: np.ndarray  # the forecast with no work, for the survey of the work's year
    untreated: np.ndarray  # the same for this survey
    inputs: Inputs


@dataclass(frozen=True)
class _Design:
    """A constant, then each centred term that is known often enough and varies."""

    terms: dict[str, Term]
    matrix: np.ndarray

    @classmethod
    def of(cls, seen: Followed, plain: bool) -> _Design:
        terms, columns = {}, [np.ones(len(seen.found))]
        for name, values in ({} if plain else {BEFORE: seen.before, **seen.inputs}).items():
            known = values[np.isfinite(values)]
            if len(known) > MIN_KNOWN_SHARE * len(values) and np.ptp(known) > 1e-9:
                terms[name] = Term(0.0, float(known.mean()), float(known.min()), float(known.max()))
                columns.append(terms[name].centred(values))
        return cls(terms, np.column_stack(columns))

    def line(self, effects: np.ndarray) -> Line:
        terms = {
            name: replace(term, effect=float(effect))
            for (name, term), effect in zip(self.terms.items(), effects[1:], strict=True)
        }
        before = terms.pop(BEFORE, Term(0.0, 0.0, 0.0, 0.0))
        return Line(float(effects[0]) - before.effect * before.centre, before.effect, terms)

    def named(self, line: str, values: np.ndarray) -> dict[str, float]:
        names = [f"{line}: {name}" for name in ("average", *self.terms)]
        return dict(zip(names, values.tolist(), strict=True))


@dataclass(frozen=True)
class _Solved:
    effects: np.ndarray
    covariance: np.ndarray
    squares: float

    @property
    def std_errors(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))


def _ridge(seen: Followed, matrix: np.ndarray, found: np.ndarray, works: np.ndarray) -> _Solved:
    """Each effect is drawn towards 0 as if by so many `works`. Errors are clustered by site."""
    weights = 1 / ((1 + seen.years) * np.bincount(seen.site)[seen.site] ** 0.25)
    gram = matrix.T * weights @ matrix
    penalty = np.diag(gram) * works / len(np.unique(seen.work)) + 1e-12
    bread = np.linalg.inv(gram + np.diag(penalty))
    effects = bread @ (matrix.T @ (weights * found))

    errors, sites = found - matrix @ effects, len(np.unique(seen.site))
    covariance = clustered_covariance(bread, matrix * (weights * errors)[:, None], seen.site)
    return _Solved(effects, covariance * sites / (sites - 1), float(weights @ errors**2))


def _counts(seen: Followed) -> tuple[int, int]:
    return len(np.unique(seen.work)), len(np.unique(seen.site))


def fit_renewal(seen: Followed, drift: float, plain: bool = False) -> Effect:
    """`plain` gives one average reset. The rate is drawn a little towards the network's `drift`."""
    design, longest_yr = _Design.of(seen, plain), max(float(np.quantile(seen.years, 0.98)), 1.0)
    penalties = [PRIOR_WORKS] * len(design.terms)
    works = np.array([0.0, *penalties, 0.1, *penalties])

    def fitted(power: float) -> tuple[Renewal, _Solved, np.ndarray]:
        law = Renewal(Line(0.0), Line(0.0), power, longest_yr)
        shape = law.shape(seen.years)
        matrix = np.hstack([design.matrix, design.matrix * shape[:, None]])
        return law, _ridge(seen, matrix, seen.found - drift * shape, works), matrix.mean(axis=0)

    tried = map(fitted, POWERS[:1] if plain or longest_yr < 3 else POWERS)
    law, solved, average = min(tried, key=lambda each: each[1].squares)
    start, rate = np.split(solved.effects.copy(), 2)
    rate[0] += drift
    law = replace(law, start=design.line(start), rate=design.line(rate))

    own = law.for_roads(seen.inputs, len(seen.found))
    mean = own.start.at(seen.before) + own.rate.at(seen.before) * law.shape(seen.years)
    years = np.floor([seen.time_yr - seen.years + LEAD_YR, seen.time_yr])
    cell = np.unique(1000 * years[0] + years[1], return_inverse=True)[1]
    pairs = Pairs(seen.work, np.arange(len(mean)), seen.years + LEAD_YR, cell, seen.site)
    at = after_renewal(mean, seen.years)
    spread = fit_spread(seen.found - mean, at, pairs, _counts(seen)[0], drift)

    of_start, of_rate = np.split(solved.std_errors, 2)
    errors = design.named("start", of_start) | design.named("rate", of_rate)
    doubt = float(np.sqrt(average @ solved.covariance @ average))
    return Effect(law, doubt, spread, *_counts(seen), errors)


def fit_relief(seen: Followed, plain: bool = False) -> Effect:
    """`plain` gives one average gain. One within two standard errors of none is taken as none."""
    design = _Design.of(seen, plain)
    works = np.array([0.0] + [PRIOR_WORKS] * len(design.terms))

    def fitted(lasts_yr: float) -> tuple[float, _Solved]:
        shape = Relief(Line(0.0), lasts_yr).shape(seen.years)
        matrix = design.matrix * shape[:, None]
        return lasts_yr, _ridge(seen, matrix, seen.untreated - seen.found, works)

    lasts_yr, solved = min(map(fitted, LASTS_YR), key=lambda each: each[1].squares)
    gain, error = solved.effects[0], solved.std_errors[0]
    if gain <= 2 * error:
        return Effect(Relief(Line(0.0)), 0.0, None, *_counts(seen))

    law, errors = (
        Relief(design.line(solved.effects), lasts_yr),
        design.named("gain", solved.std_errors),
    )
    return Effect(law, float(error / gain), None, *_counts(seen), errors)
