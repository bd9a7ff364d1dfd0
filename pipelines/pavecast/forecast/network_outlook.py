"""A network's mean of each measure, and its shares that are good, fair and poor, in each year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pyarrow as pa

from pavecast.base.projection import Projection
from pavecast.forecast.choice import Forecast
from pavecast.forecast.limits import Limits
from pavecast.forecast.shares import SHOCKS, chance_worse, interval
from pavecast_models.normal import Z_90

OVERALL = "overall"

NETWORK_OUTLOOK = pa.schema(
    {
        "measure": pa.string(),
        "year": pa.int32(),
        "mean": pa.float64(),
        "good_pct": pa.float64(),
        "fair_pct": pa.float64(),
        "poor_pct": pa.float64(),
        "extrapolated_pct": pa.float64(),
        "sections": pa.int64(),
        "length_km": pa.float64(),
        "good_limit": pa.float64(),
        "poor_limit": pa.float64(),
        "mean_lower": pa.float64(),
        "mean_upper": pa.float64(),
        "good_lower_pct": pa.float64(),
        "good_upper_pct": pa.float64(),
        "poor_lower_pct": pa.float64(),
        "poor_upper_pct": pa.float64(),
    }
)


@dataclass
class Totals:
    """Sums over sections for each year: by length, and of variances by its square."""

    sums: dict[str, np.ndarray] = field(default_factory=dict)
    variances: dict[str, np.ndarray] = field(default_factory=dict)
    weight: float = 0
    sections: int = 0


@dataclass
class Outlook:
    """Adds up batches. A section counts towards each class by its chance of being in it.

    `usual_length_km` stands in for a missing length; with no lengths at all, sections count alike.
    Chances have a first axis for `SHOCKS`.
    """

    limits: Limits
    dates: Sequence[date]
    usual_length_km: float | None
    totals: dict[str, Totals] = field(default_factory=dict)

    def add(
        self, forecasts: Sequence[Forecast], length_km: np.ndarray, counted: np.ndarray
    ) -> None:
        weights = np.where(np.isnan(length_km), self.usual_length_km or 1, length_km)
        shape = (len(SHOCKS), len(weights), len(self.dates))

        # As in the federal rule: good when every measure is, poor when two or more are.
        all_good, none_poor, one_poor = np.ones(shape), np.ones(shape), np.zeros(shape)
        any_extrapolated, measures = np.zeros(shape[1:], dtype=bool), np.zeros(len(weights))

        for forecast in forecasts:
            projection, rows = forecast.projection, forecast.projection.rows
            if projection.ends_life_of:
                continue  # the shares of its own measure say the same

            rating = self._rate(projection)
            yearly = {"mean": projection.mean, "extrapolated": projection.extrapolated, **rating}
            variances = {}
            if projection.shared_sd is not None:
                yearly["shared_sd"] = projection.shared_sd
                whole = (projection.upper - projection.lower) / (2 * Z_90)
                variances["mean"] = np.maximum(whole**2 - projection.shared_sd**2, 0)
            self._count(projection.measure, yearly, variances, weights[rows], counted[rows])
            if not rating or projection.measure not in self.limits.settings.bands:
                continue

            poor = rating["poor"]
            all_good[:, rows] *= rating["good"]
            one_poor[:, rows] = one_poor[:, rows] * (1 - poor) + none_poor[:, rows] * poor
            none_poor[:, rows] *= 1 - poor
            any_extrapolated[rows] |= projection.extrapolated
            measures[rows] += 1

        two_poor = 1 - none_poor - one_poor
        overall = {"good": all_good, "poor": two_poor, "extrapolated": any_extrapolated}
        self._count(OVERALL, overall, {}, weights, counted & (measures >= 2))

    def _rate(self, projection: Projection) -> dict[str, np.ndarray]:
        """The chances of good and of poor, for a measure that has limits."""
        band = self.limits.bands.get(projection.measure)
        if band is None or projection.chance_above is None:
            return {}

        not_good, poor = (
            np.array([chance_worse(projection, limit, band.falling, shock) for shock in SHOCKS])
            for limit in (band.good, band.poor)
        )
        return {"good": 1 - not_good, "poor": poor}

    def _count(
        self,
        measure: str,
        yearly: Mapping[str, np.ndarray],
        variances: Mapping[str, np.ndarray],
        weights: np.ndarray,
        counted: np.ndarray,
    ) -> None:
        weights = weights * counted
        if not weights.any():
            return

        totals = self.totals.setdefault(measure, Totals())
        for name, values in yearly.items():
            totals.sums[name] = totals.sums.get(name, 0) + weights @ values

        chances = {name: yearly[name][0] for name in ("good", "poor") if name in yearly}
        for name, values in {**variances, **{k: p * (1 - p) for k, p in chances.items()}}.items():
            totals.variances[name] = totals.variances.get(name, 0) + weights**2 @ values
        totals.weight += weights.sum()
        totals.sections += int(counted.sum())

    def table(self) -> pa.Table:
        rows = []
        for measure, totals in sorted(self.totals.items()):
            yearly, band = _yearly(totals), self.limits.bands.get(measure)
            constant = {
                "measure": measure,
                "sections": totals.sections,
                "length_km": round(totals.weight, 3) if self.usual_length_km else None,
                "good_limit": band.good if band and "good_pct" in yearly else None,
                "poor_limit": band.poor if band and "good_pct" in yearly else None,
            }
            if declared := self.limits.measures.get(measure):
                for name in yearly.keys() & {"mean_lower", "mean_upper"}:
                    yearly[name] = np.clip(yearly[name], *declared.limits)
            rows += [
                constant | {"year": day.year} | {name: yearly[name][ahead] for name in yearly}
                for ahead, day in enumerate(self.dates)
            ]
        return pa.Table.from_pylist(rows, NETWORK_OUTLOOK)


def _yearly(totals: Totals) -> dict[str, np.ndarray]:
    means = {name: sums / totals.weight for name, sums in totals.sums.items()}
    variances = {name: sums / totals.weight**2 for name, sums in totals.variances.items()}

    levels, shares = {}, {"extrapolated": means["extrapolated"]}
    if "mean" in means:
        levels["mean"] = means["mean"]
    if "shared_sd" in means:
        shocked = means["mean"] + np.outer([0, -Z_90, Z_90], means["shared_sd"])
        levels["mean_lower"], levels["mean_upper"] = interval(shocked, variances["mean"])
    if "good" in means:
        shares["fair"] = 1 - means["good"][0] - means["poor"][0]
        for name in ("good", "poor"):
            shares[name] = means[name][0]
            shares[f"{name}_lower"], shares[f"{name}_upper"] = interval(
                means[name], variances[name]
            )

    percentages = {
        f"{name}_pct": np.clip(100 * each, 0, 100).round(3) for name, each in shares.items()
    }
    return {name: values.round(6) for name, values in levels.items()} | percentages
