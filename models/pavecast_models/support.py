"""Which combinations of inputs a fit has seen.

Each of two inputs can lie within its own range while the pair is far from any training row, as a
thin surface under heavy traffic is. Inputs are standardised, and each pair's rows are enclosed by
an octagon: the range of each, of their sum and of their difference.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pavecast_models.formula.columns import as_numbers, holds_text

# How far a sum or a difference must lie beyond its range, in the inputs' standard deviations. A few
# rows leave more of the corners empty by chance, so they get more.
MARGIN = 1.0
_MIN_VALUES = 5  # an input with fewer distinct values is a category


@dataclass(frozen=True, eq=False)
class Support:
    # Of each input: the size above which it is on a log scale, and its mean and deviation there.
    scales: dict[str, list[float]]

    # For each two of the standardised inputs and their negatives, the largest sum not flagged.
    reach: np.ndarray

    @classmethod
    def of(cls, frame: pd.DataFrame, names: Iterable[str]) -> Support:
        """Text, categories and blank columns among `names` are passed over."""
        scales = {}
        for name in names:
            if not holds_text(frame[name]) and frame[name].nunique() >= _MIN_VALUES:
                values = as_numbers(frame[name])
                values = values[np.isfinite(values)]

                # Thickness and traffic matter by their ratios. A temperature does not.
                knee = float(values.mean() / 10 if values.min() >= 0 else np.abs(values).max())
                bent = np.arcsinh(values / knee)
                scales[name] = [knee, float(bent.mean()), float(bent.std())]

        scores = _signed_scores(frame, scales)
        known = np.isfinite(scores).astype(float)
        together = known @ known.T
        largest = np.reshape(
            [np.fmax.reduce(each + scores, axis=1) for each in scores], together.shape
        )
        reach = largest + MARGIN + 5 / np.sqrt(np.maximum(together, 1))
        return cls(scales, np.nan_to_num(reach, nan=99.0).round(2))

    def outside(self, frame: pd.DataFrame) -> np.ndarray:
        """Whether each row has a pair of inputs unlike any seen. A blank is in no such pair."""
        scores = _signed_scores(frame, self.scales)
        flags = np.zeros(len(frame), dtype=bool)
        for each, reach in zip(scores, self.reach, strict=True):
            flags |= (each + scores > reach[:, None]).any(axis=0)
        return flags

    def to_dict(self) -> dict[str, Any]:
        return {"scales": list(map(list, self.scales.items())), "reach": self.reach.tolist()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Support:
        size = 2 * len(stored["scales"])
        return cls(dict(stored["scales"]), np.array(stored["reach"], float).reshape(size, size))


def _signed_scores(frame: pd.DataFrame, scales: Mapping[str, list[float]]) -> np.ndarray:
    """A line for each standardised input, then one for each one's negative."""
    scores = np.full((len(scales), len(frame)), np.nan)
    for line, (name, (knee, mean, deviation)) in zip(scores, scales.items(), strict=True):
        if name in frame:
            line[:] = (np.arcsinh(as_numbers(frame[name]) / knee) - mean) / deviation

    scores[np.isinf(scores)] = np.nan
    return np.vstack([scores, -scores])
