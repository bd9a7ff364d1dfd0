"""Checks on keys and dates: whether the records fit together."""

from datetime import date

from pavecast.base.rules import Rules
from pavecast.quality.findings import RARE, Check, Findings

BEFORE_CONSTRUCTION = Check(
    "surveys_before_construction",
    "{failed} of {total} surveys are dated before their section was built, such as section "
    "{section_id} on {survey_date}, built {constructed_date}.",
    "No survey is dated before its section was built.",
    "They are left out if made during the job, and are otherwise put in a cycle of unknown start. "
    "Correct the date, or, if the road was rebuilt, give its first construction in sections and "
    "the rebuilding in works.",
    warns_from=RARE,
)
FUTURE_DATES = Check(
    "future_dates",
    "{failed} of {total} rows of {table} are dated in the future, such as section {section_id} "
    "on {date}.",
    "No row of {table} is dated in the future.",
    "They are used as if they had happened. Correct the dates, and leave planned work out.",
)
ORPHANS = Check(
    "orphan_keys",
    "{failed} of {total} rows of {table} name a section that is neither listed nor surveyed, "
    "such as {section_id}.",
    "Every row of {table} names a known section.",
    "They are not used. Spell each identifier the same in every file; a spreadsheet may have "
    "dropped its leading zeros. The examples give the section that each resembles.",
)
UNMATCHED = Check(
    "unmatched_sections",
    "{failed} of {total} surveyed sections have no row in {table}, such as {section_id}.",
    "Every surveyed section has a row in {table}.",
    "Models that need these values leave such sections out or fall back. Add their rows, or see "
    "that the files spell them the same.",
    warns_from=0.1,
)
UNSURVEYED = Check(
    "unsurveyed_sections",
    "{failed} of {total} sections have no survey, such as {section_id}.",
    "Every section has a survey.",
    "They inform no model. If they were surveyed, see that the files spell them the same.",
    "info",
)
ZERO_TRAFFIC = Check(
    "zero_traffic",
    "{failed} of {total} section-years have 0 ESALs, such as section {section_id} in {year}.",
    "No year has 0 ESALs.",
    "They count as years with no load. If 0 means 'not counted', add `missing = [0]` to the "
    "column's mapping, and they are filled from their neighbours.",
    warns_from=RARE,
)
OLD_SURFACES = Check(
    "old_surfaces",
    "{failed} of {total} asphalt surfaces were over 30 years old when first surveyed, such as "
    "section {section_id}'s of {start_date}, first surveyed on {first_survey_date}.",
    "No asphalt surface was over 30 years old when first surveyed.",
    "They were probably overlaid before the work records begin, and make lives look long. Add "
    "that work, or map `surface_predates_records`, which leaves their age unknown.",
    warns_from=RARE,
)
UNRECORDED_WORK = Check(
    "unrecorded_work",
    "{failed} of {total} cycles start at an improvement with no work record, such as in section "
    "{section_id} between {start_after} and {start_before}.",
    "Recorded work explains every lasting improvement.",
    "Their ages run from midway between the two surveys. Add the work to the records to give "
    "them a date and a thickness.",
    "info",
)
MISDATED_WORK = Check(
    "misdated_work",
    "{failed} of {total} jobs show in the surveys up to a year from their date, such as section "
    "{section_id}'s of {recorded_date}, moved to {job_date}.",
    "No job shows in the surveys a year from its date.",
    "Give the date of paving, not the contract or fiscal year, or set `redate_work = false`.",
    "info",
)


def check_records(findings: Findings, rules: Rules, today: date) -> None:
    _check_dates(findings, today)
    _check_keys(findings)
    _check_work(findings, rules)

    total = findings.db.value("SELECT count(esal) FROM traffic")
    findings.search(ZERO_TRAFFIC, "traffic", "esal", total, "FROM _zero_traffic")


def _check_dates(findings: Findings, today: date) -> None:
    db = findings.db
    if db.value("SELECT count(constructed_date) FROM sections"):
        total = db.count("surveys")
        findings.search(
            BEFORE_CONSTRUCTION, "surveys", "survey_date", total, "FROM _before_construction"
        )

    dates = {"sections": "constructed_date", "surveys": "survey_date", "works": "work_date"}
    for table, column in dates.items():
        suspects = (
            f"SELECT section_id, {column} AS date FROM {table} "
            f"WHERE {column} > $today AND period_start({column}, date_precision) > $today"
        )
        total = db.value(f"SELECT count({column}) FROM {table}")
        findings.search(FUTURE_DATES, table, column, total, suspects, {"today": today})


def _check_keys(findings: Findings) -> None:
    db = findings.db
    for table in ("works", "structures", "traffic", "climate"):
        suspects = f"FROM orphans_of('{table}')"
        findings.search(ORPHANS, table, "section_id", db.count(table), suspects, weight="rows")

    for table in ("structures", "traffic", "climate"):
        if db.count(table):
            suspects = f"SELECT section_id FROM _surveyed ANTI JOIN {table} USING (section_id)"
            findings.search(UNMATCHED, table, "section_id", db.count("_surveyed"), suspects)

    suspects = "SELECT section_id FROM sections ANTI JOIN _surveyed USING (section_id)"
    findings.search(UNSURVEYED, "sections", "section_id", db.count("sections"), suspects)


def _check_work(findings: Findings, rules: Rules) -> None:
    db = findings.db
    suspects = "FROM _dated_asphalt WHERE first_survey_date - start_date > 30 * 365.25"
    findings.search(OLD_SURFACES, "works", None, db.count("_dated_asphalt"), suspects)

    if rules.infer_cycles:
        suspects = (
            "SELECT section_id, start_after, start_before, inferred_from FROM cycles "
            "WHERE start_reason = 'inferred'"
        )
        findings.search(UNRECORDED_WORK, "works", None, db.count("cycles"), suspects)

    if rules.redate_work:
        suspects = (
            "SELECT section_id, recorded_date, job_date FROM jobs WHERE date_source = 'redated'"
        )
        findings.search(MISDATED_WORK, "works", "work_date", db.count("jobs"), suspects)
