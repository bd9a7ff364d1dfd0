"""The built-in layouts, one TOML file each, and how a network's settings amend them."""

from __future__ import annotations

import codecs
import tomllib
from functools import cache
from importlib.resources import files
from typing import Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from pavecast_contracts.dictionary import RESERVED
from pavecast_contracts.mapping import (
    LOCATION,
    ColumnMapping,
    Layout,
    LayoutName,
    TableMapping,
)
from pavecast_contracts.measures import Index, Measure, MeasureSettings
from pavecast_contracts.tables import MEASURES, SECTIONS, SURVEYS, TABLES, Column
from pavecast_contracts.units import conversion


class Source(Layout):
    """How to read one network's extracts: a layout, amendments to it, and file conventions."""

    layout: LayoutName = Field("plain", description="A built-in layout, or `custom` for none")
    units: Literal["auto", "metric", "us"] = Field(
        "auto", description="For layouts that are exported in either system, as LTPP is"
    )
    decimal: Literal[".", ","] | None = Field(None, description="For numbers such as 1,234")
    encoding: str | None = Field(None, description="Of text that is not Unicode, as in `cp1251`")
    measures: dict[str, MeasureSettings] = Field(
        {}, max_length=50, description="The agency's own ratings, by their columns in `surveys`"
    )

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
        except (LookupError, UnicodeError):
            raise ValueError(f"{name!r} is not an encoding; try cp1252 or cp1251") from None
        return codecs.lookup(name).name

    @field_validator("measures")
    @classmethod
    def _are_scales(cls, measures: dict[str, MeasureSettings]) -> dict[str, MeasureSettings]:
        for name, settings in measures.items():
            if name in {"row", *RESERVED, *SURVEYS.names, *SECTIONS.names} - set(MEASURES):
                raise ValueError(f"{name}: pavecast uses that name; map the column to another")
            try:
                settings.measure(name)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return measures

    @model_validator(mode="after")
    def _fits_its_layout(self) -> Self:
        resolve(self)
        return self

    def declared_measures(self) -> dict[str, Measure]:
        return {name: settings.measure(name) for name, settings in self.measures.items()}

    def indices(self) -> dict[str, Index]:
        """The columns that models follow, which count as declared. A bare source has no models."""
        return {}


def shipped_layouts() -> list[LayoutName]:
    folder = files(__name__)
    return [name for name in get_args(LayoutName) if folder.joinpath(f"{name}.toml").is_file()]


@cache
def built_in(name: str) -> Layout:
    """A layout as shipped. An export may hold any of its tables, so each is optional."""
    if name == "custom":
        return Layout()

    document = tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))
    for group in ("tables", "lookups"):
        for entries in document.get(group, {}).values():
            for entry in entries if isinstance(entries, list) else [entries]:
                entry.setdefault("optional", True)
    return Layout.model_validate(document)


def resolve(source: Source) -> Layout:
    """The network's layout with its amendments made and every `use` written out."""
    base = built_in(source.layout)
    define = base.define | source.define

    def combine(
        shipped: dict[str, list[TableMapping]], own: dict[str, list[TableMapping]]
    ) -> dict[str, list[TableMapping]]:
        return {
            name: [
                _write_out(entry, define)
                for entry in _amend(name, shipped.get(name, []), own.get(name, []))
            ]
            for name in shipped | own
        }

    layout = Layout(
        tables=combine(base.tables, source.tables),
        lookups=combine(base.lookups, source.lookups),
        date_order=source.date_order or base.date_order,
        linear=base.linear.model_copy(update=source.linear.model_dump(exclude_unset=True)),
    )
    _check(layout)
    return layout


def declared_columns(table: str) -> dict[str, Column]:
    """The columns of known meaning that a mapping may give for a table.

    Any table may be located by route and chainage, and surveys may describe their section.
    """
    borrowed = SECTIONS.names if table == "surveys" else LOCATION
    columns = (*TABLES[table].columns, *(SECTIONS[name] for name in borrowed))
    return {column.name: column for column in columns if not column.derived}


def _amend(table: str, shipped: list[TableMapping], own: list[TableMapping]) -> list[TableMapping]:
    by_name = {entry.name: entry for entry in shipped}
    amended = {entry.name for entry in own}
    entries = [entry for entry in shipped if entry.name not in amended]

    for entry in own:
        if base := by_name.get(entry.name):
            changes = {key: getattr(entry, key) for key in entry.model_fields_set}
            changes["columns"] = base.columns | entry.columns
            if entry.files:
                changes["optional"] = entry.optional
            entry = base.model_copy(update=changes)
        elif not entry.files and not entry.match:
            names = ", ".join(name for name in by_name if name)
            other = f", or the `name` of the layout's entry to amend ({names})" if names else ""
            raise ValueError(f"{table}: give `files` or `match`{other}")
        entries.append(entry)

    return entries


def _write_out(entry: TableMapping, define: dict[str, list[ColumnMapping]]) -> TableMapping:
    def expand(cases: list[ColumnMapping], inside: tuple[str, ...]) -> list[ColumnMapping]:
        return [written for case in cases for written in expand_case(case, inside)]

    def expand_case(case: ColumnMapping, inside: tuple[str, ...]) -> list[ColumnMapping]:
        if case.use is None:
            nested = {
                "join": case.join and [expand(part, inside) for part in case.join],
                "sum": case.sum and [expand(part, inside) for part in case.sum],
                "per": case.per and expand(case.per, inside),
            }
            return [case.model_copy(update=nested)]

        if case.use not in define or case.use in inside:
            raise ValueError(f"use = {case.use!r} must name another entry under `define`")
        return [
            used.model_copy(
                update={
                    "where": used.where | case.where,
                    "optional": used.optional or case.optional,
                    "merge": case.merge or used.merge,
                }
            )
            for used in expand(define[case.use], (*inside, case.use))
        ]

    columns = {name: expand(cases, ()) for name, cases in entry.columns.items()}
    return entry.model_copy(update={"columns": columns})


def _check(layout: Layout) -> None:
    if not layout.tables.get("surveys"):
        raise ValueError("a custom layout needs tables.surveys, with its files and columns")

    for name, entries in layout.lookups.items():
        if name in TABLES:
            raise ValueError(f"lookups.{name} needs a name that no input table has")
        for entry in entries:
            if set(entry.columns) != {"key", "value"}:
                raise ValueError(f"lookups.{name} needs exactly columns.key and columns.value")
            for cases in entry.columns.values():
                if any(nested.lookup for case in cases for nested in case.walk()):
                    raise ValueError(f"lookups.{name} cannot use a lookup itself")

    for table, entries in layout.tables.items():
        for entry in entries:
            _check_keys(table, entry)
            _check_names_given(layout, table, entry)
            _check_references(table, entry)
            for name, cases in entry.columns.items():
                for case in cases:
                    _check_column(layout, table, name, case)


def _check_names_given(layout: Layout, table: str, entry: TableMapping) -> None:
    for name in entry.each.values():
        if name not in layout.lookups:
            raise ValueError(f"tables.{table}.each: there is no lookups.{name}")

    names = [other.name for other in layout.tables[table] if other is not entry]
    if isinstance(entry.fallback, str) and entry.fallback not in names:
        raise ValueError(f"tables.{table}.fallback: no other entry is named {entry.fallback!r}")


def _check_keys(table: str, entry: TableMapping) -> None:
    if entry.other_columns == "keep":
        return

    located = {"route", "begin_km", "end_km"} <= set(entry.columns)
    for column in TABLES[table].columns:
        if column.required and column.name not in entry.columns:
            if column.name != "section_id":
                raise ValueError(f"tables.{table} needs columns.{column.name}")
            if not located:
                raise ValueError(
                    f"tables.{table} needs columns.section_id, or route, begin_km and end_km"
                )


def _check_references(table: str, entry: TableMapping) -> None:
    for name in (*entry.needs, *entry.fills.values()):
        if name not in entry.columns:
            raise ValueError(f"tables.{table}: `needs` or `fills` names {name}, which it lacks")
    for name in entry.fills:
        if table == "sections" or name not in set(SECTIONS.names[1:]) - {"date_precision"}:
            raise ValueError(f"tables.{table}.fills: {name} is no column that it can fill")


def _check_column(layout: Layout, table: str, name: str, case: ColumnMapping) -> None:
    place = f"tables.{table}.columns.{name}"
    if name in TABLES[table].names and TABLES[table][name].derived:
        raise ValueError(f"{place} is worked out by pavecast, and cannot be mapped")

    for nested in case.walk():
        if nested.lookup and nested.lookup not in layout.lookups:
            raise ValueError(f"{place}: there is no lookups.{nested.lookup}")

    column = declared_columns(table).get(name)
    if (case.crs or case.axes) and not (column and name == "geometry"):
        raise ValueError(f"{place}: `crs` and `axes` are for the geometry of sections or surveys")

    if column is None or (column.dispensable and not case.unit):
        if case.unit and not case.us_unit and not case.per:
            raise ValueError(
                f"{place}: `unit` needs a column of the table, and {name} is not one "
                f"({', '.join(declared_columns(table))}); convert a further column with `scale`"
            )
        return

    numeric = case.changes() & {"unit", "per", "scale", "offset", "at_most", "sum"}
    if numeric and column.type not in ("DOUBLE", "INTEGER"):
        raise ValueError(f"{place} is not a number, so it takes no `{min(numeric)}`")
    if case.format and column.type != "DATE" and name != "year":
        raise ValueError(f"{place} is not a date, so it takes no `format`")

    if case.unit and not case.per:
        if column.unit is None:
            raise ValueError(f"{place} has no unit; use `scale`")
        try:
            conversion(case.unit, column.unit)
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None

    if column.values:
        meanings = [*(case.map or {}).values(), case.otherwise, None if case.map else case.value]
        for meaning in meanings:
            if meaning not in (None, "", *column.values):
                raise ValueError(f"{place}: {meaning!r} is not one of {', '.join(column.values)}")
