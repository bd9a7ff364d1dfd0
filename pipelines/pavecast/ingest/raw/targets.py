"""What each mapped column is to become: its type, unit and limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pavecast.ingest.extracts.matching import wide_columns
from pavecast.ingest.raw.codes import BLANK_VALUES, blanked, code_key, spelt
from pavecast.ingest.raw.conventions import Contents
from pavecast.ingest.raw.numbers import parse_numbers
from pavecast_contracts.layouts import declared_columns
from pavecast_contracts.mapping import ColumnMapping
from pavecast_contracts.tables import TABLES, Column, SqlType

SQL_TYPES: dict[str, SqlType] = {
    "text": "VARCHAR",
    "number": "DOUBLE",
    "date": "DATE",
    "boolean": "BOOLEAN",
}

# A further column is numeric though a few of its cells are not.
_NUMERIC_SHARE = 0.8


@dataclass(frozen=True)
class Target:
    """A key keeps every text, so that a section may be called `NA` or `-99`."""

    type: SqlType = "VARCHAR"
    unit: str | None = None
    limits: tuple[float, float] | None = None
    values: tuple[str, ...] | None = None
    is_key: bool = False
    is_geometry: bool = False
    words: tuple[tuple[str, float], ...] = ()  # each word of a rating, and its number
    numbers: tuple[float, ...] = ()  # all that a rating in classes can be

    @classmethod
    def of(cls, column: Column) -> Target:
        return cls(
            column.type,
            column.unit,
            column.limits,
            column.values,
            is_key=column.name == "section_id",
            is_geometry=column.name == "geometry",
        )


def targets_of(table: str, contents: Sequence[Contents]) -> dict[str, Target]:
    """The target of every column that some sheet gives for a table or a lookup."""
    if table not in TABLES:
        stated = (case.type for one in contents for case in one.feed.columns.get("value", ()))
        kind = next(filter(None, stated), "text")
        return {"key": Target(is_key=True), "value": Target(SQL_TYPES[kind])}

    declared = declared_columns(table)
    given = {name for one in contents for name in one.feed.columns}
    targets = {
        name: Target.of(column)
        for name, column in declared.items()
        if name in given or name in TABLES[table].key
    }
    for name in sorted(given - set(declared)):
        targets[name] = Target(further_type(name, contents))
    return targets


def further_type(name: str, contents: Sequence[Contents]) -> SqlType:
    """Decided over all files together, so that splitting a file changes nothing."""
    texts = []
    for one in contents:
        for case in one.feed.columns.get(name, ()):
            if case.type:
                return SQL_TYPES[case.type]
            if case.changes() & {"sum", "unit", "per", "scale", "offset", "at_most"}:
                return "DOUBLE"
            if case.format:
                return "DATE"
            if case.changes() & {"join", "pad", "pattern", "lookup"}:
                return "VARCHAR"
            texts += _possible_texts(one, case)

    return _type_of(blanked(pa.chunked_array(texts, pa.string()).unique(), BLANK_VALUES, ()))


def _possible_texts(contents: Contents, case: ColumnMapping) -> list[pa.Array]:
    if case.map is not None or case.value is not None:
        meanings = [*case.map.values(), case.otherwise] if case.map is not None else [case.value]
        return [pa.array([spelt(meaning) for meaning in meanings if meaning is not None])]

    sheet = contents.feed.sheet
    positions: list[int | None] = []
    for name in case.from_ or ():
        if name in ("{file}", "{sheet}"):
            return [pa.array([name])]
        positions += wide_columns(sheet, name).values() if "{year}" in name else [sheet.find(name)]

    codes = [*case.missing, *contents.feed.entry.missing]
    return [blanked(contents.distinct(at), (), codes) for at in positions if at is not None]


def _type_of(texts: pa.Array) -> SqlType:
    texts = texts.drop_null()
    if not len(texts):
        return "DOUBLE"
    if len(texts) <= 8 and set(map(code_key, texts.to_pylist())) <= {"true", "false"}:
        return "BOOLEAN"

    # Leading zeros and long runs of digits mark identifiers.
    if pc.any(pc.match_substring_regex(texts, r"^(0\d+|[1-9]\d{15,})$")).as_py():
        return "VARCHAR"
    numbers, _ = parse_numbers(texts, lambda example: ".")
    return "DOUBLE" if np.isfinite(numbers).mean() >= _NUMERIC_SHARE else "VARCHAR"
