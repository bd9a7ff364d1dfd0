"""Decide which sheets feed which entries of a mapping, and which of their columns are read."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.discovery import entries_of, fits
from pavecast.ingest.extracts.header import column_name, name_key, without_unit
from pavecast.ingest.extracts.sheet import GEOMETRY, Sheet
from pavecast_contracts.layouts import declared_columns
from pavecast_contracts.mapping import LOCATION, ColumnMapping, Layout, TableMapping
from pavecast_contracts.tables import MEASURES, TABLES

NAME_PARTS = ("{year}", "{file}", "{sheet}")
_BARE_YEARS = "({year})"  # wide columns with nothing before or after the year


@dataclass(frozen=True, eq=False)
class Feed:
    """One sheet as one entry reads it. `columns` has only the mappings that the sheet can serve."""

    table: str
    entry: TableMapping
    sheet: Sheet
    columns: dict[str, list[ColumnMapping]]

    def origins(self) -> Iterator[str]:
        """The header names, wide patterns and name parts that the columns come from."""
        for cases in self.columns.values():
            for case in cases:
                for nested in case.walk():
                    yield from nested.from_ or ()

    def wide(self) -> dict[int, list[int]]:
        """For each year of the wide columns, their positions."""
        years: dict[int, list[int]] = {}
        for name in self.origins():
            for year, index in wide_columns(self.sheet, name).items():
                years.setdefault(year, []).append(index)
        return dict(sorted(years.items()))

    def positions(self) -> list[int]:
        """Every column that has to be read."""
        names = _names(self.entry.model_copy(update={"columns": self.columns}))
        found = {self.sheet.find(name) for name in names if _is_header(name)}
        found.update(index for indices in self.wide().values() for index in indices)
        return sorted(index for index in found if index is not None)


def vocabulary(layout: Layout) -> set[str]:
    """The keys of all the headers that a layout looks for."""
    names = {name for entry in entries_of(layout) for name in _names(entry)}
    names.update(name for entry in entries_of(layout) for group in entry.match for name in group)
    for table, entries in layout.tables.items():
        if any(entry.other_columns == "keep" for entry in entries):
            names.update(declared_columns(table))
    return {name_key(name) for name in names if "{" not in name}


def _is_header(name: str) -> bool:
    return name == GEOMETRY or "{" not in name


def wide_columns(sheet: Sheet, name: str) -> dict[int, int]:
    """The position of each year's column for a name such as `IRI_{year}`."""
    if name == "{year}" or "{year}" not in name:
        return {}

    before, _, after = (re.escape(name_key(f"x{part}")[1:]) for part in name.partition("{year}"))
    century = "(?:19|20)" if name == _BARE_YEARS else "(?:19|20)?"
    pattern = re.compile(rf"{before}({century}\d\d){after}")
    years = {}
    for index, header in enumerate(sheet.header.names):
        match = pattern.fullmatch(name_key(header))
        if match := match or pattern.fullmatch(name_key(without_unit(header)[0])):
            years[full_year(match[1])] = index
    return years


def full_year(digits: str) -> int:
    """Two digits stand for 1950 to 2049."""
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 50 else 1900)


def feeds_for(
    table: str, entry: TableMapping, sheets: Sequence[Sheet], own_measures: Sequence[str] = ()
) -> list[Feed]:
    """The sheets that an entry reads. One that should serve but lacks a column is an error."""
    chosen = []
    for file in dict.fromkeys(sheet.file for sheet in sheets):
        pages = [sheet for sheet in sheets if sheet.file == file and is_known_as(sheet, entry)]
        by_name = [sheet for sheet in pages if sheet.name and fits(sheet.name, entry.files)]
        if by_name:
            pages = by_name
        elif entry.files and not file.is_named(entry.files):
            continue

        if entry.sheets:
            pages = [sheet for sheet in pages if not sheet.name or fits(sheet.name, entry.sheets)]
        elif len(pages) > 1 and not entry.match:
            pages = _without_notes(table, entry, pages)
        chosen += pages

    return [_feed(table, entry, sheet, own_measures) for sheet in chosen]


def is_known_as(sheet: Sheet, entry: TableMapping) -> bool:
    is_other = any(map(sheet.has, entry.without))
    return not is_other and all(any(_has(sheet, name) for name in names) for names in entry.match)


def _without_notes(table: str, entry: TableMapping, pages: list[Sheet]) -> list[Sheet]:
    """A workbook's sheets that fit, or else the nearest, whose error then names what it lacks."""
    others = [name for name in TABLES if name != table]
    lacking = [len(_lacking(table, entry, sheet)) for sheet in pages]
    fitting = [sheet for sheet, count in zip(pages, lacking, strict=True) if not count]
    if entry.other_columns == "keep":
        fitting = [sheet for sheet in fitting if not fits(sheet.name or "", others)]

    # `2020` beside `2019` is no note, and must not be passed over for a renamed column.
    kinds = {re.sub(r"\d+", "0", sheet.name or "") for sheet in fitting} - {"Sheet0"}
    alike = [sheet for sheet in pages if re.sub(r"\d+", "0", sheet.name or "") in kinds]
    return list(dict.fromkeys([*fitting, *alike])) or [pages[lacking.index(min(lacking))]]


def _feed(table: str, entry: TableMapping, sheet: Sheet, own_measures: Sequence[str]) -> Feed:
    if lacking := _lacking(table, entry, sheet):
        raise _missing_column(table, sheet, *lacking[0])

    columns = {
        name: _with_bare_years(table, name, served, sheet)
        for name, cases in _with_other_columns(table, entry, sheet).items()
        if (served := [case for case in cases if not absent_names(sheet, case)])
    }
    measures = dict.fromkeys([*own_measures, *MEASURES])
    if table == "surveys" and not entry.columns and not columns.keys() & measures.keys():
        raise ExtractError(
            f"{sheet.label} has no measure. It needs a column named one of {', '.join(measures)}, "
            f"and has {_listing(sheet)}. Rename one, map it under tables.surveys.columns, or "
            "declare it under measures.COLUMN with its `best` and `worst`."
        )
    return Feed(table, entry, sheet, columns)


def _with_bare_years(
    table: str, name: str, cases: list[ColumnMapping], sheet: Sheet
) -> list[ColumnMapping]:
    """Under headers that are years, `{year}` is the year for a date, and else that year's cell."""
    column = declared_columns(table).get(name) if table in TABLES else None
    is_time = column is not None and column.type in ("DATE", "INTEGER")
    if is_time or name == "section_id" or not wide_columns(sheet, _BARE_YEARS):
        return cases

    return [
        case.model_copy(update={"from_": [_BARE_YEARS]})
        if case.from_ == ["{year}"] and case.type != "date"
        else case
        for case in cases
    ]


def _with_other_columns(
    table: str, entry: TableMapping, sheet: Sheet
) -> dict[str, list[ColumnMapping]]:
    columns = dict(entry.columns)
    if entry.other_columns == "ignore":
        return columns

    taken = {sheet.find(name) for name in _names(entry) if sheet.has(name)}
    taken.update(i for name in _names(entry) for i in wide_columns(sheet, name).values())
    if "{year}" in _names(entry):
        taken.update(wide_columns(sheet, _BARE_YEARS).values())
    derived = {column.name for column in TABLES[table].columns if column.derived}

    own = {
        name: index for name in declared_columns(table) if (index := sheet.find(name)) is not None
    }
    if GEOMETRY in sheet.header.names:
        taken.add(sheet.find(GEOMETRY))
    for index, header in enumerate(sheet.header.names):
        is_further = header and index not in taken and index not in own.values()
        if is_further and own.setdefault(column_name(header), index) != index:
            raise ExtractError(
                f"{sheet.label}: columns {own[column_name(header)] + 1} and {index + 1} would "
                f"both be named {column_name(header)!r}. Rename or remove one."
            )

    for name, index in own.items():
        if name not in derived:
            columns.setdefault(name, [ColumnMapping(from_=[sheet.header.names[index]])])
    return columns


def _lacking(table: str, entry: TableMapping, sheet: Sheet) -> list[tuple[str, str]]:
    """Each needed header that the sheet lacks, with what it is needed for."""
    lacking = [(name, "its filter") for name in entry.where if not sheet.has(name)]
    lacking += [(name, "`split`") for name in entry.split if not sheet.has(name)]
    lacking += [(name, "`each`") for name in entry.each if not sheet.has(name)]
    for name in (entry.prefer_highest, entry.prefer_lowest, *entry.parts[:1]):
        if name and not sheet.has(name):
            lacking.append((name, "telling repeats apart"))
    lacking += [(name, "its filter") for name in entry.skip if not sheet.has(name)]

    present = set()
    for name, cases in entry.columns.items():
        absent = [absent_names(sheet, case) for case in cases]
        if not all(absent):
            present.add(name)
        elif not any(case.optional for case in cases):
            lacking.append((absent[0][0], name))

    if table in TABLES:
        if entry.other_columns == "keep":
            present.update(filter(sheet.has, declared_columns(table)))
        if present >= set(LOCATION) - {"direction"}:
            present.add("section_id")
        needed = [column.name for column in TABLES[table].columns if column.required]
        told = {purpose for _, purpose in lacking}
        lacking += [(name, name) for name in needed if name not in present | told]
    return lacking


def absent_names(sheet: Sheet, case: ColumnMapping) -> list[str]:
    """The headers for want of which this mapping gives nothing."""
    absent = [name for name in case.where if not sheet.has(name)]
    if case.from_ and not any(_has(sheet, name) for name in case.from_):
        absent.append(" or ".join(case.from_))

    for cases in (*(case.join or ()), *(case.sum or ()), *filter(None, [case.per])):
        options = [absent_names(sheet, nested) for nested in cases]
        if all(options) and not any(nested.optional for nested in cases):
            absent += options[0]
    return absent


def _has(sheet: Sheet, name: str) -> bool:
    return name in NAME_PARTS or sheet.has(name) or bool(wide_columns(sheet, name))


def _names(entry: TableMapping) -> set[str]:
    names = {*entry.where, *entry.skip, *entry.split, *entry.each, *entry.parts}
    names.update(filter(None, (entry.prefer_highest, entry.prefer_lowest, entry.fallback_key)))
    for cases in entry.columns.values():
        for nested in (nested for case in cases for nested in case.walk()):
            names.update(nested.from_ or (), nested.where)
    return names


def _missing_column(table: str, sheet: Sheet, name: str, purpose: str) -> ExtractError:
    by_key = {name_key(header): header for header in sheet.header.names if header}
    close = difflib.get_close_matches(name_key(name), by_key, n=1)
    hint = f" Is it {by_key[close[0]]!r}?" if close else ""
    need = f"the {table} table needs" + ("" if purpose == name else f" for {purpose}")
    return ExtractError(
        f"{sheet.label} has no column {name}, which {need}. Its columns are {_listing(sheet)}."
        f"{hint} Add or rename the column, or give its name under tables.{table}.columns."
    )


def _listing(sheet: Sheet, most: int = 15) -> str:
    names = [repr(name[:40]) for name in sheet.header.names if name]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
