"""Decide which input tables each family of files feeds, and write that as TOML."""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pavecast.ingest.draft.guesses import (
    Guess,
    find_columns,
    guess_column,
    guess_sites,
    uses_us_units,
)
from pavecast.ingest.draft.samples import Family, Sample, families_of
from pavecast.ingest.extracts.sheet import Sheet
from pavecast_contracts.layouts import declared_columns
from pavecast_contracts.mapping import LOCATION
from pavecast_contracts.tables import MEASURES, TABLES

_Found = dict[str, list[Sample]]


@dataclass(frozen=True)
class Draft:
    """TOML for a network's tables, and its guesses and open points as sentences."""

    text: str
    guesses: list[str]


def draft_mapping(sheets: Sequence[Sheet], network: str) -> Draft:
    families = families_of(sheets)
    found = [find_columns(family) for family in families]
    prefer_us = uses_us_units(found)

    entries = [
        (table, family, columns)
        for table in TABLES
        for family, columns in zip(families, found, strict=True)
        if _feeds(table, family, columns)
    ]
    if families and not any(table == "surveys" for table, _, _ in entries):
        entries.insert(0, ("surveys", families[0], found[0]))

    lines, guesses = [], []
    for table, family, columns in entries:
        lines += ["", f"[[networks.{network}.tables.{table}]]", *_file_lines(family)]
        for name, guess in _guess_table(table, family, columns, prefer_us).items():
            mark = "TO DO" if guess.unsettled or guess.mapping == {"from": "?"} else "GUESS"
            if guess.doubts:
                lines += _comment(f"{mark}: {'; '.join(guess.doubts)}")
            mapping = guess.mapping["from"] if _is_bare(guess.mapping) else guess.mapping
            lines.append(f"{'# ' * guess.unsettled}columns.{name} = {toml_value(mapping)}")
            if guess.doubts:
                origin = guess.mapping.get("from", "(no column)")
                guesses.append(f"{mark} {table}.{name} = {origin}: {'; '.join(guess.doubts)}")

        if table == "surveys" and (spare := _spare_headers(family, columns)):
            lines += _comment(f'Not read: {", ".join(spare)}. Add one as columns.name = "HEADER".')

    used = [family for _, family, _ in entries]
    if unread := [family.sheets[0].label for family in families if family not in used]:
        lines += ["", *_comment(f"TO DO: nothing was recognised in {', '.join(unread)}.")]
        guesses.append(f"TO DO nothing was recognised in {', '.join(unread)}")
    return Draft("\n".join(lines) + "\n", guesses)


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = [f"{_toml_key(key)} = {toml_value(item)}" for key, item in value.items()]
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _toml_key(key: str) -> str:
    return key if re.fullmatch("[A-Za-z0-9_-]+", key) else toml_value(key)


def _own_columns(table: str) -> list[str]:
    """Those that show that a file holds this table."""
    if table == "surveys":
        return list(MEASURES)
    if table == "works":
        return ["work_date", "work_type"]
    return [name for name in TABLES[table].names if name not in ("section_id", "year")]


def _feeds(table: str, family: Family, columns: _Found) -> bool:
    if table == "sections":
        is_other = any(_feeds(other, family, columns) for other in TABLES if other != table)
        has_key = "section_id" in columns or {"route", "begin_km", "end_km"} <= set(columns)
        return has_key and not is_other and any(name in columns for name in _own_columns(table))
    return any(name in columns for name in _own_columns(table))


def _guess_table(table: str, family: Family, columns: _Found, prefer_us: bool) -> dict[str, Guess]:
    is_located = "section_id" not in columns and {"route", "begin_km", "end_km"} <= set(columns)
    names = [
        name
        for name in declared_columns(table)
        if is_located or name not in LOCATION or table in ("sections", "surveys")
    ]
    if table == "works" and "work_date" not in columns and "survey_date" in columns:
        columns = columns | {"work_date": columns["survey_date"]}

    guesses = {
        name: guess_column(name, columns[name], prefer_us) for name in names if name in columns
    }
    for name, guess in guesses.items():
        if len(columns[name]) < len(family.samples) and name not in TABLES[table].key:
            guess.mapping["optional"] = True
    if "begin_km" in guesses and "end_km" in guesses:
        guesses["begin_km"].unsettled = False
        unit = guesses["begin_km"].mapping.get("unit")
        guesses["end_km"].mapping |= {"unit": unit} if unit else {}
        guesses["end_km"].doubts += ["the unit, as for begin_km"] if unit else []
    else:
        guesses.pop("end_km", None)

    is_wide = any("{year}" in columns[name][0].header for name in guesses)
    if is_wide:
        # A column that is not wide would be repeated for every year.
        for name in set(guesses) & set(_own_columns(table)):
            if "{year}" not in columns[name][0].header:
                guesses[name].unsettled = True
                guesses[name].doubts = ["this column has no year; give it an entry of its own"]

    keys = {}
    for name in (column.name for column in TABLES[table].columns if column.required):
        if name in ("survey_date", "year") and is_wide:
            keys[name] = Guess({"from": "{year}"}, ["the year in each column's name"])
        elif name in guesses:
            keys[name] = guesses[name]
        elif name in ("survey_date", "year") and family.has_year_in_name:
            keys[name] = Guess({"from": "{year}"}, ["the year in the file's or sheet's name"])
        elif name == "work_type":
            keys[name] = Guess({"value": "overlay"}, ["that all this work is overlays"])
        elif not (name == "section_id" and is_located):
            keys[name] = Guess({"from": "?"}, ["name the column"])

    if "route" in guesses and not {"site_id", "begin_km"} & set(guesses):
        guesses["site_id"] = guess_sites(columns["route"])
    if table == "surveys" and not set(guesses) & set(MEASURES):
        guesses["iri_m_km"] = Guess({"from": "?"}, ["name a measure, such as this, and its unit"])
    return keys | {name: guess for name, guess in guesses.items() if name not in keys}


def _file_lines(family: Family) -> list[str]:
    def one_or_all(items: list[str]) -> str:
        return toml_value(items[0] if len(items) == 1 else items)

    lines = [f"files = {one_or_all(family.files)}"]
    names = {re.sub(r"\d+", "*", sheet.name) for sheet in family.sheets if sheet.name}
    return lines + ([f"sheets = {one_or_all(sorted(names))}"] if names else [])


def _spare_headers(family: Family, columns: _Found) -> list[str]:
    used = {sample.header for samples in columns.values() for sample in samples}
    return [sample.header for sample in family.samples[-1] if sample.header not in used][:30]


def _is_bare(mapping: dict[str, Any]) -> bool:
    return list(mapping) == ["from"] and isinstance(mapping["from"], str)


def _comment(text: str) -> list[str]:
    printable = "".join(char if char.isprintable() else " " for char in text)
    return [f"# {line}" for line in textwrap.wrap(printable, 98)]
