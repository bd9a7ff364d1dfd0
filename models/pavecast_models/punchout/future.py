"""The distribution of a later punchout count: a mixture of beta-binomials over the sound panels."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln


@dataclass(frozen=True)
class FutureCounts:
    """A row for each prediction, and a column for each part of the mixture."""

    so_far: np.ndarray
    sound: np.ndarray
    failing: np.ndarray  # the beta law's two parameters, for the share of sound panels that fail
    lasting: np.ndarray
    weights: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        shares = self.failing / (self.failing + self.lasting)
        return self.so_far + self.sound * (shares * self.weights).sum(axis=1)

    def part(self, level: float) -> Self:
        """The one part at this quantile of the section's own factor."""
        column = [int(np.searchsorted(np.cumsum(self.weights), level))]
        failing, lasting = self.failing[:, column], self.lasting[:, column]
        return replace(self, failing=failing, lasting=lasting, weights=np.ones(1))

    def quantile(self, level: float) -> np.ndarray:
        return self.so_far + self._accumulate(level, self.sound)[0]

    def chance_above(self, value: ArrayLike) -> np.ndarray:
        room = np.floor(np.asarray(value) - self.so_far)
        reached = self._accumulate(1 - 1e-9, np.clip(room, 0, self.sound))[1]
        return np.select([room < 0, room >= self.sound], [1.0, 0.0], np.maximum(1 - reached, 0))

    def _log_parts(self, new: np.ndarray) -> np.ndarray:
        n, a, b = self.sound[:, None], self.failing, self.lasting
        ways = gammaln(n + 1) - gammaln(new + 1) - gammaln(n - new + 1)
        rising = gammaln(new + a) - gammaln(a) + gammaln(n - new + b) - gammaln(b)
        return ways + rising - gammaln(n + a + b) + gammaln(a + b)

    def _accumulate(self, level: float, most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Add up the chances of 0, 1, 2 ... new punchouts, until they reach `level` or `most`."""
        new, reached = np.zeros(len(self.sound)), np.zeros(len(self.sound))
        rows = np.arange(len(self.sound))
        n, a, b = self.sound[:, None], self.failing, self.lasting
        parts = self._log_parts(new[:, None])

        for k in range(int(most.max(initial=0)) + 1):
            new[rows] = k
            reached[rows] += (np.exp(parts) * self.weights).sum(axis=1)
            going = (reached[rows] < level) & (k < most[rows])
            if not going.any():
                break
            if not going.all():
                rows, parts, n, a, b = (values[going] for values in (rows, parts, n, a, b))
            parts += np.log((k + a) / (n - k - 1 + b) * ((n - k) / (k + 1)))
        return new, reached
