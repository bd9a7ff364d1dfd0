"""Which combinations of inputs a fit has seen.

Each of two inputs can lie within its own range while the pair is far from any training row, as a
thin surface under heavy traffic is. Inputs are put on a scale of ranks, and each pair's rows are
enclosed by an octagon: the range of each, of their sum and of their difference.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pavecast_models.formula.columns import as_numbers, holds_text

# How far beyond the octagon a row must lie, in ranks from 0 to 1. Among n rows of two unrelated
# inputs, chance alone leaves a corner empty to about sqrt(2 / n).
MARGIN = 0.1

_SHARES = np.linspace(0, 1, 21)
_MIN_VALUES = 5  # an input with fewer distinct values is a category


@dataclass(frozen=True, eq=False)
class Support:
    quantiles: dict[str, list[float]]  # of each input, at `_SHARES`

    # For each two of the inputs' ranks and their negatives, the largest sum that is not flagged.
    reach: np.ndarray

    @classmethod
    def of(cls, frame: pd.DataFrame, names: Iterable[str]) -> Support:
        """Text, categories and blank columns among `names` are passed over."""
        quantiles = {}
        for name in names:
            if not holds_text(frame[name]) and frame[name].nunique() >= _MIN_VALUES:
                values = as_numbers(frame[name])
                quantiles[name] = np.quantile(values[np.isfinite(values)], _SHARES).tolist()

        ranks = _signed_ranks(frame, quantiles)
        known = np.isfinite(ranks).astype(float)
        largest = [np.fmax.reduce(rank + ranks, axis=1) for rank in ranks]
        together = known @ known.T
        margin = MARGIN + np.sqrt(2 / np.maximum(together, 1))
        reach = np.where(together > 0, np.reshape(largest, together.shape) + margin, 2.0)
        return cls(quantiles, reach.round(2))

    def outside(self, frame: pd.DataFrame) -> np.ndarray:
        """Whether each row has a pair of inputs unlike any seen. A blank is in no such pair."""
        ranks = _signed_ranks(frame, self.quantiles)
        flags = np.zeros(len(frame), dtype=bool)
        for rank, reach in zip(ranks, self.reach, strict=True):
            flags |= (rank + ranks > reach[:, None]).any(axis=0)
        return flags

    def to_dict(self) -> dict[str, Any]:
        return {"quantiles": list(map(list, self.quantiles.items())), "reach": self.reach.tolist()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Support:
        size = 2 * len(stored["quantiles"])
        return cls(dict(stored["quantiles"]), np.array(stored["reach"], float).reshape(size, size))


def _signed_ranks(frame: pd.DataFrame, quantiles: Mapping[str, list[float]]) -> np.ndarray:
    """A line for each input's ranks, then one for each one's negatives. Ties share a mean rank."""
    ranks = np.full((len(quantiles), len(frame)), np.nan)
    for line, (name, points) in zip(ranks, quantiles.items(), strict=True):
        if name in frame:
            distinct, position = np.unique(points, return_inverse=True)
            shares = np.bincount(position, _SHARES) / np.bincount(position)
            values = as_numbers(frame[name])
            line[:] = np.where(np.isnan(values), np.nan, np.interp(values, distinct, shares))
    return np.vstack([ranks, -ranks])
