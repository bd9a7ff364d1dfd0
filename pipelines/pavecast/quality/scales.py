"""Checks on whether an agency's own measures keep to their scales."""

from pavecast.base.warehouse import identifier
from pavecast.history.measures import read_measures
from pavecast.quality.findings import Check, Findings
from pavecast_contracts.measures import Measure

OFF_SCALE = Check(
    "off_scale",
    "{failed} of {total} values of {column} lie far outside the {low:g} to {high:g} of the rest, "
    "such as {value:g} in section {section_id} on {survey_date}.",
    "No value of {column} lies far from the rest.",
    "They stay in surveys, but are not used. Declare the scale under measures.COLUMN, with `best` "
    "and `worst`: values outside it are then rejected, and those inside it used.",
)
BACKWARDS = Check(
    "backwards_scale",
    "{column} improves in {failed} of its {total} changes between surveys, so its scale may be "
    "the wrong way round.",
    "{column} does not mostly improve between surveys.",
    "If so, wear is being taken for work. Swap `best` and `worst`, list the `classes` best first, "
    "or set the model's `falling`.",
)


def check_scales(findings: Findings, known: dict[tuple[str, str], int]) -> None:
    for name, measure in read_measures(findings.db).items():
        total = known.get(("surveys", name))
        if total and measure.scale_from != "pavecast":
            _check_direction(findings, measure)
        if total and measure.scale_from == "surveys":
            suspects = (
                f"SELECT section_id, survey_date, {identifier(name)} AS value, "
                "$low AS low, $high AS high "
                f"FROM surveys WHERE {identifier(name)} NOT BETWEEN $low AND $high"
            )
            limits = dict(zip(("low", "high"), measure.limits, strict=True))
            findings.search(OFF_SCALE, "surveys", name, total, suspects, limits)


def _check_direction(findings: Findings, measure: Measure) -> None:
    """Wear is many small steps and work a few large ones, so most changes are for the worse."""
    column = identifier(measure.name)
    rises, changes = findings.db.execute(
        f"""
        SELECT count(*) FILTER (change > 0), count(*) FILTER (change <> 0)
        FROM (
            SELECT {column} - lag({column}) OVER (PARTITION BY section_id ORDER BY survey_date)
            FROM surveys WHERE {column} IS NOT NULL
        ) AS steps(change)
        """
    ).fetchall()[0]

    better = rises if measure.falling else changes - rises
    is_backwards = changes >= 20 and better > 2 / 3 * changes
    findings.add(BACKWARDS, "surveys", measure.name, better if is_backwards else 0, changes, [])
