"""How far surveys fall from their forecasts: a section's own error, and its network's.

A section's error has a size that is a regression on the forecast, and a shape that is the observed
one, which differs between sound roads and worn ones. The network's is the shock of the years ahead
together with the doubt about their average, and does not shrink as sections are added up.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from pavecast_models.blend.wear import Pairs
from pavecast_models.normal import Z_90

# A shape is kept as the errors at these normal scores; those at 5% and 95% are among them.
SCORES = Z_90 * np.linspace(-1.75, 1.75, 15)
_LOW, _HIGH = 3, 11

KNOT_SHARES = (0.1, 0.5, 0.8, 0.97)  # of the forecasts, at which the shape is kept
PRIOR_SERIES = 15.0  # the normal shape, and the prior powers below, count for this many series
PRIOR_POWERS = np.array([0.0, 0.5, 0.3, 0.0, 0.0])  # of the columns of `_columns`
PRIOR_SHOCK, PRIOR_YEARS = 0.5, 2.0  # a year's shock as a share of the drift, and its weight
MOST_ERRORS = 40_000
MOST_WIDENING = 1.5

# An interval holds all the surveys with no wear, or none. From this share, all is nearer to 90%.
MANY_SOUND = 0.1


@dataclass(frozen=True)
class Situation:
    """Forecasts of wear, and what bears on their errors. The arrays broadcast together."""

    mean: np.ndarray
    years: np.ndarray
    volatility: np.ndarray
    surveys: np.ndarray

    def take(self, rows: np.ndarray | slice) -> Situation:
        return Situation(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True)
class Spread:
    usual_wear: float
    longest_yr: float
    powers: np.ndarray  # of the mean absolute error, on the log scale
    knots: np.ndarray  # forecasts
    shapes: np.ndarray  # for each knot, the errors at `SCORES` over that mean absolute error
    yearly_shock: float
    years_seen: float
    sound_until: float = 0.0  # up to this forecast, `MANY_SOUND` of the surveys found no wear

    def size(self, at: Situation) -> np.ndarray:
        """Past the longest horizon seen, it grows at least as a random walk does."""
        columns = _columns(at, self.usual_wear, self.longest_yr)
        beyond = np.maximum(at.years / max(self.longest_yr, 1), 1) ** max(self.powers[1], 0.5)
        return np.exp(sum(map(np.multiply, self.powers, columns))) * beyond

    def shared_sd(self, at: Situation) -> np.ndarray:
        """Half of a year's shock is taken to last, and half to pass, as a change of crew does."""
        variance = (1 + at.years + at.years**2 / self.years_seen) / 2
        worn = np.exp(np.clip(self.powers[2], 0, 1) * _log_wear(at.mean, self.usual_wear))
        return self.yearly_shock * np.sqrt(variance) * worn

    def outlook(
        self,
        at: Situation,
        worst: float,
        extra_sd: np.ndarray | float = 0.0,
        extra_shared_sd: np.ndarray | float = 0.0,
    ) -> Outlook:
        """`at` has a row for each surface, and a column for each of its dates in order."""
        size, shared = self.size(at), np.hypot(self.shared_sd(at), extra_shared_sd)
        place = np.interp(at.mean, self.knots, np.arange(len(self.knots)))
        reaches = np.maximum(self.shapes[:, [_LOW, _HIGH]] * [-1, 1], 0.1)
        below, above = (
            np.hypot(size * np.interp(at.mean, self.knots, side), Z_90 * extra_sd)
            for side in reaches.T
        )

        # Many surveys may lie at exactly no wear, and a bound a hair above it would miss them all.
        below = np.maximum(below, np.minimum(at.mean, self.sound_until))

        # Without work no road gets better, so neither does a bound.
        whole_below, whole_above = np.hypot(below, Z_90 * shared), np.hypot(above, Z_90 * shared)
        lower = np.maximum.accumulate(at.mean - whole_below, axis=1)
        upper = np.maximum.accumulate(at.mean + whole_above, axis=1)
        shapes = self.shapes / np.where(self.shapes < 0, reaches[:, :1], reaches[:, 1:])
        own = below / whole_below, above / whole_above
        return Outlook(at.mean, at.mean - lower, upper - at.mean, own, shared, place, shapes, worst)

    def widened(self, backtests: Sequence[np.ndarray]) -> Spread:
        """By half of what the intervals lacked in earlier backtests.

        The future is less like the past than one site is like another. Each backtest has its errors
        as multiples of those intervals' reach.
        """
        needed = np.mean([np.quantile(reaches, 0.9) for reaches in backtests])
        return replace(self, shapes=self.shapes * (1 + np.clip(needed, 1, MOST_WIDENING)) / 2)

    def to_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> Spread:
        arrays = {name: np.array(state[name], float) for name in ("powers", "knots", "shapes")}
        return cls(**{**state, **arrays})


@dataclass(frozen=True)
class Outlook:
    """What surveys would find. Wear lies between 0 and `worst`."""

    mean: np.ndarray
    below: np.ndarray  # the distances to the 5% and 95% points
    above: np.ndarray
    own_shares: tuple[np.ndarray, np.ndarray]  # of those, once the network's shock is known
    shared_sd: np.ndarray
    place: np.ndarray  # among the shapes
    shapes: np.ndarray  # as multiples of the distance on their side
    worst: float

    @property
    def lower(self) -> np.ndarray:
        return np.maximum(self.mean - self.below, 0)

    @property
    def upper(self) -> np.ndarray:
        return np.minimum(self.mean + self.above, self.worst)

    def chance_above(self, wear: float, shock: float | None = None) -> np.ndarray:
        """In all, or given the network's shock in standard deviations."""
        if not 0 <= wear <= self.worst:
            return np.full(self.mean.shape, float(wear < 0))

        error, below, above = wear - self.mean, self.below, self.above
        if shock is not None:
            # However kind the years are, they mend no road.
            error = wear - np.maximum.accumulate(self.mean + shock * self.shared_sd, axis=1)
            below, above = below * self.own_shares[0], above * self.own_shares[1]
        multiple = error / np.maximum(np.where(error < 0, below, above), 1e-12)

        chance = np.zeros(self.mean.size)
        for shape, (near, weight) in zip(self.shapes, self._near_each_shape, strict=True):
            chance[near] += weight * ndtr(-_score(multiple.take(near), shape))
        return chance.reshape(self.mean.shape)

    @cached_property
    def _near_each_shape(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The forecasts in which it has a part, by their flat places, and that part."""
        weights = [1 - np.abs(self.place.ravel() - knot) for knot in range(len(self.shapes))]
        return [(np.flatnonzero(weight > 0), weight[weight > 0]) for weight in weights]


def _score(multiple: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """Beyond its last points, a shape goes on as it ended."""
    ends = shape[[0, -1]] + 10 * (shape[[0, -1]] - shape[[1, -2]])
    scores = SCORES[[0, -1]] + 10 * (SCORES[[0, -1]] - SCORES[[1, -2]])
    return np.interp(multiple, np.r_[ends[0], shape, ends[1]], np.r_[scores[0], SCORES, scores[1]])


def _log_wear(mean: np.ndarray, usual: float) -> np.ndarray:
    return np.log((mean / usual + 0.1) / 1.1)


def _columns(at: Situation, usual_wear: float, longest_yr: float) -> list[np.ndarray]:
    horizon = np.log(np.clip(at.years, 1, max(longest_yr, 1)))
    worn = _log_wear(at.mean, usual_wear)
    return [np.ones(1), horizon, worn, at.volatility, 1 / np.maximum(at.surveys, 1)]


def fit_spread(
    errors: np.ndarray, at: Situation, pairs: Pairs, series: int, drift: float
) -> Spread:
    """`errors` are the later surveys less forecasts that were made without their sites."""
    sound_until = _sound_until(at.mean, errors + at.mean < 1e-9)
    shock, years_seen, shared = _shocks(errors, pairs, drift)
    some = slice(None, None, len(errors) // MOST_ERRORS + 1)
    errors, at = (errors - shared)[some], at.take(some)

    usual, longest = max(float(at.mean.mean()), 1e-9), pairs.longest_yr
    design = np.column_stack(np.broadcast_arrays(*_columns(at, usual, longest)))
    sizes = np.abs(errors) + max(0.02 * np.abs(errors).mean(), 1e-4 * usual)
    powers = _gamma_regression(sizes, design, PRIOR_SERIES / series)

    knots = np.unique(np.quantile(at.mean, KNOT_SHARES))
    place = np.interp(at.mean, knots, np.arange(len(knots)))
    multiples = errors / np.exp(design @ powers)
    order = np.argsort(multiples, kind="stable")
    shapes = []
    for knot in range(len(knots)):
        weights = np.maximum(1 - np.abs(place[order] - knot), 0) + 1e-9
        ranks = (np.cumsum(weights) - weights / 2) / weights.sum()
        trust = 1 - PRIOR_SERIES / (PRIOR_SERIES + series * weights.mean())
        seen = np.interp(ndtr(SCORES), ranks, multiples[order])
        shapes.append(trust * seen + (1 - trust) * SCORES * np.sqrt(np.pi / 2))
    return Spread(usual, longest, powers, knots, np.array(shapes), shock, years_seen, sound_until)


def _sound_until(mean: np.ndarray, is_sound: np.ndarray) -> float:
    """Where a falling, isotonic regression of soundness on the forecast crosses `MANY_SOUND`."""
    order = np.argsort(mean, kind="stable")
    excess = np.cumsum(np.r_[0, is_sound[order] - MANY_SOUND])
    return float(np.r_[0, mean[order]][excess.argmax()])


def _gamma_regression(sizes: np.ndarray, design: np.ndarray, prior_share: float) -> np.ndarray:
    """Fisher scoring with a log link, shrunk towards `PRIOR_POWERS` in all but the constant."""
    ridge = np.diag([0.0] + [prior_share + 1e-3] * (design.shape[1] - 1))
    information = design.T @ design / len(sizes) + ridge
    powers = PRIOR_POWERS.copy()
    powers[0] = np.log(np.mean(sizes / np.exp(design @ powers)))
    for _ in range(25):
        slope = (sizes / np.exp(design @ powers) - 1) @ design / len(sizes)
        step = np.linalg.solve(information, slope - ridge @ (powers - PRIOR_POWERS))
        powers += step / max(1, 2 * np.abs(step).max())
        if np.abs(step).max() < 1e-3:
            break
    return powers


def _shocks(errors: np.ndarray, pairs: Pairs, drift: float) -> tuple[float, float, np.ndarray]:
    """A year's shock, the years over which it was seen, and each pair's part of its years'."""
    counts = np.bincount(pairs.cell)
    means, years = (np.bincount(pairs.cell, each) / counts for each in (errors, pairs.years))

    # A mean of few sites is mostly their own errors.
    width = pairs.sites.max() + 1
    groups, group = np.unique(pairs.cell * width + pairs.sites, return_inverse=True)
    totals = np.bincount(group, errors - means[pairs.cell]) ** 2
    cell, horizon = groups // width, np.rint(years).astype(int)
    spare = np.bincount(group) ** 2.0 * (1 - 1 / np.bincount(cell))[cell]
    typical = np.bincount(horizon[cell], totals) / np.maximum(np.bincount(horizon[cell], spare), 1)
    alike = np.where(typical > 0, typical, np.var(errors))[horizon] / np.bincount(cell)
    noise = np.maximum(np.bincount(cell, totals) / counts**2, alike) + 1e-18

    # Only the shortest steps between survey years are free of each other.
    steps = (years > 0.5) & (years <= 1.5 * max(np.quantile(pairs.years, 0.1), 1))
    lasting = (1 + years) / 2
    prior = variance = (PRIOR_SHOCK * drift) ** 2 + 1e-18
    for _ in range(10 * steps.any()):
        trust = (variance * lasting / (variance * lasting + noise))[steps] ** 2
        excess = ((means**2 - noise) / lasting)[steps]
        # The mean growth was fitted to these same years, which takes one of them.
        freedom = max(trust.sum() - trust.max(), 0) + PRIOR_YEARS
        variance = (max(trust @ excess, 0) + PRIOR_YEARS * prior) / freedom

    shared = means * variance * lasting / (variance * lasting + noise)
    return float(np.sqrt(variance)), max(float(years[steps].sum()), 1.0), shared[pairs.cell]
