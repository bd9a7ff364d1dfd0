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
    """The row with the most known names, or else the first full row of words."""
    rows = [[cell.strip("\ufeff\u200b").strip() for cell in row] for row in rows[:HEAD_ROWS]]
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        return None

    known = [len({key for cell in row for key in _keys(cell)} & vocabulary) for row in rows]
    position = known.index(max(known))
    if not max(known) or (max(known) == 1 and filled[position] < max(filled) / 2):
        position = _first_row_of_words(rows, filled)

    names = rows[position]
    while not names[-1]:
        names.pop()
    units = {index: unit for index, name in enumerate(names) if (unit := without_unit(name)[1])}

    below = rows[position + 1] if position + 1 < len(rows) else []
    has_units_row = _is_units_row(below, rows[position + 2 :])
    if has_units_row:
        stated = {index: find_unit(cell.strip("()[]")) for index, cell in enumerate(below)}
        units |= {index: unit for index, unit in stated.items() if unit}

    return Header(tuple(names), units, position + 1 + has_units_row, known[position])


def _keys(cell: str) -> set[str]:
    return {name_key(cell), name_key(without_unit(cell)[0])} - {""}


def _first_row_of_words(rows: list[list[str]], filled: list[int]) -> int:
    """Titles and notes are narrower than the table beneath them."""
    counts = sorted(count for count in filled if count)
    usual = counts[len(counts) // 2]

    full = [position for position, count in enumerate(filled) if count >= usual]
    for position in full:
        numbers = sum(bool(_NUMBER_OR_DATE.fullmatch(cell)) for cell in rows[position])
        if numbers <= filled[position] / 2:
            return position
    return full[0]


def _is_units_row(row: list[str], later: list[list[str]]) -> bool:
    cells = [cell for cell in row if cell]
    if not cells or any(_NUMBER_OR_DATE.fullmatch(cell) and cell != "-" for cell in cells):
        return False
    if all(cell[0] in "([" and cell[-1] in ")]" for cell in cells):
        return True

    # MI and IN are also states, so a unit counts only above numbers.
    for index, cell in enumerate(row):
        beneath = [other[index] for other in later if index < len(other) and other[index]]
        numbers = sum(bool(_NUMBER_OR_DATE.fullmatch(text)) for text in beneath)
        if find_unit(cell.strip("()[]")) and numbers > len(beneath) / 2:
            return True
    return False
