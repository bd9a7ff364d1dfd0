"""A fitted growth model: a tracker, perhaps a growth equation, and intervals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pavecast_models.growth.equation import Equation
from pavecast_models.growth.intervals import Intervals, Outlook
from pavecast_models.growth.tracker import Origins, Tracker
from pavecast_models.normal import Z_90

# Beyond the horizon that was fitted, the yearly rise itself grows by at most this share a year.
FASTEST_COMPOUNDING = 0.05

# Out there the mean levels off towards the first IRI, in m/km, and the interval ends at the second.
# Roads in use are seldom rougher. One that is near either already may still gain `LEAST_ROOM`.
VERY_ROUGH, ROUGHEST, LEAST_ROOM = 8.0, 16.0, 0.25
_INSTANT_YR = 1e-3


@dataclass(frozen=True)
class GrowthModel:
    """Horizons have the origins on their last axis; `inputs` has a row for each origin."""

    tracker: Tracker
    equation: Equation | None
    intervals: Intervals
    horizon_yr: float  # the longest that was fitted
    level_range: tuple[float, float]  # of the tracked level in training

    def mean(self, origins: Origins, inputs: pd.DataFrame, years: np.ndarray) -> np.ndarray:
        """The expected survey. It never falls."""
        if self.equation is not None:
            start, rise = self.equation.start_and_rise(with_history(inputs, origins))
            power = max(self.equation.power, 0.1)

            def path(years: Any) -> np.ndarray:
                return start + rise * years**power
        else:
            # A smooth road may have a negative slope, or covariance, but it will not improve.
            state = origins.state
            slope = np.maximum(state.slope + state.covariance, 0)
            wander = origins.dynamics.level_wander**2 / 2
            level = state.level + origins.survey_sd(0 * slope) ** 2 / 2

            def path(years: Any) -> np.ndarray:
                return np.exp(level + years * (slope + wander + state.slope_variance * years / 2))

        within = path(np.minimum(years, self.horizon_yr))
        if not (years > self.horizon_yr).any():
            return within

        last = path(self.horizon_yr)
        rate = (last - path(self.horizon_yr - _INSTANT_YR)) / _INSTANT_YR
        compounding = np.clip(rate / last, 1e-9, FASTEST_COMPOUNDING)
        beyond = np.maximum(years - self.horizon_yr, 0)
        room = np.maximum(VERY_ROUGH - last, LEAST_ROOM * last)
        return within + room * np.tanh(rate * np.expm1(compounding * beyond) / compounding / room)

    def interval_terms(
        self, origins: Origins, inputs: pd.DataFrame, years: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean, and the columns that `Intervals` weighs."""
        mean, spread = self.mean(origins, inputs, years), origins.survey_sd(years)
        level = np.clip(origins.state.level, *self.level_range) - np.mean(self.level_range)
        columns = [
            spread,
            spread * origins.history["volatility"].to_numpy(),
            spread * level,
            np.broadcast_to(origins.dynamics.noise_sd, spread.shape),
            np.log(mean) - origins.state.level,
        ]
        return mean, np.array(columns)

    def outlook(self, origins: Origins, inputs: pd.DataFrame, years: np.ndarray) -> Outlook:
        mean, lower, upper = self._bounds(origins, inputs, years)
        if (beyond := years > self.horizon_yr).any():
            # The interval widens for ever, but a road without work does not get ever smoother.
            floor = self._bounds(origins, inputs, np.full(len(origins), self.horizon_yr))[1]
            lower = np.where(beyond, np.maximum(lower, floor), lower)

        upper = np.minimum(upper, np.maximum(ROUGHEST, (1 + LEAST_ROOM) * mean))
        return Outlook(mean, lower, upper, self.intervals.shape)

    def _bounds(
        self, origins: Origins, inputs: pd.DataFrame, years: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        mean, columns = self.interval_terms(origins, inputs, years)
        below, above = self.intervals.distances(columns)

        # The intervals were fitted to forecasts from a survey. Without one, the dynamics rule.
        unsurveyed = origins.history["surveys"].to_numpy() == 0
        if unsurveyed.any():
            spread = np.minimum(columns[0], Z_90)
            below = np.where(unsurveyed, Z_90 * spread + spread**2 / 2, below)
            above = np.where(unsurveyed, Z_90 * spread - spread**2 / 2, above)

        # Training errors cannot show doubt about the mean growth itself, which few cycles leave.
        doubt = Z_90 * origins.slope_error * years
        return mean, mean / np.exp(np.hypot(below, doubt)), mean * np.exp(np.hypot(above, doubt))

    def outside(self, origins: Origins, inputs: pd.DataFrame, years: np.ndarray) -> np.ndarray:
        """Whether the level, an input or the horizon lies beyond what was fitted."""
        flags = (origins.state.level < self.level_range[0]) | (
            origins.state.level > self.level_range[1]
        )
        if self.equation is not None:
            flags |= self.equation.outside(with_history(inputs, origins))
        return flags | (years > self.horizon_yr)

    def to_dict(self) -> dict[str, Any]:
        return {
            "tracker": self.tracker.to_dict(),
            "equation": self.equation and self.equation.to_dict(),
            "intervals": self.intervals.to_dict(),
            "horizon_yr": self.horizon_yr,
            "level_range": list(self.level_range),
        }

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> GrowthModel:
        return cls(
            Tracker.from_dict(state["tracker"]),
            state["equation"] and Equation.from_dict(state["equation"]),
            Intervals.from_dict(state["intervals"]),
            state["horizon_yr"],
            tuple(state["level_range"]),
        )


def with_history(inputs: pd.DataFrame, origins: Origins) -> pd.DataFrame:
    """The road's own columns beside its history's."""
    history = origins.history.reset_index(drop=True)
    own = inputs.drop(columns=history.columns, errors="ignore").reset_index(drop=True)
    return pd.concat([own, history], axis=1)
