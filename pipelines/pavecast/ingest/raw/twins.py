"""Notice sections that have different ids but lie on the very same road."""

from __future__ import annotations

from pavecast.ingest.raw.ledger import Ledger


def note_twins(ledger: Ledger) -> None:
    """An id that is new in every export makes a new section each year, with no history."""
    db = ledger.db
    twins = db.records(
        """
        SELECT route, begin_km, end_km, min(section_id, 2) AS section_ids, count(*) AS sections
        FROM sections
        WHERE route IS NOT NULL AND begin_km <> end_km
        GROUP BY route, direction, begin_km, end_km
        HAVING count(*) > 1
        ORDER BY ALL
        """
    )
    if count := sum(twin["sections"] for twin in twins):
        first, second = twins[0]["section_ids"]
        ledger.note(
            "sections_share_limits",
            "warning",
            f"{count:,} sections have the same route, direction and limits as another, such as "
            f"{first!r} and {second!r}. Their road is counted more than once.",
            "If section_id only numbers an export's rows, remove it from the mapping, so that "
            "route and limits name the sections. If they are lanes, join the lane to `direction`.",
            table="sections",
            column="section_id",
            rows=count,
            total=db.count("sections"),
            examples=twins[:5],
        )
