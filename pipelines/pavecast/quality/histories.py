"""Checks on how values change: jumps, falling counts, copies, and steps of the whole network."""

from math import inf

from pavecast.base.warehouse import identifier, read_script
from pavecast.history.cycles.signals import signals_of
from pavecast.history.measures import read_measures
from pavecast.quality.findings import RARE, Check, Findings
from pavecast.quality.settings import QualitySettings
from pavecast_contracts.measures import Measure, measure_columns

JUMPS = Check(
    "implausible_jumps",
    "{failed} of {total} values of {column} jump with no work to explain it, as from "
    "{previous:.3g} to {value:.3g} in section {section_id} on {survey_date}.",
    "{column} makes no implausible jump.",
    "Look for a mistyped value, a survey filed under the wrong section, or work that is missing "
    "from the records. A jump that the next survey undoes starts no cycle.",
    warns_from=RARE,
)
UNCONFIRMED = Check(
    "unconfirmed_improvements",
    "{failed} of {total} sections improve sharply in {column} at their last survey with no work "
    "record, as from {previous:.3g} to {value:.3g} in section {section_id} on {survey_date}.",
    "No section improves sharply in {column} at its last survey with no work record.",
    "They count as the old surface until another survey agrees. If they were paved, add the work.",
    "info",
)
TRAFFIC_JUMPS = Check(
    "implausible_jumps",
    "{failed} of {total} values of {column} differ more than fivefold from the year before, as "
    "from {previous:,.0f} to {value:,.0f} in section {section_id} in {year}.",
    "{column} makes no implausible jump.",
    "Look for a slipped digit, a part year, or a change from one lane to all lanes. Blank a wrong "
    "year, and it is filled from its neighbours.",
    warns_from=RARE,
)
FALLING_COUNTS = Check(
    "falling_counts",
    "{failed} of {total} values of {column} fall on the same surface, as from {previous:g} to "
    "{value:g} in section {section_id} on {survey_date}.",
    "{column} never falls on the same surface.",
    "A cumulative count cannot fall. Count repaired defects too, or record the overlay that "
    "covered them.",
    warns_from=RARE,
)
CARRIED_FORWARD = Check(
    "carried_forward",
    "{failed} of {total} values of {column} are copies of the previous survey in years with many "
    "copies, such as {copies:,} of {known:,} in {year}.",
    "No year has many values of {column} that copy the previous survey.",
    "Copies are not used as evidence. Leave a section blank in a year when it was not surveyed.",
)
NETWORK_STEP = Check(
    "network_step",
    "From {from_year} to {to_year}, {column} changed across the network: {step} than the usual "
    "yearly change explains.",
    "{column} shows no network-wide step.",
    "A hard winter can do this. If instead the survey vehicle or the rating method changed, map "
    "those years' files with a `scale`. A step starts no cycle, but the models read it as real.",
)

_SOON = "survey_date - previous_date <= 800"
_JUMPS = {
    "iri_m_km": "abs(ln(value / previous)) > ln(1.8) AND abs(value - previous) > 0.5",
    "rut_mm": "abs(value - previous) > 15",
    "faulting_mm": "abs(value - previous) > 6",
}
_RATING_JUMP = 0.35  # of its scale
# Raters differ on which fine cracks to count, so only a large fall in those is a fault.
_FALLS = {"punchout_count": "value < previous", "transverse_crack_count": "value < 0.7 * previous"}

_LARGEST = "abs(value - previous) DESC, section_id, survey_date"
_COMPARABLE = (
    "FROM network_changes WHERE signal = $signal AND to_year - from_year <= 2 AND sites >= 5"
)


def check_histories(
    findings: Findings, settings: QualitySettings, known: dict[tuple[str, str], int]
) -> None:
    """`known` counts the values of each table and column."""
    measures = read_measures(findings.db)
    for measure, declared in measures.items():
        if (size := _jump(declared)) and (total := known.get(("surveys", measure))):
            better = ">" if declared.falling else "<"
            _find_changes(findings, measure, f"{size} AND {_SOON}", better, any_work=True)
            jumps = "SELECT * EXCLUDE (is_unconfirmed) FROM _suspects WHERE {} is_unconfirmed"
            findings.search(JUMPS, "surveys", measure, total, jumps.format("NOT"), order=_LARGEST)

            surveyed = findings.db.count("_surveyed")
            suspects = jumps.format("")
            findings.search(UNCONFIRMED, "surveys", measure, surveyed, suspects, order=_LARGEST)

    for measure, fall in _FALLS.items():
        if total := known.get(("surveys", measure)):
            _find_changes(findings, measure, fall, "<", any_work=False)
            falls = "SELECT * EXCLUDE (is_unconfirmed) FROM _suspects"
            findings.search(FALLING_COUNTS, "surveys", measure, total, falls, order=_LARGEST)

    _check_traffic_jumps(findings, known)
    _check_copies(findings, settings, known, measures)
    _check_steps(findings, known, measures)


def _jump(measure: Measure) -> str | None:
    """SQL for a change that is too large to be wear. Cracks may spread by any amount."""
    if not measure.is_rating:
        return _JUMPS.get(measure.name) if measure.unit else None

    # Two classes can be lost in as many years.
    share = max(_RATING_JUMP, 2.5 / (len(measure.classes) - 1) if measure.classes else 0)
    return f"abs(value - previous) > {share * abs(measure.best - measure.worst):.12g}"


def _find_changes(
    findings: Findings, measure: str, suspect: str, better: str, any_work: bool
) -> None:
    # A value far off its scale is not used, and has a finding of its own.
    declared = read_measures(findings.db).get(measure)
    low, high = declared.limits if declared and declared.scale_from == "surveys" else (-inf, inf)
    findings.db.run_script(
        __package__,
        "jumps.sql",
        low=f"'{low!r}'::DOUBLE",
        high=f"'{high!r}'::DOUBLE",
        measure=identifier(measure),
        suspect=suspect,
        better=better,
        any_work=str(any_work),
    )


def _check_traffic_jumps(findings: Findings, known: dict[tuple[str, str], int]) -> None:
    column = "esal" if known.get(("traffic", "esal")) else "aadt"
    findings.db.run_script(__package__, "traffic_jumps.sql", column=column)
    total = known.get(("traffic", column), 0)
    largest = "abs(value - previous) DESC, section_id, year"
    findings.search(TRAFFIC_JUMPS, "traffic", column, total, "FROM _suspects", order=largest)


def _check_copies(
    findings: Findings,
    settings: QualitySettings,
    known: dict[tuple[str, str], int],
    measures: dict[str, Measure],
) -> None:
    findings.db.run_script(__package__, "copies.sql")
    suspects = """
        SELECT year, copies, known, section_id AS example_section
        FROM _copies JOIN completeness USING (column_name, year)
        WHERE table_name = 'surveys' AND column_name = $column
            AND copies > $share * known AND copies >= 3
    """
    # Continuous concrete stops cracking after a few years, so that count may well stay the same.
    for measure in (name for name in measure_columns(measures) if name != "transverse_crack_count"):
        parameters = {"column": measure, "share": settings.max_carried_share}
        total = known.get(("surveys", measure), 0)
        findings.search(CARRIED_FORWARD, "surveys", measure, total, suspects, parameters, "copies")


def _check_steps(
    findings: Findings, known: dict[tuple[str, str], int], measures: dict[str, Measure]
) -> None:
    suspects = read_script(__package__, "network_steps.sql", comparable=_COMPARABLE)
    for signal in signals_of(findings.db, measures):
        measure = max(signal.measures, key=lambda name: known.get(("surveys", name), 0))
        total = findings.db.value(f"SELECT sum(sections) {_COMPARABLE}", {"signal": signal.name})

        # On a coarse scale the middle section moves by a whole step or not at all.
        margin = signal.network_step
        if signal.grain != 0:
            values = f"SELECT count(DISTINCT {identifier(measure)}) FROM surveys"
            margin = max(margin, 110 / max(findings.db.value(values) - 1, 1))
        parameters = {"signal": signal.name, "margin": margin}
        findings.search(NETWORK_STEP, "surveys", measure, total, suspects, parameters, "sections")
