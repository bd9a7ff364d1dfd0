"""Read cycles' histories for a model: the current ones in batches, or any as they once stood."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, renumbered
from pavecast.base.warehouse import Warehouse, literal
from pavecast.history.calendar import DAYS_A_YEAR, EPOCH
from pavecast.history.measures import read_measures
from pavecast.history.site_trends import read_site_trends
from pavecast.history.traffic_ahead import cumulative_esal

BATCH_SECTIONS = 10_000
REMEMBERED_SURVEYS = 1_200_000  # about 300 MB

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

    @property
    def start_days(self) -> np.ndarray:
        """Each cycle's start in days since 1970; NaN where it is unknown."""
        since = pd.to_datetime(self.cycles["start_date"]) - pd.Timestamp(EPOCH)
        return since.dt.days.to_numpy(dtype=float, na_value=np.nan)

    def take(self, rows: np.ndarray) -> Self:
        theirs = {
            name: renumbered(getattr(self, name), rows, len(self.cycles))
            for name in ("observations", "lifetimes", "traffic")
        }
        return replace(self, cycles=self.cycles.take(rows).reset_index(drop=True), **theirs)

    def until(self, time_yr: np.ndarray) -> Self:
        """Each cycle with only what its surveys had shown by its own time."""
        row = self.observations["row"].to_numpy()
        seen = self.observations[self.observations["time_yr"].to_numpy() <= time_yr[row]]
        last = seen.drop_duplicates("row", keep="last").set_index("row")
        surveys = np.bincount(seen["row"], minlength=len(self.cycles))
        return replace(
            self,
            cycles=self.cycles.assign(surveys=surveys),
            observations=seen.reset_index(drop=True),
            lifetimes=_lifetimes_until(self.lifetimes, last),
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
        surveys = surveys.dropna(subset=list(columns), how="all")
        ahead = surveys["time_yr"] - time_yr[surveys["row"].to_numpy()]
        treated = (
            surveys["treatments"].where(ahead <= 0, 0).groupby(surveys["row"]).transform("max")
        )
        later = surveys.assign(ahead=ahead, left_in_place=surveys["treatments"] == treated)
        return later[(ahead > 0) & (ahead <= years)].reset_index(drop=True)


_remembered: dict[tuple[tuple[Path, ...], str], Histories] = {}


def _lifetimes_until(lifetimes: pd.DataFrame, last: pd.DataFrame) -> pd.DataFrame:
    """A life that had not been seen to end by a cycle's `last` survey was still being watched."""
    age_yr, esal = (
        last[name].reindex(lifetimes["row"]).fillna(0).to_numpy(float)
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


def read_histories(
    db: Warehouse, cycles: str, sections: str = "true", measures: Sequence[str] | None = None
) -> Histories:
    """The cycles that meet an SQL condition. One on `section_id` alone goes in `sections`.

    `measures` are those whose trends at the cycles' sites are wanted: by default, all.
    """
    chosen = f"({cycles}) AND ({sections})"
    order = "ORDER BY section_id, cycle_number"

    def theirs(table: str, columns: str, key: str, within: str) -> pd.DataFrame:
        return db.frame(
            f"""
            SELECT numbered.position AS "row", {columns}
            FROM (FROM {table} WHERE {sections}) AS theirs
            JOIN (
                SELECT {key}, row_number() OVER ({order}) - 1 AS position
                FROM cycle_features WHERE {chosen}
            ) AS numbered USING ({key})
            ORDER BY numbered.position, theirs.{within}
            """
        )

    surveyed = f"theirs.* EXCLUDE ({_OF_THE_CYCLE})"
    return Histories(
        cycles=db.frame(f"FROM cycle_features WHERE {chosen} {order}"),
        observations=theirs("observations", surveyed, "cycle_id", "survey_date"),
        lifetimes=theirs("lifetimes", "theirs.*", "cycle_id", "event"),
        traffic=theirs("annual_traffic", "year, esal", "section_id", "year").dropna(),
        site_trends=read_site_trends(db, chosen, measures or list(read_measures(db))),
    )


def remembered_histories(db: Warehouse, cycles: str) -> Histories:
    """As `read_histories`. A step's files never change, and every model asks for the same ones."""
    if not db.files:
        return read_histories(db, cycles)

    key = (db.files, cycles)
    _remembered[key] = _remembered.pop(key) if key in _remembered else read_histories(db, cycles)
    while sum(len(each.observations) for each in _remembered.values()) > REMEMBERED_SURVEYS:
        if (oldest := next(iter(_remembered))) == key:
            break
        del _remembered[oldest]
    return _remembered[key]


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
) -> Iterator[Batch]:
    """Every section's current cycle, or only the named sections', in order of `section_id`.

    They come a few thousand at a time, so that memory does not grow with a network.
    """
    for within in batch_conditions(db, section_ids) if dates else ():
        yield read_histories(db, "is_current", within).on(days_of(dates), traffic_growth_pct)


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
