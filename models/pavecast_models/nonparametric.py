"""Survival curves that assume no distribution: Kaplan-Meier, and Turnbull for intervals.

lifelines gives the log-rank test. It takes a second or so to import, so that waits until one is
asked for.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from pavecast_models.bounds import Bounds
from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.normal import Z_90


@dataclass(frozen=True)
class SurvivalCurve:
    """Survival falls to `survival` by each of `times`, and may start to fall at `starts`.

    Where a start is before its time, the data do not say when in between the fall came.
    """

    starts: np.ndarray
    times: np.ndarray
    survival: np.ndarray
    limits: tuple[np.ndarray, ...] = ()  # of a Kaplan-Meier curve: its lower and upper 90% limits

    def at(self, times: ArrayLike) -> np.ndarray:
        """Survival beyond each time, falling evenly across any stretch that the data leave open."""
        given = np.asarray(times, dtype=float)
        passed = np.searchsorted(self.times, given, side="right")
        levels = np.r_[1.0, self.survival]
        falls = np.r_[-np.diff(levels), 0.0]
        starts, widths = np.r_[self.starts, np.inf], np.r_[self.times - self.starts, 0.0]
        into = np.maximum(given - starts[passed], 0) / np.maximum(widths[passed], 1e-300)
        return levels[passed] - falls[passed] * into

    def band(self, times: ArrayLike) -> list[np.ndarray]:
        """The lower and the upper limit at each time."""
        return [replace(self, survival=limit).at(times) for limit in self.limits]


@dataclass(frozen=True)
class LogRank:
    chi_squared: float
    freedom: int
    p_value: float


def kaplan_meier(
    duration: ArrayLike, event: ArrayLike, entry: ArrayLike | None = None
) -> SurvivalCurve:
    """The product-limit curve, with Greenwood's 90% band on the log-log scale.

    A row is at risk in (entry, duration].
    """
    _, ends, failed, weights = _weighted_rows(duration, event, entry)
    moments, moment = np.unique(ends, return_inverse=True)
    events = np.bincount(moment[failed], minlength=len(moments))
    at_risk = np.bincount(moment, weights)[::-1].cumsum()[::-1]
    times, at_risk, events = moments[events > 0], at_risk[events > 0], events[events > 0]

    survival = np.cumprod(1 - events / at_risk)
    with np.errstate(all="ignore"):
        error = np.sqrt(np.cumsum(events / (at_risk * (at_risk - events)))) / -np.log(survival)
        limits = survival ** np.exp(np.outer([1, -1], Z_90 * error))
    return SurvivalCurve(times, times, survival, tuple(np.where(survival > 0, limits, 0.0)))


def log_rank(
    duration: ArrayLike, event: ArrayLike, family: ArrayLike, entry: ArrayLike | None = None
) -> LogRank:
    """Test whether families share one survival curve. It takes the rows as independent."""
    from lifelines.statistics import multivariate_logrank_test

    codes, names = pd.factorize(np.asarray(family), sort=True, use_na_sentinel=False)
    rows, ends, failed, weights = _weighted_rows(duration, event, entry)
    if len(names) < 2 or not failed.any():
        raise TooLittleDataError("A log-rank test needs two families, and an event.")

    with np.errstate(all="ignore"):
        test = multivariate_logrank_test(ends, codes[rows], failed, weights)
    return LogRank(float(test.test_statistic), len(names) - 1, float(test.p_value))


def _weighted_rows(
    duration: ArrayLike, event: ArrayLike, entry: ArrayLike | None
) -> tuple[np.ndarray, ...]:
    """Each row's position, time, event and weight, with late entry written as weights.

    A late row gains a censored twin of weight -1, which cancels it until its entry. lifelines'
    test has no late entry of its own.
    """
    ends, failed = np.asarray(duration, dtype=float), np.asarray(event, dtype=bool)
    starts = Bounds.of(ends, np.where(failed, ends, np.inf), entry).entry
    late = np.flatnonzero(starts)
    return (
        np.r_[np.arange(len(ends)), late],
        np.r_[ends, starts[late]],
        np.r_[failed, np.zeros(len(late), dtype=bool)],
        np.r_[np.ones(len(ends)), -np.ones(len(late))],
    )


def turnbull(lower: ArrayLike, upper: ArrayLike, tolerance: float = 1e-9) -> SurvivalCurve:
    """The curve of greatest likelihood for lives known to lie in (lower, upper] (Turnbull, 1976).

    Self-consistency steps alternate with steps of the iterative convex minorant (Wellner and
    Zhan, 1997), which alone would each take thousands. Both cost time in proportion to the rows.
    """
    bounds = Bounds.of(lower, upper)
    if not len(bounds):
        raise TooLittleDataError("There are no rows to draw a curve from.")

    starts, ends, first, last = _innermost_intervals(bounds)
    size = len(starts) + 1
    keys, counts = np.unique(first * size + last, return_counts=True)
    first, last, shares = keys // size, keys % size, counts / len(bounds)

    # `cdf[j]` is the mass before interval j, so a row's chance is cdf[last] - cdf[first].
    cdf, previous = np.linspace(0, 1, size), -np.inf
    for _ in range(5000):
        ratio = shares / (cdf[last] - cdf[first])
        reach = np.cumsum(np.bincount(first, ratio, size) - np.bincount(last, ratio, size))[:-1]
        cdf = np.r_[0, np.cumsum(np.diff(cdf) * reach)]
        cdf, value = _minorant_step(cdf / cdf[-1], first, last, shares)
        if value - previous < tolerance:
            break
        previous = value
    else:
        raise FitError("No convergence: Turnbull's curve is still moving after 5000 steps.")

    falls = (np.diff(cdf) > 1e-12) & np.isfinite(ends)
    return SurvivalCurve(starts[falls], ends[falls], np.maximum(1 - cdf[1:][falls], 0))


def _innermost_intervals(bounds: Bounds) -> tuple[np.ndarray, ...]:
    """The only stretches that can hold mass, and the range [first, last) of them in each row."""
    count = len(bounds)
    points = np.r_[bounds.lower, bounds.upper]

    # At one time, an exact life opens first; then intervals close; then the others open.
    precedence = np.r_[np.where(bounds.lower == bounds.upper, 0, 2), np.ones(count)]
    order = np.lexsort((precedence, points))
    turns = np.flatnonzero((order[:-1] < count) & (order[1:] >= count))

    rank = np.empty(2 * count, dtype=int)
    rank[order] = np.arange(2 * count)
    position = np.searchsorted(turns, rank)
    return points[order[turns]], points[order[turns + 1]], position[:count], position[count:]


def _minorant_step(
    cdf: np.ndarray, first: np.ndarray, last: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, float]:
    """A diagonal Newton step, made monotone, and the mean log-likelihood that it reaches."""
    size, chances = len(cdf), cdf[last] - cdf[first]
    value = float(shares @ np.log(chances))
    if size == 2:
        return cdf, value

    ratio = shares / chances
    slope = (np.bincount(last, ratio, size) - np.bincount(first, ratio, size))[1:-1]
    bend = np.bincount(last, ratio / chances, size) + np.bincount(first, ratio / chances, size)
    target = isotonic_regression(cdf[1:-1] + slope / bend[1:-1], weights=bend[1:-1]).x
    trial = np.r_[0, np.clip(target, 0, 1), 1]

    for _ in range(20):
        chances = trial[last] - trial[first]
        if chances.min() > 0 and (gained := float(shares @ np.log(chances))) >= value:
            return trial, gained
        trial = (trial + cdf) / 2
    return cdf, value
