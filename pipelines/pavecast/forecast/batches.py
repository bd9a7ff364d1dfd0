"""Read the current cycles a few thousand at a time, so that memory does not grow with a network."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch
from pavecast.base.warehouse import Warehouse, literal
from pavecast.forecast.settings import ForecastSettings
from pavecast.forecast.traffic import cumulative_esal
from pavecast.history.calendar import DAYS_A_YEAR, EPOCH

BATCH_SECTIONS = 20_000


def read_batches(
    db: Warehouse,
    dates: Sequence[date],
    settings: ForecastSettings,
    section_ids: Sequence[str] | None = None,
) -> Iterator[Batch]:
    """Every section's current cycle, or only the named sections', in order of `section_id`."""
    if not dates:
        return

    chosen = "true"
    if section_ids is not None:
        chosen = f"section_id IN ({', '.join(['NULL', *map(literal, section_ids)])})"
    limits = db.execute(
        f"""
        SELECT min(section_id), max(section_id)
        FROM (
            SELECT
                section_id,
                (row_number() OVER (ORDER BY section_id) - 1) // {BATCH_SECTIONS} AS batch
            FROM cycle_features
            WHERE is_current AND {chosen}
        )
        GROUP BY batch
        ORDER BY batch
        """
    ).fetchall()

    # Tables are stored in order of section, so a range of them is cheap to read.
    for first, last in limits:
        within = f"section_id BETWEEN {literal(first)} AND {literal(last)} AND {chosen}"
        yield _batch(db, within, dates, settings)


def _batch(db: Warehouse, within: str, dates: Sequence[date], settings: ForecastSettings) -> Batch:
    current = f"FROM cycle_features WHERE is_current AND {within}"

    def theirs(table: str, columns: str, key: str, order: str) -> pd.DataFrame:
        return db.frame(
            f"""
            SELECT numbered.position AS "row", {columns}
            FROM (FROM {table} WHERE {within}) AS theirs
            JOIN (
                SELECT {key}, row_number() OVER (ORDER BY section_id) - 1 AS position {current}
            ) AS numbered USING ({key})
            ORDER BY numbered.position, theirs.{order}
            """
        )

    cycles = db.frame(f"{current} ORDER BY section_id")
    traffic = theirs("annual_traffic", "year, esal", "section_id", "year").dropna()
    starts = pd.to_datetime(cycles["start_date"])

    days = np.array([(day - EPOCH).days for day in dates], dtype=float)
    start_days = (starts - pd.Timestamp(EPOCH)).dt.days.to_numpy(dtype=float, na_value=np.nan)
    return Batch(
        cycles=cycles,
        observations=theirs("observations", "theirs.*", "cycle_id", "survey_date"),
        lifetimes=theirs("lifetimes", "theirs.*", "cycle_id", "event"),
        time_yr=np.tile(days / DAYS_A_YEAR, (len(cycles), 1)),
        age_yr=np.maximum(days - start_days[:, None], 0) / DAYS_A_YEAR,
        cumulative_esal=cumulative_esal(starts, traffic, dates, settings.traffic_growth_pct),
    )


def part_of(batch: Batch, rows: np.ndarray) -> Batch:
    """The batch of only these rows, numbered from 0 again."""
    position = np.full(len(batch.cycles), -1)
    position[rows] = np.arange(len(rows))

    def theirs(frame: pd.DataFrame) -> pd.DataFrame:
        renumbered = position[frame["row"].to_numpy(dtype=int)]
        kept = frame[renumbered >= 0].reset_index(drop=True)
        return kept.assign(row=renumbered[renumbered >= 0])

    return Batch(
        cycles=batch.cycles.iloc[rows].reset_index(drop=True),
        observations=theirs(batch.observations),
        lifetimes=theirs(batch.lifetimes),
        time_yr=batch.time_yr[rows],
        age_yr=batch.age_yr[rows],
        cumulative_esal=batch.cumulative_esal[rows],
    )
