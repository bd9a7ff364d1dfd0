"""Columns that the contract does not declare: their names, and those that look like mistakes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from pavecast.ingest.raw.ledger import Ledger
from pavecast.ingest.raw.namesakes import OWN, own_name
from pavecast_contracts.dictionary import RESERVED
from pavecast_contracts.layouts import declared_columns
from pavecast_contracts.measures import GIVE_WAY, Measure
from pavecast_contracts.tables import MEASURES, TABLES
from pavecast_contracts.units import find_unit


def name_further(ledger: Ledger, table: str, measures: Mapping[str, Measure]) -> dict[str, str]:
    """Each further column of `merged_<table>`, and its name in the finished table."""
    columns = list(ledger.db.columns(f"merged_{table}"))
    # Lanes and width may change between surveys, so those that give them also keep them.
    borrowed = [name for name, column in declared_columns(table).items() if not column.dispensable]
    known = {*TABLES[table].names, *borrowed}
    if table == "surveys":
        known = (known - set(GIVE_WAY)) | set(measures)
    ours = {name for name in MEASURES if name in measures or name not in GIVE_WAY}
    names = {name: name for name in columns if name not in known and not name.startswith("_")}

    for name in names:
        _note_near_miss(ledger, table, name, columns)

    for staged in [name for name in names if name.endswith(OWN)]:
        names[staged] = own_name(table, staged.removesuffix(OWN))
        while names[staged] in columns:
            names[staged] = f"{table}_{names[staged]}"

    for taken in sorted((RESERVED | ours) & set(names)):
        while names[taken] in columns:
            names[taken] = f"{table}_{names[taken]}"
        ledger.note(
            "renamed_column",
            "info",
            f"The column {taken} of {table} is now {names[taken]}, as pavecast uses that name.",
            "Use the new name in queries and formulas, or rename the column.",
            table=table,
            column=names[taken],
        )
    return names


def _note_near_miss(ledger: Ledger, table: str, name: str, present: Sequence[str]) -> None:
    """`iri` or `rut_in` passes through like any other column, and no model would use it."""
    for column in TABLES[table].columns:
        if not column.unit or column.dispensable or _stem(column.name) != _stem(name):
            continue
        count = f"SELECT count({column.name}) FROM merged_{table}"
        if column.name not in present or not ledger.db.value(count):
            ledger.note(
                "unmapped_column",
                "warning",
                f"The {table} table has {name} and no {column.name}. Models look for "
                f"{column.name}, in {column.unit}, and will not take {name} for it.",
                f"If it is that, set tables.{table}.columns.{column.name} = "
                '{ from = "HEADER", unit = "UNIT" }.',
                table=table,
                column=name,
            )


def _stem(name: str) -> str:
    """A name without the unit that ends it."""
    words = name.split("_")
    while len(words) > 1 and find_unit(words[-1]):
        words.pop()
    return "_".join(words)
