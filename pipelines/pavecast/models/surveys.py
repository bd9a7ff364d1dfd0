"""The surveys of one measure, with their cycles, in the order that the estimators need."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pavecast.base.memo import remembered
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.history.batches import Histories
from pavecast.history.calendar import DAYS_A_YEAR
from pavecast.history.measures import read_measures
from pavecast.models.formulas import namesake
from pavecast.models.pavement_types import shown_on
from pavecast_contracts.measures import ONLY_ON
from pavecast_models.errors import FitError

MEASURE = "iri_m_km"
MIN_SURVEY_YEARS = 3
NUMERIC_TYPES = ("DOUBLE", "FLOAT", "INTEGER", "BIGINT")

# To learn that a large network has enough of something, its first rows nearly always do.
FIRST_ROWS_THEN_ALL = ("(FROM observations LIMIT 20000)", "observations")


@dataclass(frozen=True)
class Surveys:
    """`rows` is in order of section and date; its `cycle` is a position in `cycles`."""

    cycles: pd.DataFrame
    rows: pd.DataFrame

    @classmethod
    def of(cls, histories: Histories, measure: str) -> Surveys:
        cycles = histories.cycles.assign(
            site=pd.factorize(histories.cycles["site_id"], sort=True)[0],
            start_yr=histories.start_days / DAYS_A_YEAR,
        )
        rows = histories.observations.dropna(subset=measure).assign(cycle=lambda each: each["row"])
        return cls(cycles, rows.reset_index(drop=True))

    def of_cycle(self, column: str) -> np.ndarray:
        """A column of `cycles`, for each row."""
        return self.cycles[column].to_numpy()[self.rows["cycle"].to_numpy()]

    def where(self, kept: np.ndarray) -> Surveys:
        return Surveys(self.cycles, self.rows[kept].reset_index(drop=True))

    def sample(self, limit: int) -> Surveys:
        if len(self.rows) <= limit:
            return self
        return self.where(site_sample(self.of_cycle("draw"), limit))

    def inputs(self, rows: np.ndarray, names: Iterable[str]) -> pd.DataFrame:
        """Columns as known at some surveys: the survey's own value, or else its cycle's."""
        cycle = self.rows["cycle"].to_numpy()[rows]
        columns = {}
        for name in names:
            own, shared = _take(self.rows, name, rows), _take(self.cycles, name, cycle)
            if own is not None and shared is not None:
                columns[name] = own.where(own.notna(), shared)
            elif own is not None or shared is not None:
                columns[name] = shared if own is None else own
        return pd.DataFrame(columns, index=pd.RangeIndex(len(rows)))


def site_sample(draws: ArrayLike, limit: int) -> np.ndarray:
    """Which rows to keep, of more than `limit`: whole sites in their seeded order."""
    draws = np.asarray(draws)
    return draws <= np.partition(draws, limit)[limit]


def _take(frame: pd.DataFrame, name: str, rows: np.ndarray) -> pd.Series | None:
    return pd.Series(frame[name].array.take(rows)) if name in frame else None


def load_surveys(
    db: Warehouse,
    variables: Iterable[str],
    measure: str = MEASURE,
    limit: int | None = None,
    also: Iterable[str] = (),
) -> Surveys:
    """All surveys of a measure, or a seeded sample of whole sites with about `limit` of them.

    Variables that the warehouse lacks are left out; a formula that needs them says so.
    The surveys of the measures in `also` are read too.
    """
    variables, measures = list(variables), [measure, *also]
    if clash := namesake(db, set(variables) - set(measures)):
        raise FitError(clash)

    if not (db.stamp("cycle_features") and db.has("numbered_cycles")):
        db.run_script(__package__, "numbered_cycles.sql")
    wanted = set(variables) - {*db.columns("numbered_cycles"), "time_yr", *measures}

    def selected(table: str) -> str:
        names = sorted(wanted.intersection(db.columns(table)))
        return "".join(f", {table}.{identifier(name)}" for name in names)

    cycles = db.frame(
        f"SELECT numbered_cycles.* EXCLUDE (cycle_id) {selected('cycle_features')} "
        "FROM numbered_cycles JOIN cycle_features USING (cycle_id) ORDER BY numbered_cycles.cycle"
    )
    columns, share = ", ".join(map(identifier, measures)), 1.0
    column = f"coalesce({columns})"
    if limit is not None:
        share = limit / max(db.value(f"SELECT count({column}) FROM observations"), 1)
    rows = db.frame(
        f"SELECT numbered_cycles.cycle, time_yr, {columns} {selected('observations')} "
        "FROM observations JOIN numbered_cycles USING (cycle_id) "
        f"WHERE {column} IS NOT NULL AND observations.draw <= ? "
        "ORDER BY numbered_cycles.cycle, time_yr",
        [share],
    )
    return Surveys(cycles, rows)


def too_few_years(what: str, years: int) -> str | None:
    if years >= MIN_SURVEY_YEARS:
        return None
    return (
        f"{what} surveyed in only {'one year' if years == 1 else 'two years'}, which supports no "
        "curve: wear cannot be told from survey noise, or from a change of equipment between the "
        "years. Three survey years are the least that will do."
    )


class Census(NamedTuple):
    """A measure's surveys; and, on pavements that can show it, their years and surfaces."""

    surveys: int = 0
    years: int = 0
    surfaces_followed: int = 0  # with two surveys or more


def census(db: Warehouse, measure: str) -> Census:
    """One pass counts all the declared measures, since each of their models will ask."""
    declared = tuple(read_measures(db))
    return _census(db, declared if measure in declared else (measure,)).get(measure, Census())


@remembered("observations", "cycle_features")
def _census(db: Warehouse, measures: tuple[str, ...]) -> dict[str, Census]:
    types = db.columns("observations")
    names = [name for name in measures if types.get(name) in NUMERIC_TYPES]
    counts = "".join(f", count({identifier(name)})" for name in names)
    [(_, *totals)] = db.execute(f"SELECT count(*) {counts} FROM observations").fetchall()
    surveyed = {name: total for name, total in zip(names, totals, strict=True) if total}
    if not surveyed:
        return {}

    readings = [
        f"CASE WHEN {shown_on(name, 'cycles.kind')} THEN observations.{identifier(name)} END"
        for name in surveyed
    ]

    def count(groups: str, least: int) -> Sequence[int]:
        """For each measure, the groups with at least so many surveys of it."""
        counted = ", ".join(f"count({reading}) >= {least}" for reading in readings)
        return db.execute(
            f"SELECT count_if(COLUMNS(*)) FROM (SELECT {counted} FROM observations JOIN "
            "(SELECT cycle_id, pavement_type FROM cycle_features) AS cycles(cycle_id, kind) "
            f"USING (cycle_id) GROUP BY {groups})"
        ).fetchall()[0]

    found = surveyed.values(), count("year(survey_date)", 1), count("cycle_id, treatments", 2)
    return {name: Census(*each) for name, *each in zip(surveyed, *found, strict=True)}


def too_short_a_record(db: Warehouse, measure: str = MEASURE) -> str | None:
    """Why the surveys can support no forecast of a measure, if they cannot."""
    surveys, years, _ = census(db, measure) if measure in db.columns("surveys") else Census()
    if not surveys:
        return f"No survey has {measure}."
    if not years:
        return (
            f"`{measure}` is forecast only on {' or '.join(ONLY_ON[measure])} pavement, and every "
            "survey of it is of another `pavement_type`."
        )
    return too_few_years(f"`{measure}` was", years)
