"""Fill blanks in `sections` from an inventory that another table holds year by year."""

from __future__ import annotations

from pavecast.base.warehouse import Warehouse, identifier
from pavecast_contracts.mapping import Layout
from pavecast_contracts.tables import SECTIONS, TABLES


def fill_sections(db: Warehouse, layout: Layout) -> None:
    """Follow each entry's `fills`. A section takes the latest of its values that is possible."""
    fills = {
        (table, target, origin)
        for table, entries in layout.tables.items()
        for entry in entries
        for target, origin in entry.fills.items()
    }
    for table, target, origin in sorted(fills):
        if origin not in db.columns(table):
            continue

        order = ", ".join(TABLES[table].key[1:])
        limits = SECTIONS[target].limits
        possible = f"{identifier(origin)} BETWEEN {limits[0]} AND {limits[1]}" if limits else "true"
        db.execute(
            f"""
            UPDATE sections SET {target} = latest.value
            FROM (
                SELECT section_id, arg_max({identifier(origin)}, row({order})) AS value
                FROM {table} WHERE {possible} GROUP BY section_id
            ) AS latest
            WHERE sections.section_id = latest.section_id AND sections.{target} IS NULL
            """
        )
