"""The columns that an agency adds to the input tables, and their names in the derived tables."""

from collections.abc import Iterable

from pavecast.base.warehouse import Warehouse
from pavecast_contracts.tables import TABLES


def further_columns(db: Warehouse, table: str) -> list[str]:
    """The columns of an input table that the contract does not declare."""
    return [name for name in db.columns(table) if name not in TABLES[table].names]


def name_further_columns(
    db: Warehouse, tables: Iterable[str], taken: Iterable[str]
) -> list[tuple[str, str, str]]:
    """Each further column's table, its name there, and its name beside the `taken` ones.

    A column keeps its name where that is free, and otherwise gets its table's name in front.
    """
    used = {name.lower() for name in taken}
    named = []
    for table in tables:
        for column in further_columns(db, table):
            name = column
            while name.lower() in used:
                name = f"{table}_{name}"

            used.add(name.lower())
            named.append((table, column, name))
    return named
