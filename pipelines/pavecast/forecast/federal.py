"""A network's federal measures (23 CFR 490.313): surveyed, forecast, and against its targets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import pyarrow as pa

from pavecast.base.warehouse import Warehouse
from pavecast.forecast.federal_outlook import FederalOutlook
from pavecast.forecast.federal_surveys import rate_surveys
from pavecast.forecast.settings import ForecastSettings
from pavecast.history.measures import federal_columns

FEDERAL_TABLES = ("federal_measures", "federal_ratings", "federal_targets")

FEDERAL_MEASURES = pa.schema(
    {
        "year": pa.int32(),
        "system": pa.string(),
        "basis": pa.string(),
        **dict.fromkeys(("good_pct", "fair_pct", "poor_pct", "missing_pct"), pa.float64()),
        **dict.fromkeys(("good_lower_pct", "good_upper_pct"), pa.float64()),
        **dict.fromkeys(("poor_lower_pct", "poor_upper_pct"), pa.float64()),
        "sections": pa.int64(),
        "lane_km": pa.float64(),
        "assumed": pa.string(),
    }
)
FEDERAL_TARGETS = pa.schema(
    {
        "system": pa.string(),
        "share": pa.string(),
        "horizon_yr": pa.int32(),
        "year": pa.int32(),
        "target_pct": pa.float64(),
        "basis": pa.string(),
        "expected_pct": pa.float64(),
        "chance": pa.float64(),
    }
)

_TARGET_YEARS = (2, 4)
_HALF_A_STEP = 0.05  # the measures are reported to a tenth of a point
_FORECAST_ASSUMES = "No more work is done, and each section keeps its lanes, system and surface."
_OTHER_RUT = (
    " Forecasts rate rut_mm, but surveys rate mean_rut_mm. Where rut_mm is the worse wheel path's, "
    "the forecast share good is too low, and the share poor too high."
)

Row = dict[str, Any]


def _has_two_ruts(db: Warehouse) -> bool:
    return db.columns("surveys").get("mean_rut_mm") == "DOUBLE" and bool(
        db.value("SELECT bool_or(mean_rut_mm <> rut_mm) FROM surveys")
    )


class Federal:
    """Rates the surveys at once, and creates its tables once `outlook` has the forecasts."""

    def __init__(self, db: Warehouse, dates: Sequence[date], settings: ForecastSettings) -> None:
        self.db, self.targets = db, settings.federal_targets
        self.years = [day.year for day in dates]
        self.surveyed = rate_surveys(db)
        namesakes = {name for name, sql in federal_columns(db).items() if sql != name}

        latest = db.frame(
            """
            FROM federal_ratings
            WHERE year > ?
            QUALIFY year = max(year) OVER (PARTITION BY section_id)
                AND rating IN ('good', 'fair', 'poor', 'missing')
            """,
            [min(self.years, default=0) - settings.recent_years],
        )
        self.outlook = FederalOutlook(latest.set_index("section_id"), namesakes)

    def finish(self) -> None:
        """Create `FEDERAL_TABLES`."""
        rows = [*self.surveyed, *self._forecast_rows()]
        rows.sort(key=lambda row: (row["system"], row["basis"] == "forecast", row["year"]))
        self.db.put("federal_measures", pa.Table.from_pylist(rows, FEDERAL_MEASURES))
        self.db.put("federal_targets", pa.Table.from_pylist([*self._targets()], FEDERAL_TARGETS))

    def _forecast_rows(self) -> Iterator[Row]:
        assumed = _FORECAST_ASSUMES + _OTHER_RUT * _has_two_ruts(self.db)
        for system, totals in self.outlook.totals.items():
            whole = totals.lane_km + totals.missing_lane_km
            for ahead, year in enumerate(self.years if totals.sections else ()):
                good, poor = totals.shares(ahead)
                shares = {
                    "good": good.mean,
                    "fair": max(100 - good.mean - poor.mean, 0),
                    "poor": poor.mean,
                    "missing": 100 * totals.missing_lane_km / whole,
                }
                for name, share in (("good", good), ("poor", poor)):
                    shares[f"{name}_lower"] = min(share.quantile(0.05), share.mean)
                    shares[f"{name}_upper"] = min(max(share.quantile(0.95), share.mean), 100)

                yield {f"{name}_pct": round(pct, 3) for name, pct in shares.items()} | {
                    "year": year,
                    "system": system,
                    "basis": "forecast",
                    "sections": totals.sections,
                    "lane_km": round(totals.lane_km, 6),
                    "assumed": assumed,
                }

    def _targets(self) -> Iterator[Row]:
        baseline = self.targets.baseline_year or min(self.years, default=0)
        for system, share, targets in self.targets.listed():
            for horizon, target in zip(_TARGET_YEARS, targets, strict=True):
                yield self._prospect(system, share, baseline + horizon, target) | {
                    "system": system,
                    "share": share,
                    "horizon_yr": horizon,
                    "year": baseline + horizon,
                    "target_pct": target,
                }

    def _prospect(self, system: str, share: str, year: int, target: float) -> Row:
        """A year that has been surveyed is decided. One that is not forecast has no chance."""
        is_good = share == "good"
        limit = target - _HALF_A_STEP if is_good else target + _HALF_A_STEP

        for row in self.surveyed if year <= min(self.years, default=year) else ():
            if (row["system"], row["year"]) == (system, year) and row["sections"]:
                found = row[f"{share}_pct"]
                is_met = (found < limit) != is_good
                return {"basis": "survey", "expected_pct": found, "chance": float(is_met)}

        totals = self.outlook.totals.get(system)
        if not totals or not totals.sections or year not in self.years:
            return {}
        good, poor = totals.shares(self.years.index(year))
        forecast = good if is_good else poor
        below = forecast.chance_below(limit)
        return {
            "basis": "forecast",
            "expected_pct": round(forecast.mean, 3),
            "chance": round(1 - below if is_good else below, 4),
        }
