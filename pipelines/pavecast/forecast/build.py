"""Forecast every section of a network from its model files, and write the results as Parquet."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from threadpoolctl import threadpool_limits

from pavecast.base.warehouse import Warehouse, file_literal, literal
from pavecast.forecast.choice import Forecaster
from pavecast.forecast.classes import CLASS_FORECASTS, class_rows, transitions
from pavecast.forecast.coming_work import from_its_own_date
from pavecast.forecast.coverage import FORECAST_GAPS, NO_CYCLE, Coverage, gaps
from pavecast.forecast.federal import FEDERAL_TABLES, Federal
from pavecast.forecast.history import recently_seen
from pavecast.forecast.limits import Limits
from pavecast.forecast.network_outlook import Outlook
from pavecast.forecast.one_story import no_work_forecasts
from pavecast.forecast.remaining_life import REMAINING_LIFE, remaining_life
from pavecast.forecast.rows import FORECASTS, forecast_rows
from pavecast.forecast.settings import ForecastSettings
from pavecast.history.batches import read_batches
from pavecast.history.calendar import forecast_dates
from pavecast_contracts.model_file import ModelFile

logger = logging.getLogger(__name__)

STREAMED = {
    "forecasts": FORECASTS,
    "remaining_life": REMAINING_LIFE,
    "forecast_gaps": FORECAST_GAPS,
    "class_forecasts": CLASS_FORECASTS,
}
SUMMARIES = (
    "priorities",
    "network_outlook",
    "network_condition",
    "forecast_coverage",
    "forecast_assumptions",
    *FEDERAL_TABLES,
    "transitions",
)
OUTPUTS = (*STREAMED, *SUMMARIES)


def build_forecasts(
    db: Warehouse, models: Mapping[str, ModelFile], settings: ForecastSettings, folder: Path
) -> dict[str, int]:
    """Write each of `OUTPUTS` into the folder, even when empty, and return their row counts."""
    dates = forecast_dates(db, settings.horizon_yr)
    usual_length_km = db.value("SELECT median(length_km) FROM sections WHERE length_km > 0")
    forecaster, coverage, limits = (
        Forecaster(models),
        Coverage(),
        Limits.of(db, settings),
    )
    outlook, growth = Outlook(limits, dates, usual_length_km), settings.traffic_growth_pct
    federal = Federal(db, dates, settings)
    forecast = partial(no_work_forecasts, forecaster, limits)

    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        writers = {name: _open(stack, folder, name) for name in STREAMED}
        for batch in read_batches(db, dates, growth):
            # A life is that of the latest surface, even where it is yet to be laid.
            forecasts = forecast(batch)
            writers["remaining_life"].write_table(remaining_life(batch, forecasts, dates, limits))
            writers["forecast_gaps"].write_table(gaps(batch, forecasts, bool(forecaster.in_order)))

            forecasts = from_its_own_date(db, batch, forecasts, forecast, dates, growth)
            for each in forecasts:
                writers["forecasts"].write_table(forecast_rows(batch, each, dates))
                if classes := class_rows(batch, each.projection, dates, limits.measures):
                    writers["class_forecasts"].write_table(classes)

            length_km = batch.cycles["length_km"].to_numpy(dtype=float, na_value=np.nan)
            recent = recently_seen(batch, dates[0].year, settings.recent_years)
            outlook.add(forecasts, length_km, recent)
            federal.add(batch, [each.projection for each in forecasts])
            coverage.add(forecasts)
        writers["forecast_gaps"].write_table(_sections_without_cycles(db))

    life = f"read_parquet({file_literal(folder / 'remaining_life.parquet')})"
    db.run_script(__package__, "priorities.sql", remaining_life=life)
    db.put("network_outlook", outlook.table())
    db.put("forecast_coverage", coverage.table(forecaster.problems))
    federal.finish()
    db.put("transitions", transitions(models.values()))
    _record_condition(db, settings, outlook)
    _record_assumptions(db, settings, dates)

    counts = {name: pq.read_metadata(folder / f"{name}.parquet").num_rows for name in STREAMED}
    return counts | db.save(SUMMARIES, folder)


def _open(stack: ExitStack, folder: Path, name: str) -> pq.ParquetWriter:
    path = folder / f"{name}.parquet"
    writer = pq.ParquetWriter(path, STREAMED[name], compression="zstd", store_schema=False)
    return stack.enter_context(writer)


def _sections_without_cycles(db: Warehouse) -> pa.Table:
    rows = db.connection.sql(
        """
        SELECT section_id, ? AS reason FROM sections
        ANTI JOIN (FROM cycle_features WHERE is_current) USING (section_id)
        ORDER BY section_id
        """,
        params=[NO_CYCLE],
    )
    return rows.to_arrow_table().cast(FORECAST_GAPS)


def _record_condition(db: Warehouse, settings: ForecastSettings, outlook: Outlook) -> None:
    """The past of each surveyed measure and of any other column that has limits."""
    surveyed = db.columns("surveys")
    for measure in sorted({*settings.thresholds, *settings.triggers} - set(surveyed)):
        logger.warning("The forecast settings name `%s`, which `surveys` does not have.", measure)

    rated = outlook.limits.bands
    measures = sorted({*rated, *outlook.totals, *outlook.limits.measures}.intersection(surveyed))
    bands = [rated.get(measure) for measure in measures]
    limits = {
        "good_limit": pa.array([band and band.good for band in bands], pa.float64()),
        "poor_limit": pa.array([band and band.poor for band in bands], pa.float64()),
    }
    db.put("rated", pa.table({"measure": measures, **limits}))
    db.set_variables({"usual_length_km": outlook.usual_length_km})
    db.run_script(__package__, "network_condition.sql", measures=", ".join(map(literal, measures)))


def _record_assumptions(db: Warehouse, settings: ForecastSettings, dates: Sequence[date]) -> None:
    assumptions = {
        "base_date": pa.array([dates[0] if dates else None], pa.date32()),
        "horizon_yr": [settings.horizon_yr],
        "traffic_growth_pct": [float(settings.traffic_growth_pct)],
        "priority_years": [min(settings.priority_years, settings.horizon_yr)],
        "recent_years": [settings.recent_years],
    }
    db.put("forecast_assumptions", pa.table(assumptions))
