"""Hand rows that have only a route and chainage to linear referencing, and keep their account."""

from __future__ import annotations

from pavecast.base.warehouse import Warehouse, identifier, literal
from pavecast.ingest.raw.ledger import Ledger
from pavecast.ingest.raw.linear.locate import ELSEWHERE, locate
from pavecast.ingest.raw.merging import count_repeats
from pavecast_contracts.layouts import declared_columns
from pavecast_contracts.linear import LinearSettings
from pavecast_contracts.tables import TABLES


def place_rows(ledger: Ledger, settings: LinearSettings) -> list[str]:
    """Give each staged row a section or reject it, count them, and name the tables so located."""
    db = ledger.db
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
        if table != "surveys":
            _ignore_other_roads(ledger, table, settings.unit)
        db.run_script(
            __package__,
            "reject_unplaced.sql",
            table=literal(table),
            unit=literal(settings.unit),
            read=f"read_{table}",
            staged=f"staged_{table}",
        )
        count_repeats(db, table, f"read_{table}")
        db.execute(f"DROP TABLE read_{table}")
        _drop_empty_columns(db, table, absent[table])
    return located


def _ignore_other_roads(ledger: Ledger, table: str, unit: str) -> None:
    """An inventory covers more than was surveyed. But one that meets no section is misread."""
    db = ledger.db
    elsewhere = (
        f"FROM read_{table} WHERE _record IN (SELECT _record FROM unplaced "
        f"WHERE table_name = {literal(table)} AND starts_with(reason, {ELSEWHERE}))"
    )
    by_file = db.execute(f"SELECT _file, count(*) {elsewhere} GROUP BY 1").fetchall()
    if not by_file or not db.count(f"staged_{table}"):
        return

    examples = db.records(
        "SELECT _file AS file, _line AS line, span_name(route, direction, step_at(begin_km), "
        f"step_at(end_km)) AS limits {elsewhere} ORDER BY ALL LIMIT 5"
    )
    reached, sections = (
        db.value(f"SELECT count(DISTINCT section_id) FROM staged_{name}")
        for name in (table, "sections")
    )
    rows, total = sum(count for _, count in by_file), db.count(f"read_{table}")
    ledger.note(
        "unsurveyed_roads",
        "warning" if table == "works" or 2 * reached < sections else "info",
        f"{rows:,} of {total:,} {table} rows lie on no section, and were left out; the rest reach "
        f"{reached:,} sections. The first is "
        + "{file}, line {line}: {limits}".format(**examples[0])
        + f" ({unit}).",
        "None, if those roads are not surveyed. Otherwise check how the route and direction are "
        "spelt, and the unit of the limits.",
        table=table,
        rows=rows,
        total=total,
        examples=examples,
    )

    for file, count in by_file:
        ledger.ignore(table, file, "on no section", count)
    db.execute(f"DELETE {elsewhere}")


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
