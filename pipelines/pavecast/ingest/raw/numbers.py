"""Numbers as people write them: decimal commas, thousands separators, units and signs."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pavecast_contracts.units import find_unit

_LARGEST = 1e18
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_PLAIN = rf"^[+-]?(?:\d+\.?\d*|\.\d+){_EXPONENT}$"
_WITH_UNIT = re.compile(rf"([^a-zA-Z%°μ]*\d{_EXPONENT})\s*([a-zA-Z%°μ].*)")


def _either(mark: str) -> str:
    """Numbers such as 1,234, in which the mark may part decimals or thousands."""
    return rf"^[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$"


def _written_with(mark: str) -> str:
    """Numbers whose decimal mark could be this one, and that show one mark or the other."""
    other = "," if mark == "." else "."
    groups = "|".join(rf"(?:[{separator}]\d{{3}})+" for separator in (other, " ", "'"))
    grouped = rf"[1-9]\d{{0,2}}(?:{groups})"
    return rf"^[+-]?(?:{grouped}(?:[{mark}]\d*)?|\d*[{mark}]\d+{_EXPONENT})$"


def mark_evidence(texts: pa.Array) -> dict[str, int]:
    """For each decimal mark, how many of these values can be read with it only."""
    point, comma = (_matches(texts, _written_with(mark)) for mark in ".,")
    return {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}


def parse_numbers(
    texts: pa.Array, decimal_mark: Callable[[str], str], unit: str | None = None
) -> tuple[np.ndarray, dict[int, str]]:
    """Each text's number, or NaN, and the reason for each that is no number.

    `decimal_mark` is asked, with an example, only when a value could be read in two ways.
    """
    plain = _matches(texts, _PLAIN)
    doubtful = _matches(texts, _either("."))
    if doubtful.any() and decimal_mark(texts[int(doubtful.argmax())].as_py()) == ",":
        plain &= ~doubtful

    numbers = np.full(len(texts), np.nan)
    numbers[plain] = pc.utf8_ltrim(texts.filter(plain), "+").cast(pa.float64()).to_numpy()

    reasons = {}
    others = np.flatnonzero(~plain & np.asarray(texts.is_valid()))
    for index, text in zip(others.tolist(), texts.take(others).to_pylist(), strict=True):
        try:
            numbers[index] = _parse_one(text, decimal_mark, unit)
        except ValueError as error:
            reasons[index] = str(error)

    for index in np.flatnonzero(np.abs(numbers) > _LARGEST).tolist():
        numbers[index], reasons[index] = np.nan, "too large a number"
    return numbers, reasons


def _parse_one(text: str, decimal_mark: Callable[[str], str], unit: str | None) -> float:
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    if (suffixed := _WITH_UNIT.fullmatch(text)) and (written := find_unit(suffixed[2])):
        if written != unit and (written, unit) != ("%", None):
            raise ValueError(
                f"is in {written}, and its column " + (f"in {unit}" if unit else "is not")
            )
        text = suffixed[1]

    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"

    marks = [mark for mark in ".," if re.match(_written_with(mark), text, re.ASCII)]
    if not marks:
        if not re.match(_PLAIN, text, re.ASCII):
            raise ValueError("not a number")
        return float(text)

    is_doubtful = re.match(_either(".,"), text)
    mark = decimal_mark(text) if is_doubtful else marks[0]
    return float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))


def _matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return np.array(pc.fill_null(pc.match_substring_regex(texts, pattern), False), dtype=bool)
