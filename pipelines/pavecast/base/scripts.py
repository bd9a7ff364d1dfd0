"""Running a step that is written as several SQL scripts."""

from collections.abc import Iterator
from contextlib import contextmanager

from pavecast.base.warehouse import Warehouse, identifier


def _temporary_tables(db: Warehouse) -> set[str]:
    rows = db.execute("SELECT table_name FROM duckdb_tables() WHERE temporary").fetchall()
    return {name for (name,) in rows}


@contextmanager
def working_tables(db: Warehouse) -> Iterator[None]:
    """Drop the temporary tables that the block creates, to give their memory back."""
    before = _temporary_tables(db)
    yield
    for name in _temporary_tables(db) - before:
        db.execute(f"DROP TABLE temp.{identifier(name)}")
