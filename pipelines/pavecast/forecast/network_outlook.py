"""A network's mean of each measure, and its shares that are good, fair and poor, in each year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pyarrow as pa

from pavecast.base.projection import Projection
from pavecast.forecast.choice import Forecast
from pavecast.forecast.settings import Band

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
    }
)


@dataclass
class _Totals:
    """Sums over sections, weighted by length, for each year."""

    sums: dict[str, np.ndarray] = field(default_factory=dict)
    weight: float = 0
    sections: int = 0


@dataclass
class Outlook:
    """Adds up batches. A section counts towards each class by its chance of being in it.

    `usual_length_km` stands in for a missing length; with no lengths at all, sections count alike.
    """

    bands: Mapping[str, Band]
    dates: Sequence[date]
    usual_length_km: float | None
    totals: dict[str, _Totals] = field(default_factory=dict)

    def add(
        self, forecasts: Sequence[Forecast], length_km: np.ndarray, counted: np.ndarray
    ) -> None:
        weights = np.where(np.isnan(length_km), self.usual_length_km or 1, length_km)
        shape = (len(weights), len(self.dates))

        # The federal rule: good when every measure is, poor when two or more are.
        all_good, none_poor, one_poor = np.ones(shape), np.ones(shape), np.zeros(shape)
        any_extrapolated, measures = np.zeros(shape, dtype=bool), np.zeros(len(weights))

        for forecast in forecasts:
            projection, rows = forecast.projection, forecast.projection.rows
            if projection.ends_life_of:
                continue  # it covers the failed whatever their age, so its mean is no network's

            rating = self._rate(projection)
            yearly = {"mean": projection.mean, "extrapolated": projection.extrapolated, **rating}
            self._count(projection.measure, yearly, weights[rows], counted[rows])
            if not rating:
                continue

            poor = rating["poor"]
            all_good[rows] *= rating["good"]
            one_poor[rows] = one_poor[rows] * (1 - poor) + none_poor[rows] * poor
            none_poor[rows] *= 1 - poor
            any_extrapolated[rows] |= projection.extrapolated
            measures[rows] += 1

        two_poor = 1 - none_poor - one_poor
        overall = {"good": all_good, "poor": two_poor, "extrapolated": any_extrapolated}
        self._count(OVERALL, overall, weights, counted & (measures >= 2))

    def _rate(self, projection: Projection) -> dict[str, np.ndarray]:
        """The chances of good and of poor, for a measure that has limits."""
        band, above = self.bands.get(projection.measure), projection.chance_above
        if band is None or above is None:
            return {}
        if band.falling:
            return {"good": above(band.good), "poor": 1 - above(band.poor)}
        return {"good": 1 - above(band.good), "poor": above(band.poor)}

    def _count(
        self,
        measure: str,
        yearly: Mapping[str, np.ndarray],
        weights: np.ndarray,
        counted: np.ndarray,
    ) -> None:
        weights = weights * counted
        if not weights.any():
            return

        totals = self.totals.setdefault(measure, _Totals())
        for name, values in yearly.items():
            totals.sums[name] = totals.sums.get(name, 0) + (weights[:, None] * values).sum(axis=0)
        totals.weight += weights.sum()
        totals.sections += int(counted.sum())

    def table(self) -> pa.Table:
        rows = [
            self._row(measure, totals, ahead)
            for measure, totals in sorted(self.totals.items())
            for ahead in range(len(self.dates))
        ]
        return pa.Table.from_pylist(rows, NETWORK_OUTLOOK)

    def _row(self, measure: str, totals: _Totals, ahead: int) -> dict[str, object]:
        means = {name: float(sums[ahead] / totals.weight) for name, sums in totals.sums.items()}
        row: dict[str, object] = {
            "measure": measure,
            "year": self.dates[ahead].year,
            "mean": round(means["mean"], 6) if "mean" in means else None,
            "extrapolated_pct": _percentage(means["extrapolated"]),
            "sections": totals.sections,
            "length_km": round(totals.weight, 3) if self.usual_length_km else None,
        }
        if "good" in means:
            shares = (means["good"], 1 - means["good"] - means["poor"], means["poor"])
            row.update(
                zip(("good_pct", "fair_pct", "poor_pct"), map(_percentage, shares), strict=True)
            )
            if band := self.bands.get(measure):
                row.update(good_limit=band.good, poor_limit=band.poor)
        return row


def _percentage(share: float) -> float:
    return round(100 * min(max(0.0, share), 1.0), 3)
