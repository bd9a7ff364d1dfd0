"""The columns that an agency adds to the input tables, and their names in the derived tables."""

from collections.abc import Iterable

from pavecast.base.warehouse import Warehouse
from pavecast.history.measures import read_measures
from pavecast_contracts.measures import surveys_table
from pavecast_contracts.tables import TABLES

_SIZES = ("lanes", "width_m")

# Reading renames an agency's column that only shares one of these names. Formulas know the old one.
_NAMESAKES = {f"sections_{name}": name for name in (*_SIZES, "geometry")}


def further_columns(db: Warehouse, table: str) -> list[str]:
    """The columns of an input table that no model looks for by name, and formulas may use."""
    columns = db.columns(table)
    declared = surveys_table(read_measures(db)) if table == "surveys" else TABLES[table]
    further = [name for name in columns if name not in declared.names]
    if table != "sections":
        return further

    # Where the surveys give lanes or width, each observation has its own.
    sizes = [name for name in _SIZES if name not in db.columns("surveys")]
    return [name for name in sizes if _is_given(db, name)] + further


def _is_given(db: Warehouse, name: str) -> bool:
    return name in db.columns("sections") and bool(db.value(f"SELECT count({name}) FROM sections"))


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
            if column in _NAMESAKES and not _is_given(db, _NAMESAKES[column]):
                name = _NAMESAKES[column]
            while name.lower() in used:
                name = f"{table}_{name}"

            used.add(name.lower())
            named.append((table, column, name))
    return named
