"""The mapping language: how an agency's files and columns become the input tables.

A mapping is data. It can name columns, units and codes, and can never hold code or SQL.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from pavecast_contracts.linear import LinearSettings
from pavecast_contracts.strict import Strict
from pavecast_contracts.tables import TABLES
from pavecast_contracts.units import known_unit

Scalar = bool | int | float | str
LayoutName = Literal["plain", "ltpp", "wsdot", "mto", "hpms", "custom"]
ValueType = Literal["text", "number", "date", "boolean"]
DateOrder = Literal["day-first", "month-first"]
MergeRule = Literal["mean", "sum", "min", "max"]

LOCATION = ("route", "direction", "begin_km", "end_km")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_cases(value: Any) -> Any:
    return [{"from": case} if isinstance(case, str) else case for case in _as_list(value)]


def _as_condition(value: Any) -> Any:
    return value if isinstance(value, dict | Condition) else {"is": value}


def _regular_expression(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"{text!r} is not a regular expression: {error}") from None
    return text


Names = Annotated[list[str], BeforeValidator(_as_list)]
Codes = Annotated[list[Scalar], BeforeValidator(_as_list)]
Pattern = Annotated[str, AfterValidator(_regular_expression)]
Unit = Annotated[str, AfterValidator(known_unit)]


class Condition(Strict):
    """A test of one cell. A bare value, or a list of them, is short for `is`."""

    model_config = ConfigDict(populate_by_name=True)

    is_: Codes | None = Field(None, alias="is", description='One of these; "" is a blank')
    not_: Codes | None = Field(None, alias="not", description="None of these")
    matches: Pattern | None = Field(None, description="Holds this regular expression")
    min: float | None = Field(None, description="A number no smaller")
    max: float | None = Field(None, description="A number no larger")


Conditions = dict[str, Annotated[Condition, BeforeValidator(_as_condition)]]


class ColumnMapping(Strict):
    """One way to a column's value. A bare name is short for `from`."""

    model_config = ConfigDict(populate_by_name=True)

    from_: Names | None = Field(
        None,
        alias="from",
        description="A header, or its names in different years. `IRI_{year}` reads wide columns; "
        "`{year}` is their year, or else the year in the sheet's or file's name; `{file}` and "
        "`{sheet}` are those names; `{geometry}` is a GIS file's geometry",
    )
    value: Scalar | None = Field(None, description="A constant")
    join: list[Cases] | None = Field(None, description="Parts of a composite key")
    sum: list[Cases] | None = Field(None, description="Columns to add; blank if any is blank")
    use: str | None = Field(None, description="The name of an entry under `define`")

    where: Conditions = Field({}, description="Applies only to rows that meet these conditions")
    optional: bool = Field(False, description="A file may lack this column")
    missing: Codes = Field([], description="Codes that mean no value, such as -99")

    separator: str = Field("_", description="Goes between the parts of `join`")
    pad: int | None = Field(None, ge=1, le=50, description="Restore leading zeros to this width")
    pattern: Pattern | None = Field(None, description="Keep this expression's first group")
    step: float | None = Field(None, gt=0, description="Round down to a multiple of this")
    lookup: str | None = Field(None, description="Replace by its value in this lookup")
    map: dict[str, Scalar] | None = Field(None, description='Codes and meanings; "" is a blank')
    otherwise: Scalar | None = Field(None, description="For codes not in `map`; else rejected")

    type: ValueType | None = Field(None, description="Of a further column; else inferred")
    format: str | None = Field(None, description="Of a date, as in `%m/%y`; else recognised")
    unit: Unit | None = Field(None, description="The file's unit, converted to the column's")
    us_unit: Unit | None = Field(None, description="Replaces `unit` in an export in US units")
    crs: str | None = Field(
        None, description="Of geometry whose file states none, as in `EPSG:2249`; else degrees"
    )
    axes: Literal["xy", "yx"] | None = Field(
        None, description="Of coordinates: `yx` if the latitude or northing comes first"
    )
    per: Cases | None = Field(None, description="Divide by this, such as a slab count")
    scale: float = Field(1, description="Multiply by this")
    offset: float = Field(0, description="Then add this")
    at_most: float | None = Field(None, description="Then cap at this")
    merge: MergeRule | None = Field(None, description="Combines rows with one key; else the mean")

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        origins = (self.from_, self.value, self.join, self.sum, self.use)
        if len([origin for origin in origins if origin not in (None, [])]) != 1:
            raise ValueError("give exactly one of from, value, join, sum and use")
        if self.us_unit and not self.unit:
            raise ValueError("us_unit needs unit, the metric one")
        if self.otherwise is not None and self.map is None:
            raise ValueError("otherwise needs map")
        if self.use and self.changes() - {"use", "where", "optional", "merge"}:
            raise ValueError("use goes only with where, optional and merge")
        return self

    def changes(self) -> set[str]:
        """The keys that differ from their defaults."""
        fields = type(self).model_fields
        return {name for name, field in fields.items() if getattr(self, name) != field.default}

    def walk(self) -> Iterator[ColumnMapping]:
        """This mapping and all those nested in it."""
        yield self
        for cases in (*(self.join or ()), *(self.sum or ()), self.per or ()):
            for case in cases:
                yield from case.walk()


# Several cases are tried in order, and the first that gives a value decides.
Cases = Annotated[list[ColumnMapping], BeforeValidator(_as_cases), Field(min_length=1)]
ColumnMapping.model_rebuild()


class UnitClue(Strict):
    """Tells a metric export from a US one by where a column's upper quartile falls."""

    column: str | list[str]  # of several, the first that a sheet has
    metric: tuple[float, float]
    us: tuple[float, float]


class TableMapping(Strict):
    """One kind of file that feeds a table. A table may have several."""

    name: str | None = Field(None, description="Lets settings amend this entry of a layout")
    files: Names = Field([], description="Patterns for file or sheet names, such as `iri_*.csv`")
    sheets: Names = Field([], description="Patterns for sheet names; else all that fit")
    match: list[Names] = Field([], description="Headers by which the table is known")
    without: Names = Field([], description="Headers that mark a table as some other")
    optional: bool = Field(False, description="There may be no such file")
    fallback: bool | str = Field(
        False, description="Only for sections that no other entry mentions, or the one of this name"
    )
    fallback_key: str | None = Field(
        None, description="A header, given on both entries, that narrows `fallback` to its values"
    )
    partial: bool = Field(False, description="It tells of some sections, and is no list of them")

    columns: dict[str, Cases] = Field({}, description="Each column of the table, and its origin")
    other_columns: Literal["ignore", "keep"] = Field(
        "ignore", description="`keep` reads every other column under its own name"
    )
    missing: Codes = Field([], description="Codes that mean no value, in any column but a key")
    where: Conditions = Field({}, description="Read only rows that meet all these conditions")
    skip: Conditions = Field({}, description="Leave out rows that meet all these conditions")
    needs: Names = Field([], description="Leave out rows that give none of these columns a value")
    reason: str | None = Field(None, description="Why `where`, `skip` or `needs` leaves rows out")
    split: dict[str, str] = Field({}, description="A header whose cells are lists: its separator")
    each: dict[str, str] = Field(
        {}, description="A header, and a lookup: its code gives a row for each value listed for it"
    )

    prefer_highest: str | None = Field(None, description="Of repeats, the highest here wins")
    prefer_lowest: str | None = Field(None, description="Of repeats, the lowest here wins")
    parts: Names = Field([], description="Headers that tell layers or months from repeats")
    min_parts: int | None = Field(None, ge=1, description="Leave out keys with fewer parts")
    parts_from: int | None = Field(
        None, ge=1, description="Parts are numbered on from this. With a gap, a sum of 0 is a blank"
    )
    unit_clue: UnitClue | None = Field(None, description="Tells metric from US units")
    fills: dict[str, str] = Field(
        {}, description="A column of `sections`: the column here whose latest value fills a blank"
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.prefer_highest and self.prefer_lowest:
            raise ValueError("give prefer_highest or prefer_lowest, not both")
        if (self.min_parts or self.parts_from) and not self.parts:
            raise ValueError(f"{'min_parts' if self.min_parts else 'parts_from'} needs parts")
        if len(self.split) > 1:
            raise ValueError("only one column can be split")
        for name in self.columns:
            if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise ValueError(f"column {name!r} needs a name of a-z, 0-9 and _, as in rut_mm")
        return self


Entries = Annotated[list[TableMapping], BeforeValidator(_as_list)]


class Layout(Strict):
    """A whole mapping. A built-in layout is a TOML file of this shape."""

    tables: dict[str, Entries] = Field({}, description="Where each input table comes from")
    lookups: dict[str, Entries] = Field(
        {}, description="Code lists held in files, each with the columns `key` and `value`"
    )
    define: dict[str, Cases] = Field({}, description="Column mappings named for `use`")
    date_order: DateOrder | None = Field(None, description="For dates such as 01/02/2024")
    linear: LinearSettings = Field(LinearSettings(), description="Linear referencing")

    @field_validator("tables")
    @classmethod
    def _names_input_tables(cls, tables: dict[str, Entries]) -> dict[str, Entries]:
        for name in tables:
            if name not in TABLES:
                raise ValueError(f"there is no table {name!r}; choose from {', '.join(TABLES)}")
        return tables
