"""Hand rows that have only a route and chainage to linear referencing, and keep their account."""

from __future__ import annotations

from pavecast.base.warehouse import Warehouse, identifier, literal
from pavecast.ingest.raw.linear.locate import locate
from pavecast.ingest.raw.merging import count_repeats
from pavecast_contracts.layouts import declared_columns
from pavecast_contracts.linear import LinearSettings
from pavecast_contracts.tables import TABLES


def place_rows(db: Warehouse, settings: LinearSettings) -> list[str]:
    """Give each staged row a section or reject it, count them, and name the tables so located."""
    unnamed = "SELECT count(*) FROM staged_{} WHERE section_id IS NULL"
    located = [table for table in TABLES if db.value(unnamed.format(table))]
    if not located:
        for table in TABLES:
            count_repeats(db, table, f"staged_{table}")
        return []

    absent = {table: _add_absent_columns(db, table) for table in TABLES}
    for table in TABLES:
        key = ", ".join(TABLES[table].key)
        db.execute(
            f"CREATE OR REPLACE TABLE read_{table} AS SELECT _record, _file, _line, {key}, "
            f"route, direction, begin_km, end_km FROM staged_{table}"
        )

    locate(db, settings)

    for table in TABLES:
        db.run_script(
            __package__,
            "reject_unplaced.sql",
            table=literal(table),
            read=f"read_{table}",
            staged=f"staged_{table}",
        )
        count_repeats(db, table, f"read_{table}")
        db.execute(f"DROP TABLE read_{table}")
        _drop_empty_columns(db, table, absent[table])
    return located


def _add_absent_columns(db: Warehouse, table: str) -> list[str]:
    present = db.columns(f"staged_{table}")
    types = {name: column.type for name, column in declared_columns(table).items()}
    if "date_precision" in TABLES[table].names:
        types["date_precision"] = "VARCHAR"

    absent = [name for name in types if name not in present]
    for name in absent:
        db.execute(f"ALTER TABLE staged_{table} ADD COLUMN {identifier(name)} {types[name]}")
    return absent


def _drop_empty_columns(db: Warehouse, table: str, names: list[str]) -> None:
    for name in map(identifier, names):
        if not db.value(f"SELECT count({name}) FROM staged_{table}"):
            db.execute(f"ALTER TABLE staged_{table} DROP COLUMN {name}")
