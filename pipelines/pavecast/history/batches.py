"""Read cycles' histories for a model: the current ones in batches, or any as they once stood."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pavecast.base.memo import remembered
from pavecast.base.projection import Batch, renumbered, rows_at
from pavecast.base.warehouse import Warehouse, literal
from pavecast.history.calendar import DAYS_A_YEAR, EPOCH
from pavecast.history.measures import read_measures
from pavecast.history.site_trends import read_site_trends
from pavecast.history.traffic_ahead import cumulative_esal

BATCH_SECTIONS = 10_000
REMEMBERED_SURVEYS = 1_200_000  # about 300 MB

# All that histories are read from.
SOURCES = ("sections", "measures", "cycle_features", "observations", "lifetimes", "annual_traffic")

# A cycle's own columns, which would only be repeated for each of its surveys.
_OF_THE_CYCLE = "cycle_id, section_id, site_id, held_out, fold, draw"


@dataclass(frozen=True)
class Histories:
    """Some cycles and their records, as in a `Batch`, before any dates are asked for."""

    cycles: pd.DataFrame
    observations: pd.DataFrame
    lifetimes: pd.DataFrame
    traffic: pd.DataFrame
    site_trends: pd.DataFrame

    @cached_property
    def start_days(self) -> np.ndarray:
        """Each cycle's start in days since 1970; NaN where it is unknown."""
        start = pd.to_datetime(self.cycles["start_date"], cache=False).to_numpy("M8[D]")
        return (start - np.datetime64(EPOCH)) / np.timedelta64(1, "D")

    def take(self, rows: np.ndarray) -> Self:
        theirs = {
            name: renumbered(getattr(self, name), rows, len(self.cycles))
            for name in ("observations", "lifetimes", "traffic")
        }
        return replace(self, cycles=rows_at(self.cycles, rows), **theirs)

    def where(self, flag: str) -> Self:
        """The cycles for which a column is true."""
        return self.take(np.flatnonzero(self.cycles[flag].to_numpy(bool)))

    def until(self, time_yr: np.ndarray) -> Self:
        """Each cycle with only what its surveys had shown by its own time."""
        row = self.observations["row"].to_numpy()
        is_seen = self.observations["time_yr"].to_numpy() <= time_yr[row]
        seen = rows_at(self.observations, np.flatnonzero(is_seen))
        surveys = np.bincount(row[is_seen], minlength=len(self.cycles))
        return replace(
            self,
            cycles=self.cycles.assign(surveys=surveys),
            observations=seen,
            lifetimes=_lifetimes_until(self.lifetimes, seen, surveys),
        )

    def on(self, days: np.ndarray, traffic_growth_pct: float = 0.0) -> Batch:
        """`days` count from 1970, and have a row for each cycle or one for all."""
        days = np.broadcast_to(days, (len(self.cycles), days.shape[-1]))
        start = self.start_days
        return Batch(
            cycles=self.cycles,
            observations=self.observations,
            lifetimes=self.lifetimes,
            time_yr=days / DAYS_A_YEAR,
            age_yr=np.maximum(days - start[:, None], 0) / DAYS_A_YEAR,
            cumulative_esal=cumulative_esal(start, self.traffic, days, traffic_growth_pct),
            site_trends=self.site_trends,
        )

    def onward_from(self, time_yr: np.ndarray, years: int) -> Batch:
        """Each cycle as it stood at its own time, to be forecast from then."""
        return self.until(time_yr).on(DAYS_A_YEAR * (time_yr[:, None] + np.arange(years + 1)))

    def after(self, time_yr: np.ndarray, columns: Sequence[str], years: int) -> pd.DataFrame:
        """The surveys that rated any of these columns, within some years of each cycle's time.

        `ahead` is the years since then. `left_in_place` is false once the surface was treated.
        """
        surveys = self.observations[["row", "time_yr", "age_yr", "treatments", *columns]]
        rated = np.flatnonzero(surveys[list(columns)].notna().to_numpy().any(axis=1))
        row, treatments = (surveys[name].to_numpy(int)[rated] for name in ("row", "treatments"))
        ahead = surveys["time_yr"].to_numpy()[rated] - time_yr[row]
        treated = np.zeros(len(self.cycles), dtype=int)
        np.maximum.at(treated, row[ahead <= 0], treatments[ahead <= 0])

        is_later = (ahead > 0) & (ahead <= years)
        later = rows_at(surveys, rated[is_later])
        later["ahead"] = ahead[is_later]
        later["left_in_place"] = (treatments == treated[row])[is_later]
        return later


@dataclass(frozen=True, kw_only=True)
class CurrentBatch(Batch):
    """Each section's latest cycle, which may start after the first date."""

    replaced: Batch  # their earlier cycles that end after that date


def _lifetimes_until(
    lifetimes: pd.DataFrame, seen: pd.DataFrame, surveys: np.ndarray
) -> pd.DataFrame:
    """A life that had not been seen to end by a cycle's last survey was still being watched."""
    last = np.where(surveys > 0, surveys.cumsum(), 0)[lifetimes["row"].to_numpy(int)]
    age_yr, esal = (
        np.nan_to_num(np.append(0.0, seen[name].to_numpy(float, na_value=np.nan))[last])
        for name in ("age_yr", "cumulative_esal")
    )
    ended = lifetimes["upper_age_yr"].to_numpy(float, na_value=np.nan) <= age_yr
    return lifetimes.assign(
        censoring=lifetimes["censoring"].where(ended, "right"),
        lower_age_yr=np.minimum(lifetimes["lower_age_yr"], age_yr),
        lower_esal=np.minimum(lifetimes["lower_esal"], esal),
        upper_age_yr=lifetimes["upper_age_yr"].where(ended),
        upper_esal=lifetimes["upper_esal"].where(ended),
        ended_by_work=False,
    )


def read_histories(db: Warehouse, cycles: str, sections: str = "true") -> Histories:
    """The cycles that meet an SQL condition. One on `section_id` alone goes in `sections`."""
    chosen = f"({cycles}) AND ({sections})"
    db.execute(
        "CREATE OR REPLACE TEMP TABLE _chosen AS SELECT *, row_number() OVER (ORDER BY section_id, "
        f"cycle_number) - 1 AS _row FROM cycle_features WHERE {chosen}"
    )

    def theirs(table: str, columns: str, key: str, within: str) -> pd.DataFrame:
        # A copy holds the columns of one type in one array, from which rows are taken at once.
        return db.frame(
            f"""
            SELECT _row AS "row", {columns}
            FROM (FROM {table} WHERE {sections}) AS theirs
            JOIN (SELECT {key}, _row FROM _chosen) USING ({key})
            ORDER BY _row, theirs.{within}
            """
        ).copy()

    surveyed = f"theirs.* EXCLUDE ({_OF_THE_CYCLE})"
    histories = Histories(
        cycles=db.frame("SELECT * EXCLUDE (_row) FROM _chosen ORDER BY _row").copy(),
        observations=theirs("observations", surveyed, "cycle_id", "survey_date"),
        lifetimes=theirs("lifetimes", "theirs.*", "cycle_id", "event"),
        traffic=theirs("annual_traffic", "year, esal", "section_id", "year").dropna(),
        site_trends=read_site_trends(db, "SELECT site_id FROM _chosen", list(read_measures(db))),
    )
    db.execute("DROP TABLE _chosen")
    return histories


@remembered(*SOURCES, most=REMEMBERED_SURVEYS, size=lambda found: len(found.observations) + 1)
def sampled_histories(db: Warehouse, last_draw: float) -> Histories:
    """Of the sites up to a `draw`. Every model asks for these, so they must not be changed."""
    return read_histories(db, f"draw <= {last_draw!r}")


def days_of(dates: Sequence[date]) -> np.ndarray:
    return np.array([(day - EPOCH).days for day in dates], dtype=float)


def among(section_ids: Sequence[str]) -> str:
    """The condition that a row belongs to one of these sections. Its range spares a full scan."""
    if not section_ids:
        return "false"
    within = f"BETWEEN {literal(min(section_ids))} AND {literal(max(section_ids))}"
    return f"section_id {within} AND section_id IN ({', '.join(map(literal, section_ids))})"


def read_batches(
    db: Warehouse,
    dates: Sequence[date],
    traffic_growth_pct: float,
    section_ids: Sequence[str] | None = None,
) -> Iterator[CurrentBatch]:
    """Every section's current cycle, or only the named sections', in order of `section_id`.

    They come a few thousand at a time, so that memory does not grow with a network.
    """
    for within in batch_conditions(db, section_ids) if dates else ():
        yield read_batch(db, within, dates, traffic_growth_pct)


def read_batch(
    db: Warehouse, sections: str, dates: Sequence[date], traffic_growth_pct: float
) -> CurrentBatch:
    """`sections` is one of `batch_conditions`."""
    in_place = f"is_current OR end_date > DATE '{dates[0].isoformat()}'"
    both = read_histories(db, in_place, sections).on(days_of(dates), traffic_growth_pct)
    is_current = both.cycles["is_current"].to_numpy(bool)
    current, replaced = (both.take(np.flatnonzero(each)) for each in (is_current, ~is_current))
    return CurrentBatch(**vars(current), replaced=replaced)


def batch_conditions(db: Warehouse, section_ids: Sequence[str] | None = None) -> list[str]:
    """The SQL that picks each batch's sections."""
    chosen = "true" if section_ids is None else among(section_ids)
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
    return [
        f"section_id BETWEEN {literal(first)} AND {literal(last)} AND {chosen}"
        for first, last in limits
    ]
