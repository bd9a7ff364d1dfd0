"""Steps from one survey of a section to the next: the rows of the `iri_increment` model."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pavecast.base.memo import remembered
from pavecast.base.projection import Batch
from pavecast.base.warehouse import Warehouse
from pavecast.models.surveys import FIRST_ROWS_THEN_ALL, MEASURE, Surveys, load_surveys
from pavecast_models.growth.survey_years import calendar_year

RESPONSE = "iri_change_m_km_yr"
WORK = ("overlay", "surface_treatment", "maintenance")

# Over a shorter gap the yearly change is mostly survey noise; over a longer one it is no rate.
SHORTEST_GAP_YR, LONGEST_GAP_YR = 0.5, 10.0

MIN_STEPS, MIN_SECTIONS = 20, 4

# A section's number and a time make one sortable key, as no two dates are this far apart.
_KEY_SPAN_YR = 1000.0


def load_steps(db: Warehouse, variables: Iterable[str], limit: int | None = None) -> pd.DataFrame:
    """A row for each step, with the inputs known at its start and the work recorded during it."""
    variables = sorted({*variables, "cumulative_esal", "pavement_type"})
    surveys = load_surveys(db, variables, limit=limit)
    recorded = _recorded_starts(db)

    start, end = _consecutive_surveys(surveys)
    time_yr, iri = surveys.rows["time_yr"].to_numpy(), surveys.rows[MEASURE].to_numpy()
    cycle = surveys.rows["cycle"].to_numpy()
    before, after = cycle[start], cycle[end]

    steps = surveys.inputs(start, [*variables, "section", "site", "draw", MEASURE])
    steps["gap_yr"] = time_yr[end] - time_yr[start]
    steps[RESPONSE] = (iri[end] - iri[start]) / steps["gap_yr"]

    pavings = recorded["pavings"].to_numpy()
    steps["overlay"] = pavings[after] > pavings[before]
    steps["unrecorded_work"] = (after != before) & ~steps["overlay"]
    steps["age_yr"] = time_yr[start] - recorded["paved_yr"].to_numpy()[before]
    steps["cumulative_esal"] += recorded["esal_before"].to_numpy(float)[before]
    steps["cumulative_esal"] = steps["cumulative_esal"].where(steps["age_yr"].notna())

    key = steps["section"].to_numpy() * _KEY_SPAN_YR
    for kind in WORK[1:]:
        done = _work_keys(db, kind)

        # A survey on the day of the work comes before it.
        first, last = (np.searchsorted(done, key + time_yr[rows]) for rows in (start, end))
        steps[kind] = last > first
        if kind == "surface_treatment":
            since = key + time_yr[start] - np.append(-np.inf, done)[first]
            since[since > _KEY_SPAN_YR / 2] = np.nan
            steps["surface_age_yr"] = np.fmin(steps["age_yr"], since)
    return steps


@remembered("cycle_features", "annual_traffic", most=1)
def _recorded_starts(db: Warehouse) -> pd.DataFrame:
    return db.run_script(__package__, "recorded_starts.sql").df()


def too_few_steps(db: Warehouse) -> str | None:
    for rows in FIRST_ROWS_THEN_ALL:
        [(steps, sections)] = db.execute(
            f"""
            WITH gaps AS (
                SELECT section_id, min(time_yr) - lag(min(time_yr)) OVER by_year AS gap_yr
                FROM {rows} WHERE {MEASURE} IS NOT NULL
                GROUP BY section_id, year(survey_date)
                WINDOW by_year AS (PARTITION BY section_id ORDER BY year(survey_date))
            )
            SELECT count(*), count(DISTINCT section_id) FROM gaps WHERE gap_yr BETWEEN ? AND ?
            """,
            [SHORTEST_GAP_YR, LONGEST_GAP_YR],
        ).fetchall()
        if steps >= MIN_STEPS and sections >= MIN_SECTIONS:
            return None
    return (
        f"{steps} steps between IRI surveys on {sections} sections are too few: {MIN_STEPS} steps "
        f"on {MIN_SECTIONS} sections are needed."
    )


def last_surveys(batch: Batch, variables: Iterable[str]) -> pd.DataFrame:
    """The inputs of a year without work, from each cycle's last survey of IRI."""
    rated = batch.observations.dropna(subset=MEASURE).assign(cycle=lambda each: each["row"])
    surveys = Surveys(batch.cycles, rated.reset_index(drop=True))
    places = np.flatnonzero(np.diff(rated["cycle"], append=-1))
    names = {*variables, "cycle", "time_yr", "age_yr", "annual_esal", "after_treatment", MEASURE}
    last = surveys.inputs(places, sorted(names)).rename(columns={"cycle": "row"})

    # A history does not date its treatments, so one counts from the first survey that follows it.
    first_seen = rated.groupby(["cycle", "treatments"])["time_yr"].transform("min")
    since = last["time_yr"] - first_seen.to_numpy()[places]
    surface_age_yr = since.where(last["after_treatment"].astype(bool), last["age_yr"])
    return last.assign(surface_age_yr=surface_age_yr, gap_yr=1.0, **dict.fromkeys(WORK, False))


def _consecutive_surveys(surveys: Surveys) -> tuple[np.ndarray, np.ndarray]:
    """From each section's first survey of a calendar year to its first of a later one."""
    section, time_yr = surveys.of_cycle("section"), surveys.rows["time_yr"].to_numpy()
    new_year = np.diff(calendar_year(time_yr), prepend=0) != 0
    kept = np.flatnonzero(new_year | (np.diff(section, prepend=-1) != 0))

    start, end = kept[:-1], kept[1:]
    gap = time_yr[end] - time_yr[start]
    usable = (section[start] == section[end]) & (gap >= SHORTEST_GAP_YR) & (gap <= LONGEST_GAP_YR)
    return start[usable], end[usable]


def _work_keys(db: Warehouse, kind: str) -> np.ndarray:
    keys = db.frame(
        "SELECT section * $span + (work_date - DATE '1970-01-01') / 365.25 AS key FROM works "
        "JOIN (SELECT DISTINCT section_id, section FROM numbered_cycles) USING (section_id) "
        "WHERE work_type = $kind ORDER BY key",
        {"span": _KEY_SPAN_YR, "kind": kind},
    )
    return keys["key"].to_numpy(float)
