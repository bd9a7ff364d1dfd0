"""Checks on whether the records are all there: thin years, and records that have stopped."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from math import sqrt
from statistics import median_low

from pavecast.history.calendar import Campaigns, campaigns
from pavecast.history.measures import read_measures
from pavecast.quality.findings import Check, Findings
from pavecast.quality.settings import QualitySettings
from pavecast_contracts.measures import measure_columns

THIN_YEARS = Check(
    "incomplete_years",
    "Values of {columns} are missing from {years}: {year} has {found:,}, where the years around "
    "it have {expected:,}.",
    "No year has far fewer values of {column} than the years around it.",
    "See whether a file is missing, was cut short or renamed a column. The completeness view has "
    "every year.",
)
STALE = Check(
    "stale_data",
    "The last survey was on {last_survey}, over {limit_yr:g} years ago.",
    "The last survey is recent.",
    "Forecasts start from that survey. Add the newer ones, or see why the export has stopped.",
)
STALE_WORKS = Check(
    "stale_data",
    "The work records stop in {last_year}, though the surveys go on to {last_survey_year}.",
    "The work records are as recent as the surveys.",
    "Export the later work. Without it, new surfaces are inferred from the surveys or missed.",
)
STALE_SECTIONS = Check(
    "stale_sections",
    "{failed} of {total} sections were last surveyed over five years before the network was, "
    "such as {section_id} on {last_date}.",
    "Every section was surveyed within five years of the network's last survey.",
    "Their forecasts rest on old surveys. Survey them, or see if they were renamed or retired.",
    "info",
)
STRAY_DATES = Check(
    "stray_dates",
    "{failed} of {total} surveys are dated well outside the network's campaigns, such as section "
    "{section_id} on {survey_date}.",
    "No survey is dated well outside the network's campaigns.",
    "Forecasts start from the last campaign. Correct the dates, or add the rest of that year's "
    "surveys.",
)
EARLY_SURVEYS = Check(
    "campaign_begun",
    "{failed} of {total} surveys follow the last campaign and are too few to count as a new one, "
    "such as section {section_id} on {survey_date}.",
    "No survey follows the last campaign.",
    "Forecasts start from the last campaign until more of the next one has arrived.",
    "info",
)

# An extract may be historical by choice, so with no setting its age is only noted.
_NOTED_AGE_YR = 3.0


def check_coverage(findings: Findings, settings: QualitySettings, today: date) -> None:
    """Judge by the campaigns that are not in the future, so that a mistyped year hides nothing."""
    calendar = campaigns(findings.db)
    if not calendar.years:
        return
    _check_strays(findings, calendar)

    # Surveys of the year after count too: a file that was cut short looks just like them.
    last_survey = findings.db.value(
        "SELECT max(survey_date) FROM surveys WHERE period_start(survey_date, date_precision) <= ?",
        [min(today, calendar.last_day(calendar.years[-1] + 1))],
    )
    if last_survey is None:
        return

    share = settings.min_year_completeness
    measures = tuple(measure_columns(read_measures(findings.db)))
    _check_years(findings, "surveys", measures, last_survey.year, share)
    # A year's traffic is counted only once the year is over.
    _check_years(findings, "traffic", ("esal", "aadt"), last_survey.year - 1, share)

    _check_age(findings, settings, last_survey, today)
    _check_works(findings, last_survey.year)


def _check_strays(findings: Findings, calendar: Campaigns) -> None:
    """A programme may begin with a few trial surveys, so an early one must lie farther off."""
    surveys = f"SELECT section_id, survey_date FROM surveys WHERE {calendar.year_of('survey_date')}"
    first, last = calendar.years[0], calendar.years[-1]
    total = findings.db.count("surveys")

    strays = f"{surveys} NOT BETWEEN {first - 5} AND {last + 1}"
    latest = "survey_date DESC, section_id"
    findings.search(STRAY_DATES, "surveys", "survey_date", total, strays, order=latest)
    findings.search(EARLY_SURVEYS, "surveys", "survey_date", total, f"{surveys} = {last + 1}")


def thin_years(counts: dict[int, int], last_year: int, share: float) -> dict[int, tuple[int, int]]:
    """The years that fall short, each with the count that it has and the one expected of it.

    The yardstick is a low count among the nearest years, so that surveying every second or third
    year is no fault. Nor are the thin years with which a survey programme starts.
    """
    years = sorted(year for year in counts if year <= last_year)
    while len(years) > 1 and counts[years[0]] < share * min(counts[year] for year in years[1:4]):
        del years[0]
    if len(years) < 2:
        return {}

    spacing = median_low(later - earlier for earlier, later in pairwise(years))
    due = [*years[1:], *range(years[-1] + spacing, last_year + 1, spacing)]
    for earlier, later in pairwise(years):
        due += range(earlier + spacing, later - spacing + 1, spacing)

    thin = {}
    for year in sorted(due):
        nearest = [other for other in years if other < year][-3:]
        nearest += [other for other in years if other > year][:3]
        expected = sorted(counts[other] for other in nearest)[max(len(nearest) - 2, 0) // 3]
        found = counts.get(year, 0)
        if found < share * expected and expected - found > 4 * sqrt(expected):
            thin[year] = (found, expected)
    return thin


def _check_years(
    findings: Findings, table: str, columns: tuple[str, ...], last_year: int, share: float
) -> None:
    """Columns that are thin in the same years have one cause, and share one finding."""
    counts: dict[str, dict[int, int]] = defaultdict(dict)
    for column, year, known in findings.db.execute(
        "SELECT column_name, year, known FROM completeness WHERE table_name = ? AND known > 0",
        [table],
    ).fetchall():
        counts[column][year] = known

    thin = {name: thin_years(counts[name], last_year, share) for name in columns if name in counts}
    for column, years in thin.items():
        alike = [name for name in thin if thin[name].keys() == years.keys()]
        if years and column != alike[0]:
            continue

        missing = sum(expected - found for found, expected in years.values())
        examples = [
            {"year": year, "found": found, "expected": expected}
            for year, (found, expected) in years.items()
        ]
        total = sum(counts[column].values()) + missing
        words = {"columns": ", ".join(alike), "years": ", ".join(map(str, years))}
        findings.add(THIN_YEARS, table, column, missing, total, examples, words)


def _check_age(
    findings: Findings, settings: QualitySettings, last_survey: date, today: date
) -> None:
    limit_yr = settings.stale_after_years or _NOTED_AGE_YR
    check = STALE if settings.stale_after_years else replace(STALE, severity="info")
    is_stale = (today - last_survey).days > limit_yr * 365.25
    words = {"last_survey": last_survey, "limit_yr": limit_yr}
    findings.add(check, "surveys", "survey_date", int(is_stale), 1, [], words)

    suspects = "SELECT section_id, last_date FROM _surveyed WHERE last_date < ?"
    long_ago = last_survey - timedelta(days=5 * 366)
    total = findings.db.count("_surveyed")
    findings.search(STALE_SECTIONS, "surveys", "survey_date", total, suspects, [long_ago])


def _check_works(findings: Findings, last_survey_year: int) -> None:
    """Three empty years are telling only where each of the five before them had work."""
    rows = findings.db.execute(
        "SELECT DISTINCT year(work_date) AS year FROM works WHERE year <= ?", [last_survey_year]
    ).fetchall()
    years = {year for (year,) in rows}
    if not years:
        return

    last_year = max(years)
    was_steady = years.issuperset(range(last_year - 4, last_year))
    has_stopped = was_steady and last_year <= last_survey_year - 3
    words = {"last_year": last_year, "last_survey_year": last_survey_year}
    findings.add(STALE_WORKS, "works", "work_date", int(has_stopped), 1, [], words)
