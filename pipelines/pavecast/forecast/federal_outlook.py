"""The federal measures of the years ahead, as distributions, with no further work.

Given the shock that the whole network shares, sections and their measures err on their own. A
share is then nearly normal, with the mean and variance of a weighted sum of coin tosses. Its whole
distribution is the mixture of those normals over the shock.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from pavecast.base.projection import Batch, Projection
from pavecast.forecast import federal_rule as rule
from pavecast.forecast.shares import chance_worse

# Shares are worked out at these shocks, and interpolated to many that are equally likely.
_SHOCKS = np.linspace(-3, 3, 7)
_LIKELY_SHOCKS = np.clip(ndtri((np.arange(400) + 0.5) / 400), -3, 3)

_SURFACES = {"jointed_concrete": "jointed", "continuous_concrete": "continuous"}


@dataclass(frozen=True)
class Share:
    """One share in one year, in per cent: its mean and variance under each of `_SHOCKS`."""

    means: np.ndarray
    variances: np.ndarray

    @cached_property
    def _mixture(self) -> tuple[np.ndarray, np.ndarray]:
        means, variances = PchipInterpolator(_SHOCKS, [self.means, self.variances], axis=1)(
            _LIKELY_SHOCKS
        )
        return means, np.sqrt(np.maximum(variances, 1e-12))

    @property
    def mean(self) -> float:
        return float(self._mixture[0].mean())

    def chance_below(self, pct: float) -> float:
        if not 0 < pct <= 100:
            return float(pct > 0)
        means, deviations = self._mixture
        return float(ndtr((pct - means) / deviations).mean())

    def quantile(self, chance: float) -> float:
        return float(brentq(lambda pct: self.chance_below(pct) - chance, 0, 100.001, xtol=1e-4))


@dataclass
class Totals:
    """One system's sums over sections. Their axes are good or poor, the shock, and the year."""

    lane_km: float = 0
    missing_lane_km: float = 0
    sections: int = 0
    chances: np.ndarray | float = 0.0
    variances: np.ndarray | float = 0.0

    def shares(self, ahead: int) -> tuple[Share, Share]:
        """Good and poor, so many years ahead."""
        scale = 100 / self.lane_km
        means = scale * np.asarray(self.chances)[..., ahead]
        variances = scale**2 * np.asarray(self.variances)[..., ahead]
        return Share(means[0], variances[0]), Share(means[1], variances[1])


@dataclass
class FederalOutlook:
    """Adds up batches. `latest` has each counted section's last row of `federal_ratings`."""

    latest: pd.DataFrame
    namesakes: set[str]  # an agency's own measures, which have the name of a federal one
    totals: dict[str, Totals] = field(default_factory=dict)

    def add(self, batch: Batch, projections: Sequence[Projection]) -> None:
        if self.latest.empty:
            return

        projections = [each for each in projections if each.measure not in self.namesakes]
        known = self.latest.reindex(batch.cycles["section_id"])
        chances = _chances(_surfaces(batch, known), projections, batch.time_yr.shape[1])
        is_rated = ~np.isnan(chances).any(axis=(0, 1, 3))
        chances = _never_healing(np.nan_to_num(chances), batch.cycles["surveys"].to_numpy() > 0)
        variances = chances * (1 - chances)

        lane_km = known["lane_km"].fillna(0).to_numpy(float)
        for system in (*sorted(known["system"].dropna().unique()), "all"):
            weights = lane_km if system == "all" else lane_km * (known["system"] == system).values
            totals = self.totals.setdefault(system, Totals())
            totals.missing_lane_km += weights[~is_rated].sum()

            weights = weights * is_rated
            totals.lane_km += weights.sum()
            totals.sections += int((weights > 0).sum())
            totals.chances += weights @ chances
            totals.variances += weights**2 @ variances


def _never_healing(chances: np.ndarray, is_in_place: np.ndarray) -> np.ndarray:
    """A kind shock may halt wear, but only work reverses it, as where a new surface is to come."""
    good, poor = chances[:, :, is_in_place]
    chances[0][:, is_in_place] = np.minimum.accumulate(good, axis=-1)
    chances[1][:, is_in_place] = np.maximum.accumulate(poor, axis=-1)
    return chances


def _surfaces(batch: Batch, known: pd.DataFrame) -> np.ndarray:
    """How each section is rated: as it last was, unless it has been resurfaced since."""
    kinds = batch.cycles["pavement_type"]
    laid = kinds.map(lambda kind: _SURFACES.get(kind, "asphalt")).to_numpy(object)
    is_new = ((batch.cycles["surveys"] == 0) & kinds.notna()).to_numpy(bool)
    surfaces = np.where(is_new, laid, known["surface"].fillna("").to_numpy(object))
    return np.where(known["by_psr"].eq(True).fillna(False).to_numpy(bool), "psr", surfaces)


def _chances(surfaces: np.ndarray, projections: Sequence[Projection], years: int) -> np.ndarray:
    """By good or poor, shock, section and year. NaN where a measure has no forecast."""
    chances = np.full((2, len(_SHOCKS), len(surfaces), years), np.nan)

    def worse(measure: str, value: float, rows: np.ndarray, falling: bool = False) -> np.ndarray:
        table = np.full(chances.shape[1:], np.nan)
        for each in projections:
            if each.measure == measure and each.chance_above and rows[each.rows].any():
                table[:, each.rows] = [chance_worse(each, value, falling, z) for z in _SHOCKS]
        return table[:, rows]

    for surface, metrics in rule.METRICS.items():
        rows = surfaces == surface
        all_good, none_poor, one_poor = np.ones(1), np.ones(1), np.zeros(1)
        for metric in metrics if rows.any() else ():
            all_good = all_good * (1 - worse(metric.measure, metric.good_below, rows))
            poor = worse(metric.measure, metric.poor_from, rows)
            one_poor = one_poor * (1 - poor) + none_poor * poor
            none_poor = none_poor * (1 - poor)
        chances[0][:, rows], chances[1][:, rows] = all_good, 1 - none_poor - one_poor

    if (rows := surfaces == "psr").any():
        chances[0][:, rows] = 1 - worse("psr", rule.PSR_GOOD_FROM, rows, falling=True)
        chances[1][:, rows] = worse("psr", rule.PSR_POOR_BELOW, rows, falling=True)
    return np.clip(chances, 0, 1)
