"""Forecast one batch of a network's sections into a folder, apart from all the others."""

import json
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field, replace
from functools import partial, reduce
from pathlib import Path
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from pavecast.base.parts import part_writer
from pavecast.base.warehouse import Warehouse
from pavecast.forecast import federal_outlook, network_outlook
from pavecast.forecast.choice import Forecaster
from pavecast.forecast.classes import CLASS_FORECASTS, class_rows
from pavecast.forecast.coming_work import from_its_own_date
from pavecast.forecast.coverage import FORECAST_GAPS, Coverage, gaps
from pavecast.forecast.federal import Federal
from pavecast.forecast.history import recently_seen
from pavecast.forecast.limits import Limits
from pavecast.forecast.one_story import no_work_forecasts
from pavecast.forecast.remaining_life import REMAINING_LIFE, remaining_life
from pavecast.forecast.rows import FORECASTS, forecast_rows
from pavecast.forecast.settings import ForecastSettings
from pavecast.history.batches import batch_conditions, read_batch
from pavecast.history.calendar import forecast_dates
from pavecast_contracts.model_file import ModelFile

STREAMED = {
    "forecasts": FORECASTS,
    "remaining_life": REMAINING_LIFE,
    "forecast_gaps": FORECAST_GAPS,
    "class_forecasts": CLASS_FORECASTS,
}
_SUMS = "sums.json"


@dataclass
class Sums:
    """A network's totals over its sections, and each model that could not forecast some."""

    outlook: network_outlook.Outlook
    federal: federal_outlook.FederalOutlook
    coverage: Coverage = field(default_factory=Coverage)
    problems: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of_nothing(cls, db: Warehouse, settings: ForecastSettings) -> tuple[Self, Federal]:
        dates = forecast_dates(db, settings.horizon_yr)
        usual_length_km = db.value("SELECT median(length_km) FROM sections WHERE length_km > 0")
        outlook = network_outlook.Outlook(Limits.of(db, settings), dates, usual_length_km)
        federal = Federal(db, dates, settings)
        return cls(outlook, federal.outlook), federal

    def save(self, folder: Path) -> None:
        totals = {
            "outlook": {name: asdict(each) for name, each in self.outlook.totals.items()},
            "federal": {name: asdict(each) for name, each in self.federal.totals.items()},
            "coverage": self.coverage.counts,
        }
        text = json.dumps([totals, self.problems], default=lambda array: array.tolist())
        (folder / _SUMS).write_text(text, encoding="utf-8")

    def read(self, folders: Sequence[Path]) -> None:
        """Add up the parts in their order, so that rounding is the same whoever computed them."""
        parts = [json.loads((folder / _SUMS).read_bytes()) for folder in folders]
        totals: dict[str, Any] = reduce(_added, (part for part, _ in parts), {})
        for name, each in totals.get("outlook", {}).items():
            self.outlook.totals[name] = network_outlook.Totals(**each)
        for name, each in totals.get("federal", {}).items():
            self.federal.totals[name] = federal_outlook.Totals(**each)
        self.coverage.counts = totals.get("coverage", {})
        for _, problems in parts:
            self.problems = problems | self.problems


def _added(total: Any, part: Any) -> Any:
    if isinstance(part, dict):
        total = total or {}
        return total | {name: _added(total.get(name), each) for name, each in part.items()}
    part = np.array(part) if isinstance(part, list) else part
    return part if total is None else total + part


@dataclass(frozen=True)
class Part:
    sections: str  # an SQL condition
    nothing: Sums  # of no sections yet


def plan_parts(db: Warehouse, settings: ForecastSettings) -> list[Part]:
    nothing, _ = Sums.of_nothing(db, settings)
    return [Part(each, nothing) for each in batch_conditions(db)] if nothing.outlook.dates else []


def write_part(db: Warehouse, models: Mapping[str, ModelFile], part: Part, folder: Path) -> None:
    forecaster, nothing = Forecaster(models), part.nothing
    outlook, federal = replace(nothing.outlook, totals={}), replace(nothing.federal, totals={})
    sums, limits, dates = Sums(outlook, federal), outlook.limits, outlook.dates
    forecast = partial(no_work_forecasts, forecaster, limits)

    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        writers = {
            name: stack.enter_context(part_writer(folder / name, schema))
            for name, schema in STREAMED.items()
        }
        batch = read_batch(db, part.sections, dates, limits.settings.traffic_growth_pct)

        # A life is that of the latest surface, even where it is yet to be laid.
        forecasts = forecast(batch)
        writers["remaining_life"].write_table(remaining_life(batch, forecasts, dates, limits))
        writers["forecast_gaps"].write_table(gaps(batch, forecasts, bool(forecaster.in_order)))

        forecasts = from_its_own_date(batch, forecasts, forecast, dates)
        for each in forecasts:
            writers["forecasts"].write_table(forecast_rows(batch, each, dates))
            if classes := class_rows(batch, each.projection, dates, limits.measures):
                writers["class_forecasts"].write_table(classes)

        length_km = batch.cycles["length_km"].to_numpy(dtype=float, na_value=np.nan)
        recent = recently_seen(batch, dates[0].year, limits.settings.recent_years)
        outlook.add(forecasts, length_km, recent)
        federal.add(batch, [each.projection for each in forecasts])
        sums.coverage.add(forecasts)

    sums.problems = forecaster.problems
    sums.save(folder)
