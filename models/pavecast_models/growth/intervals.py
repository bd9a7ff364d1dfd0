"""How far surveys fall from their forecasts: a 90% interval, and the chance of passing a value.

Errors are skewed, since a road can get much worse but hardly better, and heavy-tailed. So the 5%
and 95% points of log(survey / mean) each get a quantile regression, and the shape between and
beyond them is that of the training errors.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, ndtr

from pavecast_models.normal import Z_90

TERMS = ("survey_sd", "survey_sd:volatility", "survey_sd:tracked_level", "noise_sd", "log_growth")

# The shape is kept as the errors at these normal scores; those at 5% and 95% are among them.
SCORES = Z_90 * np.linspace(-1.75, 1.75, 15)

# The normal interval, or the prior's, counts for this many series.
PRIOR_SERIES = 20.0
NARROWEST = 0.3  # either side, as a share of the dynamics' standard deviation
_SMOOTHING, _MAX_STEPS = 0.05, 20


@dataclass(frozen=True)
class Intervals:
    """`below` and `above` weigh `TERMS` into distances from the log of the mean."""

    below: np.ndarray
    above: np.ndarray
    shape: np.ndarray  # errors at `SCORES`, as multiples of the distance on their side

    @classmethod
    def normal(cls) -> Intervals:
        reach = Z_90 * np.eye(len(TERMS))[0]
        return cls(reach, reach, SCORES / Z_90)

    def distances(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`columns` has `TERMS` on its first axis."""
        below, above = (
            sum(weight * column for weight, column in zip(side, columns, strict=True))
            for side in (self.below, self.above)
        )
        return np.maximum(below, NARROWEST * columns[0]), np.maximum(above, NARROWEST * columns[0])

    def to_dict(self) -> dict[str, Any]:
        return {"terms": list(TERMS)} | {name: each.tolist() for name, each in vars(self).items()}

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> Intervals:
        return cls(*(np.array(state[name]) for name in ("below", "above", "shape")))


@dataclass(frozen=True)
class Outlook:
    """What a survey would find. The distances and the shape are as in `Intervals`."""

    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    shape: np.ndarray

    def chance_above(self, value: float | np.ndarray) -> np.ndarray:
        error = np.log(np.maximum(value, 1e-9) / self.mean)
        distance = np.abs(np.log(np.where(error < 0, self.lower, self.upper) / self.mean))
        multiple = error / np.maximum(distance, 1e-9)

        # Beyond the last knots the tails go on as they ended.
        ends = self.shape[[0, -1]] + 10 * (self.shape[[0, -1]] - self.shape[[1, -2]])
        scores = SCORES[[0, -1]] + 10 * (SCORES[[0, -1]] - SCORES[[1, -2]])
        knots = np.concatenate([ends[:1], self.shape, ends[1:]])
        return ndtr(-np.interp(multiple, knots, np.concatenate([scores[:1], SCORES, scores[1:]])))


def fit_intervals(
    errors: np.ndarray, columns: np.ndarray, series: int, prior: Intervals
) -> Intervals:
    """From the errors of the forecasts made for a number of series."""
    trust = series / (series + PRIOR_SERIES)
    scaled, relative = errors / columns[0], columns / columns[0]
    below, above = (
        _upper_point(sign * scaled, relative, start, PRIOR_SERIES / series)
        for sign, start in ((-1, prior.below), (1, prior.above))
    )

    distances = Intervals(below, above, prior.shape).distances(columns)
    multiples = errors / np.where(errors < 0, *distances)
    shape = trust * np.quantile(multiples, ndtr(SCORES)) + (1 - trust) * prior.shape

    # Make the bounds the shape's own 5% and 95% points, so that chances and intervals agree.
    low, high = np.maximum(np.interp([-Z_90, Z_90], SCORES, shape) * [-1, 1], 0.1)
    return Intervals(below * low, above * high, shape / np.where(shape < 0, low, high))


def _upper_point(
    values: np.ndarray, columns: np.ndarray, start: np.ndarray, ridge: float
) -> np.ndarray:
    """The 95% quantile regression, by Newton steps on a smoothed loss."""
    penalty = 0.1 * ridge * np.maximum((columns**2).mean(axis=1), 1e-6)

    def loss(weights: np.ndarray) -> float:
        excess = (values - weights @ columns) / _SMOOTHING
        softened = np.maximum(excess, 0) + np.log1p(np.exp(-np.abs(excess)))
        pinball = _SMOOTHING * np.mean(softened - 0.05 * excess)
        return float(pinball + penalty @ (weights - start) ** 2 / 2)

    weights, best = start, loss(start)
    for _ in range(_MAX_STEPS):
        beyond = expit((values - weights @ columns) / _SMOOTHING)
        slope = columns @ (beyond - 0.05) / len(values) - penalty * (weights - start)
        curvature = columns * (beyond * (1 - beyond)) @ columns.T / (_SMOOTHING * len(values))
        step = np.linalg.solve(curvature + np.diag(penalty), slope)

        while (trial := loss(weights + step)) > best and np.abs(step).max() > 1e-9:
            step /= 2
        weights, gain, best = weights + step, best - trial, trial
        if gain < 1e-5:
            break
    return weights
