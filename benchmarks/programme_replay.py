"""Cut a record, commit the work that was really done in the next five years, and compare.

Each year's forecast is of the sections that were surveyed in it, treated or not.
"""

import sys
from dataclasses import replace

import pandas as pd

from benchmarks.programme_truth import iri_models
from benchmarks.projects import derived_tables
from pavecast.base.warehouse import Warehouse
from pavecast.forecast.settings import FEDERAL_BANDS, ForecastSettings
from pavecast.history.calendar import campaigns
from pavecast.plan.case import Brief, Case
from pavecast.plan.notes import Notes
from pavecast.plan.outlook import outlook
from pavecast.plan.roads import read_roads
from pavecast.plan.settings import ProgrammeSettings, TreatmentSettings
from pavecast_models.programme.playing import play

CUTOFFS, YEARS = {"minnesota": 2009, "ltpp": 2000}, 5


def real_work(whole: Warehouse, cutoff_year: int) -> pd.DataFrame:
    """Work belongs to the next year if its own year's surveys all came before it."""
    calendar = campaigns(whole)
    return whole.frame(
        f"""
        WITH done AS (
            SELECT section_id, job_date AS day, work_type, thickness_mm
            FROM jobs WHERE job_date > $cut
            UNION ALL
            SELECT section_id, start_date, 'overlay', NULL
            FROM cycles WHERE start_reason = 'inferred' AND start_before > $cut
        ),
        last_surveys AS (
            SELECT section_id, {calendar.year_of("survey_date")} AS year, max(survey_date) AS day
            FROM surveys WHERE iri_m_km IS NOT NULL GROUP BY ALL
        )
        SELECT
            done.section_id,
            greatest(
                {calendar.year_of("done.day")} + coalesce(last_surveys.day <= done.day, false)::INT,
                {cutoff_year + 1}
            ) AS year,
            work_type,
            CASE WHEN work_type = 'overlay' THEN round(thickness_mm / 25) * 25 END AS thickness_mm
        FROM done
        LEFT JOIN last_surveys
            ON last_surveys.section_id = done.section_id
            AND last_surveys.year = {calendar.year_of("done.day")}
        ORDER BY done.section_id, done.day
        """,
        {"cut": calendar.last_day(cutoff_year)},
    )


def replay(whole: Warehouse, known: Warehouse, cutoff_year: int) -> pd.DataFrame:
    work = real_work(whole, cutoff_year).query(f"year <= {cutoff_year + YEARS}")
    work = work.sort_values("work_type").drop_duplicates(["section_id", "year"])
    work = work.assign(treatment=work["work_type"] + work["thickness_mm"].astype(str), cost=0.0)
    treatments = {
        row["treatment"]: TreatmentSettings(
            work_type=row["work_type"], thickness_mm=row["thickness_mm"] or None, cost_per_km=0
        )
        for row in work.fillna(0).drop_duplicates("treatment").to_dict("records")
    }

    models, programme = iri_models(known, None), ProgrammeSettings(years=YEARS, budget=0)
    roads = read_roads(known, models, ForecastSettings(), programme)
    case = Case(roads, models, Brief(programme, treatments, work), Notes())
    played = play(case.sections, case.settled, YEARS)
    untreated = play(case.sections, case.settled.only(case.settled.year < 0), YEARS)
    print(f"{len(case.settled.road):,} works.", models["iri_m_km_effects"].fit.reason)

    year = campaigns(whole).year_of("survey_date")
    surveys = whole.frame(
        f"SELECT section_id, {year} AS year, avg(iri_m_km) AS iri FROM surveys GROUP BY ALL"
    )
    rows = []
    for step in range(1, YEARS + 1):
        found = surveys[surveys["year"] == cutoff_year + step].set_index("section_id")["iri"]
        found = found.reindex(roads.ids).to_numpy(float)
        counted = roads.recent & roads.levels[0].known & pd.notna(found)
        case.roads = replace(roads, recent=counted)
        said, no_work = (outlook(case, each, [step]).iloc[0] for each in (played, untreated))

        shares = case.sizes.length_km[counted] / case.sizes.length_km[counted].sum()
        columns = ["year", "sections", "mean", "poor_pct", "poor_lower_pct", "poor_upper_pct"]
        rows.append(
            said[columns].to_dict()
            | {
                "found_poor_pct": 100 * shares @ (found[counted] > FEDERAL_BANDS["iri_m_km"].poor),
                "found_mean": shares @ found[counted],
                "no_work_poor_pct": no_work["poor_pct"],
            }
        )
    return pd.DataFrame(rows)


def main() -> None:
    for name in sys.argv[1:] or CUTOFFS:
        tables = derived_tables(name)
        with tables.trials([CUTOFFS[name]])[1].open() as known:
            print(f"\n{name}, cut at {CUTOFFS[name]}: IRI")
            print(replay(tables.db, known, CUTOFFS[name]).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
