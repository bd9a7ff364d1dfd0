"""Forecast every section of a network from its model files, and write the results as Parquet."""

import logging
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from itertools import chain, compress
from pathlib import Path

import pyarrow as pa

from pavecast.base.parts import join_rows, part_rows
from pavecast.base.progress import progress
from pavecast.base.warehouse import Warehouse, file_literal, identifier, literal
from pavecast.forecast.classes import transitions
from pavecast.forecast.coverage import FORECAST_GAPS, NO_CYCLE
from pavecast.forecast.federal import FEDERAL_TABLES
from pavecast.forecast.network_outlook import Outlook
from pavecast.forecast.parts import STREAMED, Sums, plan_parts, write_part
from pavecast.forecast.settings import ForecastSettings
from pavecast_contracts.model_file import ModelFile

logger = logging.getLogger(__name__)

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
    """Every part in turn, then `join_forecasts`."""
    with tempfile.TemporaryDirectory(dir=db.scratch) as scratch:
        parts = []
        for part in plan_parts(db, settings):
            parts.append(Path(tempfile.mkdtemp(dir=scratch)))
            write_part(db, models, part, parts[-1])
        return join_forecasts(db, models, settings, parts, folder)


def join_forecasts(
    db: Warehouse,
    models: Mapping[str, ModelFile],
    settings: ForecastSettings,
    parts: Sequence[Path],
    folder: Path,
) -> dict[str, int]:
    """Write each of `OUTPUTS` into the folder, even when empty, and return their row counts."""
    sums, federal = Sums.of_nothing(db, settings)
    sums.read(parts)
    for model, problem in sums.problems.items():
        logger.warning("%s could not forecast: %s", model, problem)

    folder.mkdir(parents=True, exist_ok=True)
    progress("joining the parts")
    with ThreadPoolExecutor(1) as beside:
        largest = beside.submit(_join, "forecasts", parts, folder)
        counts = {
            "remaining_life": _join("remaining_life", parts, folder),
            "class_forecasts": _join("class_forecasts", parts, folder),
            "forecast_gaps": _join("forecast_gaps", parts, folder, _sections_without_cycles(db)),
        }

        progress("summing up")
        life = f"read_parquet({file_literal(folder / 'remaining_life.parquet')})"
        db.run_script(__package__, "priorities.sql", remaining_life=life)
        db.put("network_outlook", sums.outlook.table())
        db.put("forecast_coverage", sums.coverage.table(sums.problems))
        federal.finish()
        db.put("transitions", transitions(models.values()))
        _record_condition(db, settings, sums.outlook)
        _record_assumptions(db, settings, sums.outlook.dates)
        return {"forecasts": largest.result()} | counts | db.save(SUMMARIES, folder)


def _join(name: str, parts: Sequence[Path], folder: Path, more: pa.Table | None = None) -> int:
    rows = chain(part_rows(part / name for part in parts), more.to_batches() if more else ())
    return join_rows(rows, STREAMED[name], folder / f"{name}.parquet", "zstd")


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
    counts = ", ".join(f"count({identifier(measure)})" for measure in measures)
    [found] = db.execute(f"SELECT {counts} FROM surveys").fetchall()
    measures = list(compress(measures, found)) or measures  # the script needs at least one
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
