"""The distribution of life for some rows: log T = location + spread * N(0, 1) + scale * W.

The normal part is whatever is uncertain about a row's location, such as its site's effect.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pavecast_models.bounds import Bounds
from pavecast_models.lifetime.distributions import Distribution
from pavecast_models.lifetime.likelihood import RowLikelihood

# The trapezoid rule. Unlike Gauss-Hermite it stays exact to five places when the spread is three
# times the scale.
_NODES = np.linspace(-5, 5, 41)
_LOG_WEIGHTS = special.log_softmax(-(_NODES**2) / 2)
_BLOCK_ROWS = 256


@dataclass(frozen=True)
class Life:
    """`times` is one number, one for each row, or a table with a line for each row."""

    distribution: Distribution
    location: np.ndarray
    scale: float
    spread: np.ndarray

    def __getitem__(self, rows: np.ndarray | slice) -> Life:
        return Life(self.distribution, self.location[rows], self.scale, self.spread[rows])

    def failure_probability(
        self, times: ArrayLike, survived: ArrayLike = 0.0, counted: ArrayLike = False
    ) -> np.ndarray:
        """The chance of failure by `times`, for a row known to have lasted until `survived`.

        Having lasted is evidence of a long location. `counted` marks the rows whose normal part
        holds that evidence already, because they were in the fit.
        """
        table, shape = self._table(times)
        lasted, is_news = self._table(survived)[0], 1 - self._table(counted)[0]
        start, end = (self._z(each, self.location[:, None]) for each in (lasted, table))
        start[lasted <= 0], end[table <= 0] = -np.inf, -np.inf
        end = np.maximum(start, end)

        chances = np.empty(table.shape)
        for rows, locations, log_weights in self._blocks():
            so_far = self._log_survival(lasted[rows], locations)
            weights = special.softmax(log_weights + is_news[rows] * so_far[:, 0], axis=1)
            shifts = (self.location[rows, None] - locations)[:, None] / self.scale
            failed = self.distribution.failure_between(start[rows], end[rows], shifts)
            chances[rows] = (failed @ weights[..., None])[..., 0]
        return np.clip(chances, 0, 1).reshape(shape) + 0.0

    def survival(self, times: ArrayLike) -> np.ndarray:
        table, shape = self._table(times)
        chances = np.empty(table.shape)
        for rows, locations, log_weights in self._blocks():
            chances[rows] = np.exp(self._log_survival(table[rows], locations)) @ np.exp(log_weights)
        return np.minimum(chances, 1).reshape(shape)

    def hazard(self, times: ArrayLike) -> np.ndarray:
        """The rate of failure among the survivors, at times above 0."""
        table, shape = self._table(times)
        rates = np.empty(table.shape)
        for rows, locations, log_weights in self._blocks():
            value, slope, _ = self.distribution.log_survival(self._z(table[rows], locations))
            rates[rows] = -(special.softmax(value + log_weights, axis=-1) * slope).sum(axis=-1)
        return (rates / (self.scale * table)).reshape(shape)

    def quantile(self, probability: float) -> np.ndarray:
        """The time by which this share will have failed."""
        plain = self.scale * self.distribution.quantile(probability)
        if not self.spread.any():
            return np.exp(self.location + plain)

        spreads, position = np.unique(self.spread, return_inverse=True)
        centred = Life(self.distribution, np.zeros(len(spreads)), self.scale, spreads)
        low, high = plain - 5 * spreads, plain + 5 * spreads
        for _ in range(36):
            middle = (low + high) / 2
            early = centred.survival(np.exp(middle)) > 1 - probability
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return np.exp(self.location + middle[position])

    def mean(self) -> np.ndarray:
        log_factor = self.distribution.log_mean(self.scale)[0]
        return np.exp(self.location + self.spread**2 / 2 + log_factor)

    def ranks(self, bounds: Bounds) -> np.ndarray:
        """Two columns: the chance of failure by each bound, given the row's entry."""
        ranks = self.failure_probability(
            np.column_stack([bounds.lower, bounds.upper]), bounds.entry
        )
        ranks[~bounds.failed, 1] = 1.0
        return ranks

    def log_likelihood(self, bounds: Bounds) -> np.ndarray:
        """Each row's own, given that it lasted until its entry."""
        return self.likelihood_curve(bounds)[0]

    def likelihood_curve(self, bounds: Bounds) -> np.ndarray:
        """Three lines: each row's log-likelihood, and its slope and curvature in the location."""
        zero = np.zeros(len(bounds))
        seen = self._log_chance(Bounds(bounds.lower, bounds.upper, zero))
        if bounds.entry.any():
            seen -= self._log_chance(Bounds(bounds.entry, zero + np.inf, zero))
        return seen

    def _log_chance(self, bounds: Bounds) -> np.ndarray:
        curve = np.empty((3, len(bounds)))
        for rows, locations, log_weights in self._blocks():
            terms = RowLikelihood(bounds[rows], self.distribution)(locations, np.log(self.scale))
            value = special.logsumexp(terms.value + log_weights, axis=1)
            posterior = np.exp(terms.value + log_weights - value[:, None])
            slope = (posterior * terms.m).sum(axis=1)
            scatter = np.minimum(np.abs(terms.m - slope[:, None]), 1e150) ** 2
            curve[:, rows] = value, slope, (posterior * (terms.mm + scatter)).sum(axis=1)
        return curve

    def _blocks(self) -> list[tuple[slice, np.ndarray, np.ndarray]]:
        """Some rows, the locations that each may have, and the log chance of each of those."""
        count = len(self.location)
        if not self.spread.any():
            return [(slice(None), self.location[:, None], np.zeros(1))]
        return [
            (rows, self.location[rows, None] + self.spread[rows, None] * _NODES, _LOG_WEIGHTS)
            for rows in (slice(at, at + _BLOCK_ROWS) for at in range(0, count, _BLOCK_ROWS))
        ]

    def _table(self, times: ArrayLike) -> tuple[np.ndarray, tuple[int, ...]]:
        given, count = np.asarray(times, dtype=float), len(self.location)
        if given.ndim == 2:
            return np.broadcast_to(given, (count, given.shape[1])), (count, given.shape[1])
        return np.broadcast_to(given, (count,))[:, None], (count,)

    def _z(self, times: np.ndarray, locations: np.ndarray) -> np.ndarray:
        log_times = np.log(np.clip(times, 1e-300, 1e300))
        return (log_times / self.scale)[:, :, None] - (locations / self.scale)[:, None, :]

    def _log_survival(self, times: np.ndarray, locations: np.ndarray) -> np.ndarray:
        values = self.distribution.log_survival_only(self._z(times, locations))
        values[times <= 0] = 0.0
        return values
