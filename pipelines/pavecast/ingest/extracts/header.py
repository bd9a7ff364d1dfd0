"""Find the header among a sheet's first rows, and compare names as people vary them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence, Set
from dataclasses import dataclass
from functools import lru_cache

from pavecast_contracts.units import find_unit

HEAD_ROWS = 60

_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_NUMBER_OR_DATE = re.compile(r"[\d\s.,:/+-]+")
_YEAR = re.compile(r"(19|20)\d\d(\.0)?")


@dataclass(frozen=True)
class Header:
    """Column names, and any units stated with them. Data start after `rows` rows."""

    names: tuple[str, ...]
    units: dict[int, str]
    rows: int
    known: int  # how many names the mapping knows


@lru_cache(maxsize=10_000)
def name_key(name: str) -> str:
    """A name without its case, spaces and punctuation: `Survey Date` is `SURVEY_DATE`."""
    text = unicodedata.normalize("NFKC", name).casefold().replace("%", "pct")
    return "".join(filter(str.isalnum, text)) or text.strip()


@lru_cache(maxsize=10_000)
def without_unit(name: str) -> tuple[str, str | None]:
    """`IRI (in/mi)` as its name and its unit."""
    match = _BRACKETED.fullmatch(unicodedata.normalize("NFKC", name).strip())
    unit = match and find_unit(match[2])
    return (match[1], unit) if match and unit else (name, None)


def column_name(header: str) -> str:
    """A header as a name that SQL and formulas take as it is."""
    text = unicodedata.normalize("NFKD", header.replace("%", " pct"))
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text)).casefold()
    name = "_".join(re.findall(r"[^\W_]+", text))
    return name if name[:1].isalpha() else f"x_{name}"


def find_header(rows: Sequence[Sequence[str]], vocabulary: Set[str]) -> Header | None:
    """Of the rows that are not data, that with the most known names, or the first full one."""
    table = [[cell.strip("\ufeff\u200b").strip() for cell in row] for row in rows[:HEAD_ROWS]]
    filled = [sum(map(bool, row)) for row in table]
    if not any(filled):
        return None

    data = _data_rows(table, filled)
    known = [
        0 if position in data else _known_names(table, position, vocabulary)
        for position in range(len(table))
    ]
    position = known.index(max(known))
    if not max(known) or (max(known) == 1 and filled[position] < max(filled) / 2):
        position = _first_row_of_words(table, filled, data)

    names = _without_idle_end(table[position], table[position + 1 :])
    units = {index: unit for index, name in enumerate(names) if (unit := without_unit(name)[1])}

    below = table[position + 1] if position + 1 < len(table) else []
    has_units_row = _is_units_row(below, table[position + 2 :])
    if has_units_row:
        stated = {index: find_unit(cell.strip("()[]")) for index, cell in enumerate(below)}
        units |= {index: unit for index, unit in stated.items() if unit}

    return Header(tuple(names), units, position + 1 + has_units_row, known[position])


def _keys(cell: str) -> set[str]:
    return {name_key(cell), name_key(without_unit(cell)[0])} - {""}


def _column(rows: list[list[str]], index: int) -> list[str]:
    return [row[index] for row in rows if index < len(row) and row[index]]


def _data_rows(rows: list[list[str]], filled: list[int]) -> set[int]:
    """The rows that have numbers where the table has, beneath a row that could be its header.

    A year may name a column, so a row whose only numbers are several years could be a header.
    """
    is_number = [[bool(_NUMBER_OR_DATE.fullmatch(cell)) for cell in row] for row in rows]
    numeric = [
        index
        for index in range(max(map(len, rows)))
        if 2 * sum(flags[index : index + 1] == [True] for flags in is_number)
        >= max(len(_column(rows, index)), 1)
    ]

    data, has_header = set(), False
    for position, row in enumerate(rows):
        cells = [index for index in numeric if index < len(row) and row[index]]
        numbers = [row[index] for index in cells if is_number[position][index]]
        only_years = len(set(numbers)) > 1 and all(map(_YEAR.fullmatch, numbers))
        if only_years or 2 * len(numbers) <= len(cells):
            has_header = has_header or filled[position] >= max(max(filled) / 2, 2)
        elif has_header:
            data.add(position)
    return data


def _known_names(rows: list[list[str]], position: int, vocabulary: Set[str]) -> int:
    """A word that other rows have in the same column is a value, however like a name it looks."""
    row = rows[position]
    keys = [_keys(cell) & vocabulary for cell in row]
    others = [other for other in rows if other != row] if any(keys) else []
    names = {
        key
        for index, cell in enumerate(row)
        if keys[index] and _column(others, index).count(cell) < 2
        for key in keys[index]
    }
    return len(names)


def _first_row_of_words(rows: list[list[str]], filled: list[int], data: Set[int]) -> int:
    """Titles and notes are narrower than the table beneath them, and so may its header be."""
    counts = sorted(count for count in filled if count)
    usual = counts[len(counts) // 2]

    full = [position for position, count in enumerate(filled) if count >= usual]
    for position in full:
        if position in data:
            above = [
                other
                for other in range(position)
                if other not in data and 2 * filled[other] >= usual
            ]
            named = [other for other in above if not _is_units_row(rows[other], rows[other + 1 :])]
            return (named or above or full)[-1 if above else 0]

        numbers = [cell for cell in rows[position] if _NUMBER_OR_DATE.fullmatch(cell)]
        if len(numbers) <= filled[position] / 2 or (
            position + 1 in data and all(map(_YEAR.fullmatch, numbers))
        ):
            return position
    return full[0]


def _without_idle_end(names: list[str], later: list[list[str]]) -> list[str]:
    """A last column with no name is kept if most rows fill it. Else a cell there has slipped."""
    records = [row for row in later if any(row)]
    width = len(names)
    while not names[width - 1] and 2 * len(_column(records, width - 1)) <= len(records):
        width -= 1
    return names[:width]


def _is_units_row(row: list[str], later: list[list[str]]) -> bool:
    cells = [cell for cell in row if cell]
    if not cells or any(_NUMBER_OR_DATE.fullmatch(cell) and cell != "-" for cell in cells):
        return False
    if all(cell[0] in "([" and cell[-1] in ")]" for cell in cells):
        return True

    # MI and IN are also states, so a unit counts only above numbers.
    for index, cell in enumerate(row):
        beneath = _column(later, index)
        numbers = sum(bool(_NUMBER_OR_DATE.fullmatch(text)) for text in beneath)
        if find_unit(cell.strip("()[]")) and numbers > len(beneath) / 2:
            return True
    return False
