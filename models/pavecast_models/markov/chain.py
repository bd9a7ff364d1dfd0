"""A chain that only ever moves on to the next class: P(t) = exp(Q t), and its derivatives.

Both come by uniformisation (Jensen, 1953): P(t) is the sum over m of Poisson(m; pace * t) R^m,
with R = I + Q / pace. Every term is positive, so equal rates need no special case, as they do in
the closed form of Tsuda, Kaito, Aoki and Kobayashi (2006). Covariates only stretch time, so the
powers of R serve all rows.
"""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

_SPAN = 2.0  # expected jumps in the time that `advance` takes as its unit


class Chain:
    """`rates[k]` is that of leaving class k, a year; the last class is never left."""

    def __init__(self, rates: np.ndarray) -> None:
        self.rates, self.classes = rates, len(rates) + 1
        self.pace = float(rates.max())
        self.generator = np.diag(rates, 1) - np.diag(np.append(rates, 0))

    def terms_for(self, time: float) -> int:
        """Enough for 14 digits, even of the chance of passing through every class."""
        jumps = self.pace * time
        return int(jumps + 8 * np.sqrt(jumps)) + self.classes + 10

    def weights(self, times: np.ndarray, terms: int) -> np.ndarray:
        """A row of Poisson chances for each time."""
        jumps, counts = np.maximum(self.pace * times, 1e-300), np.arange(terms)
        logs = np.outer(np.log(jumps), counts)
        logs -= jumps[:, None] + gammaln(counts + 1)
        return np.exp(logs, out=logs)

    def series(self, terms: int) -> np.ndarray:
        """[m, from, to, part]. Part 0 is R^m, and part 1 + k its slope in the log of rate k."""
        step = np.eye(self.classes) + self.generator / self.pace
        slopes = np.zeros((self.classes - 1, self.classes, self.classes))
        for place in range(self.classes - 1):
            slopes[place, place] = self.generator[place] / self.pace

        parts = np.zeros((terms, self.classes, self.classes, self.classes))
        parts[0, 0] = np.eye(self.classes)
        for term in range(1, terms):
            parts[term] = parts[term - 1] @ step
            parts[term, 1:] += parts[term - 1, 0] @ slopes
        return np.moveaxis(parts, 1, -1)

    def advance(self, chances: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Each row's chances of the classes, its own time later. Any time costs about the same."""
        unit = _SPAN / self.pace
        whole, rest = np.divmod(np.minimum(times, unit * 2.0**50), unit)
        terms = self.terms_for(unit)
        powers = self.series(terms)[..., 0]

        later = np.zeros_like(chances)
        for weight, power in zip(self.weights(rest, terms).T, powers, strict=True):
            later += weight[:, None] * (chances @ power)

        leap = np.tensordot(self.weights(np.array([unit]), terms)[0], powers, 1)
        units = whole.astype(np.int64)
        while units.any():
            odd = units % 2 == 1
            later[odd] = later[odd] @ leap
            leap, units = leap @ leap, units // 2
        return later / later.sum(axis=1, keepdims=True)
