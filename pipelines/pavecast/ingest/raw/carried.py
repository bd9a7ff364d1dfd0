"""Flag survey values that only copy the previous survey. `carried.sql` gives the rules."""

from __future__ import annotations

from pavecast.base.warehouse import Warehouse
from pavecast_contracts.tables import MEASURES

_STEP = "{0}, round({0} - lag({0} IGNORE NULLS) OVER history, 6) AS {0}_change"
_CHANGES = (
    "SELECT section_id, survey_date, '{0}' AS measure, {0} AS value, {0}_change AS change "
    "FROM steps"
)


def find_carried(db: Warehouse) -> None:
    """Create `carried(section_id, survey_date, carried_forward)` from `merged_surveys`."""
    db.execute("ALTER TABLE merged_surveys ADD COLUMN IF NOT EXISTS iri_m_km DOUBLE")
    present = db.columns("merged_surveys")
    measures = [name for name in MEASURES if name in present]

    db.run_script(
        __package__,
        "carried.sql",
        steps=", ".join(map(_STEP.format, measures)),
        changes=" UNION ALL ".join(map(_CHANGES.format, measures)),
    )
