"""Flag survey values that only copy the previous survey. `carried.sql` gives the rules."""

from __future__ import annotations

from collections.abc import Mapping

from pavecast.base.warehouse import Warehouse, identifier, literal
from pavecast_contracts.measures import Measure, measure_columns
from pavecast_contracts.tables import MEASURES

_STEP = (
    "{column} AS value_{number}, "
    "round({column} - lag({column} IGNORE NULLS) OVER history, 6) AS change_{number}"
)
_CHANGES = (
    "SELECT section_id, survey_date, {name} AS measure, value_{number} AS value, "
    "change_{number} AS change, {telling} AS telling, {least_share}::DOUBLE AS least_share, "
    "{is_ours} AS is_ours FROM steps"
)


def find_carried(db: Warehouse, measures: Mapping[str, Measure]) -> None:
    """Create `carried(section_id, survey_date, carried_forward)` from `merged_surveys`."""
    db.execute("ALTER TABLE merged_surveys ADD COLUMN IF NOT EXISTS iri_m_km DOUBLE")
    present = db.columns("merged_surveys")

    fragments = [
        {
            "number": number,
            "name": literal(name),
            "column": identifier(name),
            "telling": _telling(f"value_{number}", measures.get(name)),
            "least_share": _least_share(name, measures.get(name)),
            "is_ours": name in MEASURES,
        }
        for number, name in enumerate(measure_columns(measures))
        if name in present
    ]
    db.run_script(
        __package__,
        "carried.sql",
        steps=", ".join(map(_STEP.format_map, fragments)),
        changes=" UNION ALL ".join(map(_CHANGES.format_map, fragments)),
    )


def _telling(value: str, measure: Measure | None) -> str:
    """SQL for whether a tie at this value can be a copy."""
    if measure and measure.classes:
        return "true"
    ends = {0.0, *(measure.limits if measure else ())}
    if measure and measure.unit == "%":
        ends.add(100.0)
    return f"{value} NOT IN ({', '.join(f'{end!r}::DOUBLE' for end in sorted(ends))})"


def _least_share(name: str, measure: Measure | None) -> float:
    """Of a year's values that must be ties. No instrument reads the same twice, and no fine index
    comes out the same; but a crack can stay as it was, and a count usually does."""
    if name.endswith("_count") or name == "cracked_slabs_pct":
        return 1.0
    return 0.0 if name in ("iri_m_km", "rut_mm") or (measure and measure.falling) else 0.9
