"""The distribution of later extents: for cycles past the threshold, and for those short of it.

Draws are fixed lattices, not random, so a cycle's forecast depends on nothing but its own history.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtri, stdtrit

from pavecast_models.progression.growth import (
    Extents,
    Growth,
    infer_rates,
    run_filter,
    to_extent,
    to_logit,
)

LOW, HIGH = 0.05, 0.95

# A Fibonacci lattice over rate and error, shifted so that their two extremes do not meet.
_DRAWS, _STRIDE, _SHIFT = 144, 89, 96
_FRESH_DRAWS = 4096
_LEVELS = 48
_CHUNK = 64  # series at a time, so that the draws stay in the cache


@dataclass(frozen=True)
class Outlook:
    """Extents in percent. Each array has a row for each cycle and a column for each time."""

    mean: np.ndarray
    find_bounds: Callable[[], tuple[np.ndarray, np.ndarray]]  # a blend wants only the mean
    chance_above: Callable[[float], np.ndarray]

    @cached_property
    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.find_bounds()

    @property
    def lower(self) -> np.ndarray:
        return self._bounds[0]

    @property
    def upper(self) -> np.ndarray:
        return self._bounds[1]


def along_years(values: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Read each row, whose columns are 0, 1, 2... years, at its own times, by straight lines."""
    whole = np.clip(years.astype(int), 0, values.shape[1] - 2)
    before, after = (np.take_along_axis(values, whole + step, axis=1) for step in (0, 1))
    return before + (years - whole) * (after - before)


def past_threshold(growth: Growth, extents: Extents, years: np.ndarray) -> Outlook:
    """`years` counts from each series' last survey."""
    filtered = run_filter(extents, growth.noise_sd, growth.wander_sd)
    shares = (np.arange(_DRAWS) + 0.5) / _DRAWS
    rates = infer_rates(growth, filtered).quantiles(shares)

    freedom = growth.tail_freedom + filtered.steps
    distinct, position = np.unique(freedom, return_inverse=True)
    errors = stdtrit(distinct[:, None], shares[(np.arange(_DRAWS) * _STRIDE + _SHIFT) % _DRAWS])
    scales = np.sqrt((growth.tail_freedom + filtered.misfit(rates)) / freedom[:, None])
    errors = (errors[position] * scales).astype(np.float32)

    spread = filtered.variance[:, None] + growth.noise_sd**2 + growth.wander_sd**2 * years
    run, spread = (filtered.lag_yr[:, None] + years).astype(np.float32), np.sqrt(spread, dtype="f4")
    rates, level = rates.astype(np.float32), filtered.level.astype(np.float32)

    def draws(rows: slice) -> np.ndarray:
        logits = run[rows, :, None] * rates[rows, None]
        logits += spread[rows, :, None] * errors[rows, None]
        logits += level[rows, None, None]
        return logits

    mean = np.empty(years.shape)
    for start in range(0, len(years), _CHUNK):
        rows = slice(start, start + _CHUNK)
        mean[rows] = 50 + 50 * np.tanh(draws(rows) / 2).mean(axis=2)

    @cache
    def in_order() -> np.ndarray:
        logits = draws(slice(None))
        logits.sort()
        return logits

    def quantile(share: float) -> np.ndarray:
        logits, (rank, part) = in_order(), divmod(share * _DRAWS - 0.5, 1)
        return to_extent((1 - part) * logits[..., int(rank)] + part * logits[..., int(rank) + 1])

    def chance_above(extent_pct: float) -> np.ndarray:
        limit = np.float32(to_logit(extent_pct) if extent_pct < 100 else np.inf)
        return np.count_nonzero(in_order() > limit, axis=2) / _DRAWS

    return Outlook(mean, lambda: (quantile(LOW), quantile(HIGH)), chance_above)


def short_of_threshold(
    growth: Growth,
    threshold_pct: float,
    onset_jump: float,
    last_pct: np.ndarray,
    crossed: np.ndarray,
    years: np.ndarray,
) -> Outlook:
    """A mixture over the year of crossing. `crossed` is its chance by 0, 1, 2... years from now.

    Until it crosses, a cycle's mean stays at its last extent, and its interval is all that lies
    below the threshold. On crossing, its logit jumps by an exponential amount with mean
    `onset_jump`, and then grows at a rate drawn afresh.
    """
    crossing, waiting = np.diff(crossed, axis=1), 1 - crossed
    span = crossing.shape[1]
    logits = _since_crossing(growth, threshold_pct, onset_jump, span)

    def mixed(by_age: np.ndarray) -> np.ndarray:
        """For each year, the sum over the years of crossing of a value for the years since."""
        since = np.arange(span + 1) - np.arange(span)[:, None] - 1
        return crossing @ np.where(since >= 0, by_age[since], 0)

    def chance_above(extent_pct: float) -> np.ndarray:
        limit = -np.inf if extent_pct <= threshold_pct else to_logit(extent_pct)
        grown = mixed((logits > limit).mean(axis=1) * (extent_pct < 100))
        return along_years(grown + waiting * (last_pct > extent_pct)[:, None], years)

    def find_bounds() -> tuple[np.ndarray, np.ndarray]:
        levels = np.linspace(to_logit(threshold_pct), to_logit(100), _LEVELS)
        below = np.array([np.searchsorted(draws, levels) for draws in logits]) / _FRESH_DRAWS
        bounds = np.empty((2, *crossed.shape))
        for year in range(span + 1):
            shares = waiting[:, year, None] + crossing[:, :year] @ below[:year][::-1]
            bounds[:, :, year] = [_level_at(shares, levels, share) for share in (LOW, HIGH)]

        lower, upper = (along_years(bound, years) for bound in bounds)
        lower[along_years(waiting, years) >= LOW] = 0
        return lower, upper

    mean = mixed(to_extent(logits).mean(axis=1)) + waiting * last_pct[:, None]
    return Outlook(along_years(mean, years), find_bounds, chance_above)


def _since_crossing(growth: Growth, threshold_pct: float, jump: float, span: int) -> np.ndarray:
    """Sorted draws of the logit in the first year after crossing, in the second, and so on."""
    points = np.arange(1, _FRESH_DRAWS + 1)[:, None] * np.sqrt([2, 3, 5, 7]) % 1
    rates = growth.median_rate_per_yr * np.exp(growth.log_rate_sd * ndtri(points[:, 0]))
    years = np.arange(span)[:, None] + points[:, 1]
    spread = np.sqrt(growth.noise_sd**2 + growth.wander_sd**2 * years)

    rise = rates * years - jump * np.log(points[:, 2])
    rise += spread * stdtrit(growth.tail_freedom, points[:, 3])
    return np.sort(to_logit(threshold_pct) + np.maximum(rise, 0), axis=1)


def _level_at(shares: np.ndarray, levels: np.ndarray, wanted: float) -> np.ndarray:
    """The extent at which each row's rising shares reach the wanted one."""
    after = np.clip(np.count_nonzero(shares < wanted, axis=1), 1, len(levels) - 1)
    rows = np.arange(len(shares))
    low, high = shares[rows, after - 1], shares[rows, after]
    part = np.clip((wanted - low) / np.maximum(high - low, 1e-12), 0, 1)
    extent = to_extent(levels[after - 1] + part * (levels[1] - levels[0]))
    return np.where(high < wanted, 100.0, extent)
