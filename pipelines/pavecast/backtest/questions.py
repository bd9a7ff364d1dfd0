"""What a scored fit is asked: histories to forecast, and the surveys that then followed them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pavecast.backtest.trials import Trial
from pavecast.base.contract import Event, Level
from pavecast.base.memo import remembered
from pavecast.base.projection import Batch
from pavecast.base.warehouse import Warehouse
from pavecast.history.batches import SOURCES, Histories, days_of, sampled_histories
from pavecast.history.calendar import DAYS_A_YEAR, campaigns
from pavecast.history.cut import MOST_CUTOFFS
from pavecast.history.features.lifetimes import reached

LATER_YEARS = 5
LEVEL_YEARS, EVENT_YEARS = 10, 40  # how far ahead unseen sites are forecast


@dataclass(frozen=True)
class Questions:
    """`later` has a row for each later survey, in order of cycle and date.

    Its columns: `row`, a cycle of the batch; `column`, where the survey falls among the batch's
    dates; `horizon_yr`; `found`, the value or whether the event had happened; `left_in_place`;
    and `last`, `age_yr` and `site`, as they were known.
    """

    batch: Batch
    later: pd.DataFrame


def questions(
    trial: Trial, known: Warehouse, whole: Warehouse, target: Level | Event, growth_pct: float
) -> Questions:
    if trial.cutoff_year is None:
        return _of_unseen_sites(held_out(whole, trial.last_draw), target)
    return _of_later_years(trial, known, whole, target, growth_pct)


@remembered(*SOURCES, most=1)
def held_out(whole: Warehouse, last_draw: float) -> Histories:
    return sampled_histories(whole, last_draw).where("held_out")


def columns_of(target: Level | Event) -> tuple[str, ...]:
    return tuple(target.thresholds) if isinstance(target, Event) else (target.measure,)


def rated(surveys: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    return surveys.dropna(subset=list(columns), how="all")


def _of_unseen_sites(histories: Histories, target: Level | Event) -> Questions:
    """A level's second half of surveys from its first. An event's whole life, from its start."""
    surveys = rated(histories.observations, columns_of(target))
    by_cycle = surveys.groupby("row")["time_yr"]
    if isinstance(target, Level):
        middles = surveys[by_cycle.cumcount() == by_cycle.transform("size") // 2 - 1]
        rows, origin_yr = middles["row"].to_numpy(), middles["time_yr"].to_numpy()
    else:
        # A cycle that predates the records is in them only because it lasted until then.
        firsts = by_cycle.min()
        rows = firsts.index.to_numpy()
        predates = histories.cycles["predates_records"].to_numpy(bool, na_value=False)[rows]
        start_yr = histories.start_days[rows] / DAYS_A_YEAR
        origin_yr = np.where(predates | np.isnan(start_yr), firsts, start_yr)

    years = LEVEL_YEARS if isinstance(target, Level) else EVENT_YEARS
    followed = histories.take(rows)
    later = followed.after(origin_yr, columns_of(target), years)
    batch = followed.onward_from(origin_yr, int(later["ahead"].to_numpy().max(initial=0)) + 1)
    horizon_yr = np.maximum(np.rint(later["ahead"]), 1).astype(int)
    return _asked(batch, later.assign(column=later["ahead"], horizon_yr=horizon_yr), target)


def _of_later_years(
    trial: Trial, known: Warehouse, whole: Warehouse, target: Level | Event, growth_pct: float
) -> Questions:
    """The yearly forecasts that a run on the cut files would have published."""
    cutoff_year, columns = trial.cutoff_year or 0, columns_of(target)
    batch, base_year = _as_it_stood(known, cutoff_year, growth_pct)
    later = _later_surveys(
        known, whole, cutoff_year, trial.last_draw, growth_pct, columns, isinstance(target, Event)
    )
    later = later.assign(column=later["year"] - base_year, horizon_yr=later["year"] - cutoff_year)
    return _asked(batch, later, target)


@remembered("surveys", *SOURCES, most=MOST_CUTOFFS)
def _as_it_stood(known: Warehouse, cutoff_year: int, growth_pct: float) -> tuple[Batch, int]:
    """The cycles that were current at a cut-off, and the first year of their forecasts."""
    then = campaigns(known)
    years = range(then.years[-1], cutoff_year + LATER_YEARS + 1)
    days = days_of([then.usual_day.replace(year=year) for year in years])
    return sampled_histories(known, 1.0).where("is_current").on(days, growth_pct), years[0]


@remembered("surveys", *SOURCES, most=10 * MOST_CUTOFFS)
def _later_surveys(
    known: Warehouse,
    whole: Warehouse,
    cutoff_year: int,
    last_draw: float,
    growth_pct: float,
    columns: tuple[str, ...],
    with_unsurveyed: bool,
) -> pd.DataFrame:
    """Cycles are derived afresh from the cut tables.

    So only a survey's day, or a start's, can match one of those cycles to one of the whole's.
    """
    batch, _ = _as_it_stood(known, cutoff_year, growth_pct)
    histories = sampled_histories(whole, last_draw)
    surveys = histories.observations[["row", "survey_date", "age_yr", "treatments", *columns]]
    section, section_ids = pd.factorize(histories.cycles["section_id"])

    # Names that start with an underscore meet no measure of the agency's.
    surveys = surveys.rename(columns={"row": "_cycle"}).assign(_section=section[surveys["row"]])
    starts = histories.cycles[["start_date"]].assign(_section=section).reset_index(names="_cycle")
    origins = batch.cycles[["start_date"]].assign(
        row=batch.cycles.index,
        _section=section_ids.get_indexer(pd.Index(batch.cycles["section_id"])),
        survey_date=rated(batch.observations, columns).groupby("row")["survey_date"].max(),
    )
    is_surveyed = origins["survey_date"].notna()
    is_new = ~is_surveyed & origins["start_date"].notna() & with_unsurveyed
    keys = ["_section", "survey_date"]
    origins = pd.concat(
        [
            origins[is_surveyed].merge(surveys[[*keys, "_cycle", "treatments"]], "left", keys),
            origins[is_new].merge(starts, "left", ["_section", "start_date"]).assign(treatments=0),
        ]
    )

    calendar = campaigns(whole)
    ends = [calendar.last_day(cutoff_year + years) for years in range(LATER_YEARS + 1)]
    ahead = np.searchsorted(np.array(ends, "M8[D]"), surveys["survey_date"].to_numpy("M8[D]"))
    is_later = (ahead > 0) & (ahead <= LATER_YEARS)
    later = rated(surveys.assign(year=cutoff_year + ahead)[is_later], columns)

    then = origins[["row", "_section", "_cycle", "treatments"]]
    later = later.merge(then, on="_section", suffixes=("", " then"))
    is_same_cycle = later["_cycle"] == later["_cycle then"]
    later["left_in_place"] = is_same_cycle & (later["treatments"] == later["treatments then"])
    later = later.sort_values(["row", "survey_date"], ignore_index=True)
    return later[["row", "year", "age_yr", "left_in_place", *columns]]


def _asked(batch: Batch, later: pd.DataFrame, target: Level | Event) -> Questions:
    """Only the cycles that have a later survey, and for an event only those still sound."""
    surveys = rated(batch.observations, columns_of(target))
    if isinstance(target, Level):
        found = later[target.measure].astype(float)
        last = surveys.groupby("row")[target.measure].last().astype(float)
    else:
        is_found = pd.Series(reached(later, target) & later["left_in_place"], later.index)
        found = is_found.groupby(later["row"]).cummax().astype(float)
        last = pd.Series(0.0, batch.cycles.index)
        last[surveys.loc[reached(surveys, target) | surveys["after_treatment"], "row"]] = np.nan

    later = later.assign(found=found, last=last.reindex(later["row"]).to_numpy())
    later = later.dropna(subset="last")
    if isinstance(target, Event):
        # Two surveys of one year share a forecast, which gives no chance to a change between them.
        later = later.drop_duplicates(["row", "horizon_yr", "left_in_place"], keep="last")

    rows, row = np.unique(later["row"].to_numpy(int), return_inverse=True)
    asked = batch.take(rows)
    later = later[["column", "horizon_yr", "found", "left_in_place", "last"]].assign(
        row=row, age_yr=asked.age_yr[row, 0], site=asked.cycles["site_id"].to_numpy()[row]
    )
    return Questions(asked, later.reset_index(drop=True))
