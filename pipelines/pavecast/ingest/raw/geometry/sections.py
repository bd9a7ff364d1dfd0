"""Give each section its geometry, and from that a length and a site where it has none."""

from __future__ import annotations

from pavecast.base.warehouse import Warehouse
from pavecast.ingest.raw.ledger import Ledger
from pavecast_contracts.linear import LinearSettings

_STANDINGS = {"sections": "1, coalesce(_rank, 0)", "surveys": "0, year(survey_date)"}
_PLACE = {
    "route": "VARCHAR",
    "direction": "VARCHAR",
    "begin_km": "DOUBLE",
    "end_km": "DOUBLE",
}

# A line cuts corners and chainage drifts, but not by this much on most sections.
_LENGTH_TOLERANCE = 1.2


def set_geometry_aside(db: Warehouse) -> bool:
    """Move geometry from the staged tables to `shapes`, as it cannot be averaged like a value."""
    selects, tables = [], []
    for table, standing in _STANDINGS.items():
        columns = db.columns(f"staged_{table}")
        if "geometry" in columns:
            given = {name: f"if(section_id IS NULL, {name}, NULL)" for name in columns}
            place = ", ".join(
                f"{given.get(name, 'NULL')}::{kind} AS {name}" for name, kind in _PLACE.items()
            )
            tables.append(table)
            selects.append(
                f"SELECT section_id, {place}, geometry, ({standing}::DOUBLE, _file::VARCHAR) "
                f"AS standing FROM staged_{table} WHERE geometry IS NOT NULL"
            )
    if not tables:
        return False

    db.run_script(__package__, "shapes.sql", rows=" UNION ALL ".join(selects))
    for table in tables:
        db.execute(f"ALTER TABLE staged_{table} DROP COLUMN geometry")
    return True


def draw_sections(ledger: Ledger, linear: LinearSettings) -> None:
    """Fill `merged_sections` from `shapes`."""
    from pavecast.ingest.raw.geometry.measuring import measure_sections
    from pavecast.ingest.raw.geometry.sites import grid_sites

    db = ledger.db
    db.run_script(__package__, "named_pieces.sql")
    if db.execute("SELECT 1 FROM shapes WHERE section_id IS NULL LIMIT 1").fetchall():
        db.run_script(__package__, "located_pieces.sql")

    pieces = db.connection.sql("FROM pieces ORDER BY ALL").to_arrow_table()
    db.put("drawn", measure_sections(pieces))
    _note_lengths(ledger)
    db.execute(
        "UPDATE merged_sections SET geometry = drawn.geometry, "
        "length_km = coalesce(merged_sections.length_km, drawn.length_km) "
        "FROM drawn WHERE drawn.section_id = merged_sections.section_id"
    )
    _note_undrawn(ledger)
    grid_sites(ledger, linear)
    db.execute("DROP TABLE shapes; DROP TABLE pieces; DROP TABLE drawn")


def _note_undrawn(ledger: Ledger) -> None:
    rows, examples = ledger.db.execute(
        "SELECT count(*), min(section_id, 5) FROM merged_sections WHERE geometry IS NULL"
    ).fetchall()[0]
    if rows:
        total = ledger.db.count("merged_sections")
        ledger.note(
            "no_geometry",
            "info",
            f"{rows:,} of {total:,} sections have no geometry, such as {examples[0]!r}.",
            "None, unless they should be on maps, or need it for their length or site.",
            table="sections",
            column="geometry",
            rows=rows,
            total=total,
            examples=[{"section_id": example} for example in examples],
        )


def _note_lengths(ledger: Ledger) -> None:
    taken, compared, ratio = ledger.db.execute(
        "SELECT count(*) FILTER (given.length_km IS NULL), count(given.length_km), "
        "median(given.length_km / drawn.length_km) "
        "FROM merged_sections AS given JOIN drawn USING (section_id) WHERE drawn.length_km > 0"
    ).fetchall()[0]
    place = {"table": "sections", "column": "length_km", "total": taken + compared}

    if taken:
        ledger.note(
            "length_from_geometry",
            "info",
            f"{taken:,} sections have no length or limits, and take their length from geometry.",
            "None, unless they are drawn once for each carriageway: then map length_km.",
            rows=taken,
            **place,
        )
    if compared and not 1 / _LENGTH_TOLERANCE <= ratio <= _LENGTH_TOLERANCE:
        ledger.note(
            "length_against_geometry",
            "warning",
            f"The sections' lengths are typically {ratio:.3g} times those of their geometry.",
            "Check the `unit` of length_km, or of begin_km and end_km. A GIS's own length column "
            "may be in map units: leave it unmapped, and the geometry gives the length.",
            rows=compared,
            **place,
        )
