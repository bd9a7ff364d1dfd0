"""The growth equation: how far a value will rise, from its history and from what the road is.

    value in h years = exp(tracked level + corrections) + exp(terms) * h ^ power

The rise is positive whatever the terms, and each term multiplies it. It is fitted to pairs of
surveys by weighted least squares, with a normal prior that shrinks the terms towards no effect.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pavecast_models.errors import FitError
from pavecast_models.formula import Design, build_design
from pavecast_models.prior import GaussianPrior, borrowed_prior

# Corrections to the tracked level. Each is zero where a history holds no surprise.
CORRECTIONS = {
    "level:last_excess": lambda rows: rows["last_excess"],
    "level:last_shortfall": lambda rows: np.minimum(rows["last_excess"], 0),
    "level:last_excess:volatility": lambda rows: rows["last_excess"] * rows["volatility"],
    "level:below_peak": lambda rows: rows["below_peak"],
}
POWER = "horizon_power"

# Prior standard deviations: of a term that moves by one deviation, a correction and the power.
TERM_SD, CORRECTION_SD, POWER_SD = 0.15, 0.5, 0.15
MAX_STEPS = 25


@dataclass(frozen=True)
class Pairs:
    """Origins, and a later survey of the same series for each of `origin`'s entries."""

    rows: pd.DataFrame  # for each origin, its history and the road's own columns
    origin: np.ndarray
    years: np.ndarray
    observed: np.ndarray
    series: np.ndarray
    sites: np.ndarray


@dataclass(frozen=True)
class Equation:
    """`params` are the design's, the corrections' and the power. Columns stay within `limits`."""

    design: Design
    params: np.ndarray
    covariance: np.ndarray
    centres: np.ndarray
    scales: np.ndarray
    limits: np.ndarray

    @property
    def terms(self) -> tuple[str, ...]:
        return (*self.design.terms, *CORRECTIONS, POWER)

    @property
    def power(self) -> float:
        return float(self.params[-1])

    def matrix(self, rows: pd.DataFrame) -> np.ndarray:
        """A row for which some term cannot be computed is taken as the average road."""
        rows = self.design.with_blanks(rows)
        with suppress(FitError):
            return np.clip(self.design.matrix(rows), *self.limits)

        known = self.design.complete(rows)
        matrix = np.tile([1.0, *self.centres[1:]], (len(rows), 1))
        if known.any():
            matrix[known] = np.clip(self.design.matrix(rows[known]), *self.limits)
        return matrix

    def outside(self, rows: pd.DataFrame) -> np.ndarray:
        rows = self.design.with_blanks(rows)
        return self.design.outside(rows) | ~self.design.complete(rows)

    def start_and_rise(self, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The value now, and its rise in the first year."""
        width = len(self.design.terms)
        correction = (_corrections(rows) * self.params[width:-1]).sum(axis=1)
        rise = np.exp((self.matrix(rows) * self.params[:width]).sum(axis=1))
        return np.exp(rows["tracked_level"].to_numpy() + correction), rise

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: value.tolist() for name, value in vars(self).items() if name != "design"}
        return {"design": self.design.to_dict(), "terms": list(self.terms), **arrays}

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> Equation:
        names = ("params", "covariance", "centres", "scales", "limits")
        return cls(Design.from_dict(state["design"]), *(np.array(state[name]) for name in names))


def _corrections(rows: pd.DataFrame) -> np.ndarray:
    return np.column_stack([column(rows) for column in CORRECTIONS.values()])


def fit_equation(pairs: Pairs, formula: str) -> Equation:
    design = build_design(pairs.rows, formula)
    matrix = design.matrix(pairs.rows)
    centres, scales = matrix.mean(axis=0), matrix.std(axis=0)
    centres[0], scales[0] = 0.0, 1.0

    rises = pairs.observed - np.exp(pairs.rows["tracked_level"].to_numpy())[pairs.origin]
    usual = max(rises.sum() / pairs.years.sum(), 1e-3 * pairs.observed.mean())
    others = len(centres) - 1
    mean = np.array([np.log(usual), *[0.0] * (others + len(CORRECTIONS)), 1.0])
    doubts = np.array([1.0, *[TERM_SD] * others, *[CORRECTION_SD] * len(CORRECTIONS), POWER_SD])

    limits = np.array([matrix.min(axis=0), matrix.max(axis=0)])
    blank = Equation(design, mean, np.diag(doubts**2), centres, scales, limits)
    return _solve(blank, pairs, mean, np.diag(doubts**-2.0))


def update_equation(pairs: Pairs, prior: Equation, allowance: float) -> Equation:
    """Another agency's equation, moved towards these pairs. It keeps the terms that they lack."""
    centres = dict(zip(prior.design.terms, prior.centres, strict=True))
    belief = borrowed_prior(prior.terms, prior.params, prior.covariance, allowance, centres=centres)
    inverse = np.linalg.inv(_to_own_units(prior))
    standard = GaussianPrior(
        prior.terms, inverse @ belief.mean, inverse @ belief.covariance @ inverse.T
    )
    return _solve(prior, pairs, *standard.aligned(prior.terms))


def _to_own_units(equation: Equation) -> np.ndarray:
    """Turns the coefficients of standardised columns into those of the design's own."""
    width = len(equation.centres)
    change = np.eye(len(equation.params))
    change[:width, :width] /= equation.scales
    change[0, :width] -= equation.centres / equation.scales
    return change


def _solve(equation: Equation, pairs: Pairs, prior: np.ndarray, precision: np.ndarray) -> Equation:
    """Gauss-Newton steps to the posterior mode, with errors clustered by site."""
    width = len(equation.centres)
    terms = ((equation.matrix(pairs.rows) - equation.centres) / equation.scales)[pairs.origin]
    corrections, log_years = _corrections(pairs.rows)[pairs.origin], np.log(pairs.years)
    tracked = np.exp(pairs.rows["tracked_level"].to_numpy())[pairs.origin]

    def parts(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start = tracked * np.exp(np.minimum(corrections @ values[width:-1], 5))
        return start, np.exp(np.minimum(terms @ values[:width] + values[-1] * log_years, 10))

    # Errors grow with the value and the horizon, are larger from a short history, and are alike
    # within a site.
    sites = np.unique(pairs.sites, return_inverse=True)[1]
    weights = np.minimum(pairs.rows["surveys"].to_numpy(), 4)[pairs.origin]
    weights /= tracked * (1 + pairs.years) * np.sqrt(np.bincount(sites))[sites]
    weights /= _dispersion(pairs, weights, pairs.observed - sum(parts(prior)))

    def loss(values: np.ndarray) -> float:
        errors, shift = pairs.observed - sum(parts(values)), values - prior
        return float(weights @ errors**2 + shift @ precision @ shift)

    values, best = prior, loss(prior)
    for _ in range(MAX_STEPS):
        start, rise = parts(values)
        errors = weights * (pairs.observed - start - rise)
        slopes = np.vstack([terms.T * rise, corrections.T * start, log_years * rise])
        bread = np.linalg.inv(slopes * weights @ slopes.T + precision)
        step = bread @ (slopes @ errors - precision @ (values - prior))

        while (trial := loss(values + step)) > best and np.abs(step).max() > 1e-9:
            step /= 2
        values, gain, best = values + step, best - trial, trial
        if gain < 1e-2:
            break

    scores = np.array([np.bincount(sites, row * errors) for row in slopes])
    covariance = bread @ (scores @ scores.T + precision) @ bread
    if scores.shape[1] < 2 * len(values):
        covariance = bread  # so few sites would make clustered errors far too small

    change = _to_own_units(equation)
    covariance = change @ covariance @ change.T
    return replace(equation, params=change @ values, covariance=(covariance + covariance.T) / 2)


def _dispersion(pairs: Pairs, weights: np.ndarray, errors: np.ndarray) -> float:
    """The error variance at which the pairs, were they independent, would tell what they do.

    Pairs of one series overlap, and a site's series are alike. So the variance is taken from the
    totals of sites, or from those of series where that gives more.
    """
    influence = weights * pairs.years
    information = influence @ pairs.years
    scores = influence * (errors - pairs.years * (influence @ errors) / information)

    totals = [np.bincount(groups, scores) for groups in (pairs.series, pairs.sites)]
    plain = np.mean(weights * errors**2)
    return float(max(plain, *(total @ total / information for total in totals), 1e-12))
