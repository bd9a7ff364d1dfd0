"""The law of growth, and what a cycle's surveys say about its own level and rate.

    logit(extent) = level + rate * years + a random walk + survey noise

The rate is log-normal over cycles, so cracking never heals. Some cycles are rated far more
erratically than others: each has its own scale on the walk and the noise, with an inverse gamma
law, which makes its errors Student's t. Given the rate, a Kalman filter gives the likelihood, and
its innovations are linear in the rate; so one pass serves every rate.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, gammaln, logit

from pavecast_models.errors import FitError

EDGE_PCT = 0.5  # nearer than this to none or to all, an extent has no usable logit
NODES = 33


def to_logit(extent_pct: ArrayLike) -> np.ndarray:
    return logit(np.clip(np.asarray(extent_pct, dtype=float), EDGE_PCT, 100 - EDGE_PCT) / 100)


def to_extent(logits: np.ndarray) -> np.ndarray:
    extent = 100 * expit(logits.astype(float))
    return np.select([extent <= EDGE_PCT, extent >= 100 - EDGE_PCT], [0.0, 100.0], extent)


@dataclass(frozen=True)
class Growth:
    median_rate_per_yr: float  # of the logit
    log_rate_sd: float
    noise_sd: float
    wander_sd: float  # of the random walk, over one year
    tail_freedom: float


@dataclass(frozen=True)
class Extents:
    """Surveys in order of series and time. Series are numbered from 0, with none left out."""

    series: np.ndarray
    time_yr: np.ndarray
    extent_pct: np.ndarray

    def __post_init__(self) -> None:
        step = np.diff(self.series, prepend=-1)
        if not np.isin(step, (0, 1)).all() or (np.diff(self.time_yr)[step[1:] == 0] < 0).any():
            raise FitError("Surveys must be in order of series and time, numbered from 0.")
        if not (
            np.isfinite(self.time_yr) & (self.extent_pct >= 0) & (self.extent_pct <= 100)
        ).all():
            raise FitError("Every survey needs a time, and an extent from 0 to 100.")

    @cached_property
    def firsts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.series, prepend=-1))

    @cached_property
    def steps(self) -> list[tuple[np.ndarray, ...]]:
        """For every second survey, then every third, and so on: its series, the years since the
        one before, its logit, and whether it says anything: all cracked twice running does not."""
        position = np.arange(len(self.series)) - self.firsts[self.series]
        order = np.argsort(position, kind="stable")
        logits, full = to_logit(self.extent_pct), self.extent_pct >= 100 - EDGE_PCT
        return [
            (
                self.series[rows],
                self.time_yr[rows] - self.time_yr[rows - 1],
                logits[rows],
                ~(full[rows] & full[rows - 1]),
            )
            for rows in np.split(order, np.cumsum(np.bincount(position))[:-1])[1:]
        ]


@dataclass(frozen=True)
class Filtered:
    """For each series. Its level at its last survey is `level + rate * lag_yr`."""

    level: np.ndarray
    lag_yr: np.ndarray
    variance: np.ndarray  # of that level
    steps: np.ndarray
    sums: np.ndarray  # four rows: the misfit's three coefficients, and the log determinant

    def misfit(self, rates: np.ndarray) -> np.ndarray:
        """The sum of squared standardised innovations. `rates` has a row for each series."""
        constant, linear, square = self.sums[:3, :, None]
        return np.maximum(constant - rates * (2 * linear - square * rates), 0)


def run_filter(extents: Extents, noise_sd: float, wander_sd: float) -> Filtered:
    """Each series is taken as given at its first survey."""
    level = to_logit(extents.extent_pct[extents.firsts])
    lag_yr, steps = np.zeros((2, len(level)))
    variance, sums = np.full(len(level), noise_sd**2), np.zeros((4, len(level)))

    for series, gap_yr, logits, counted in extents.steps:
        spread = variance[series] + wander_sd**2 * gap_yr
        total = spread + noise_sd**2
        rise, years = logits - level[series], lag_yr[series] + gap_yr
        terms = [rise**2 / total, rise * years / total, years**2 / total, np.log(total)]
        sums[:, series] += counted * np.array(terms)
        steps[series] += counted

        gain = spread / total
        level[series] += gain * rise
        lag_yr[series] = (1 - gain) * years
        variance[series] = (1 - gain) * spread
    return Filtered(level, lag_yr, variance, steps, sums)


@dataclass(frozen=True)
class Rates:
    """Each series' posterior for its log rate, on nodes of its own."""

    nodes: np.ndarray
    weights: np.ndarray
    log_likelihood: np.ndarray

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        """A row for each series and a column for each share. `shares` must rise."""
        below = np.cumsum(self.weights, axis=1) - self.weights / 2

        # How many nodes lie below each share: every node counts from the first share above it.
        width = len(shares) + 1
        firsts = np.searchsorted(shares, below, "right") + width * np.arange(len(below))[:, None]
        counts = np.bincount(firsts.ravel(), minlength=width * len(below)).reshape(-1, width)
        after = np.clip(counts.cumsum(axis=1)[:, :-1], 1, NODES - 1)
        low, high, start, end = (
            np.take_along_axis(values, index, axis=1)
            for values in (below, self.nodes)
            for index in (after - 1, after)
        )
        part = np.clip((shares - low) / np.maximum(high - low, 1e-300), 0, 1)
        return np.exp(start + part * (end - start))


def infer_rates(growth: Growth, filtered: Filtered) -> Rates:
    """The trapezoid rule, on nodes that crowd about each series' mode and still span the prior."""
    centre, spread = np.log(growth.median_rate_per_yr), growth.log_rate_sd
    mode, width = _mode(growth, filtered)
    left = np.arcsinh((np.maximum(mode - centre, 0) + 5.5 * spread) / width)
    right = np.arcsinh((np.maximum(centre - mode, 0) + 5.5 * spread) / width)
    grid = (left + right) * np.linspace(0, 1, NODES) - left
    nodes = mode + width * np.sinh(grid)

    freedom, steps = growth.tail_freedom, filtered.steps[:, None]
    logs = -((nodes - centre) ** 2) / (2 * spread**2)
    logs -= (freedom + steps) / 2 * np.log1p(filtered.misfit(np.exp(nodes)) / freedom)
    top = logs.max(axis=1, keepdims=True)
    weights = np.exp(logs - top) * np.cosh(grid)
    total = weights.sum(axis=1, keepdims=True)

    area = total * width * (left + right) / (NODES - 1) / (spread * np.sqrt(2 * np.pi))
    constant = gammaln((freedom + steps) / 2) - gammaln(freedom / 2)
    constant -= steps / 2 * np.log(freedom * np.pi) + filtered.sums[3, :, None] / 2
    return Rates(nodes, weights / total, (top + np.log(area) + constant)[:, 0])


def _mode(growth: Growth, filtered: Filtered) -> tuple[np.ndarray, np.ndarray]:
    """Columns of each posterior's peak and width, by Gauss-Newton from the series' own slope."""
    centre, precision = np.log(growth.median_rate_per_yr), growth.log_rate_sd**-2
    linear, square = filtered.sums[1:3, :, None]
    rising = linear > 0
    mode = np.log(np.where(rising, linear, growth.median_rate_per_yr) / np.where(rising, square, 1))
    mode = np.clip(mode, centre - 5 * growth.log_rate_sd, centre + 5 * growth.log_rate_sd)

    for _ in range(8):
        rate, freedom = np.exp(mode), growth.tail_freedom
        weight = (freedom + filtered.steps[:, None]) / (freedom + filtered.misfit(rate))
        pull = weight * rate * (linear - square * rate)
        bend = weight * square * rate**2 + np.maximum(-pull, 0) + precision
        mode = mode + np.clip((pull - precision * (mode - centre)) / bend, -1.5, 1.5)
    return mode, bend**-0.5
