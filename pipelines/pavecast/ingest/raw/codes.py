"""Steps that turn one text into another: missing-value codes, patterns, padding and value maps.

Each works on a column's distinct values. A null is a value that is not there.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pavecast.ingest.raw.numbers import parse_numbers
from pavecast_contracts.mapping import Condition, Scalar

BLANK_TEXTS = ("", "na", "n/a", "#n/a", "nan", "null", "\\n")
BLANK_VALUES = (*BLANK_TEXTS, "none", "nat", "n.a.", "-", "--", "\u2013", "\u2014", ".")
BOOLEANS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1"), "true"),
    **dict.fromkeys(("false", "f", "no", "n", "0"), "false"),
}

_NUMBER = re.compile(r"[+-]?\d{1,30}([.,]\d{1,30})?(e[+-]?\d\d?)?", re.ASCII)

# Each stands for many identifiers, whose rows would be averaged as one section's.
_LOST_KEY = r"(?i)^(#(n/a|ref!|value!|name\?|div/0!|num!|null!)|null|\\n|\d([.,]\d+)?e\+\d\d)$"

Reasons = dict[int, str]


def spelt(value: Scalar) -> str:
    """A value from the settings as a cell would hold it."""
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


@lru_cache(maxsize=100_000, typed=True)
def code_key(value: Scalar) -> str:
    """A code without what people vary: `Surface treatment` is `surface_treatment`, 19.0 is 19."""
    text = unicodedata.normalize("NFKC", spelt(value)).casefold().replace("\u2212", "-").strip()
    if _NUMBER.fullmatch(text):
        return f"{Decimal(text.replace(',', '.')).normalize():f}"
    return re.sub(r"(?<=\w)[\s_-]+(?=\w)", "_", text.removesuffix(".") or text)


def each(texts: pa.Array, change: Callable[[str], str | None], reasons: Reasons) -> pa.Array:
    """Change each value. Where that raises ValueError, note the reason and leave a null."""
    changed = []
    for index, text in enumerate(texts.to_pylist()):
        try:
            changed.append(None if text is None else change(text))
        except ValueError as error:
            changed.append(None)
            reasons[index] = str(error)
    return pa.array(changed, pa.string())


def blanked(texts: pa.Array, usual: Sequence[str], codes: Sequence[Scalar]) -> pa.Array:
    """Null in place of the usual words for no value, and of the mapping's own codes."""
    texts = pc.if_else(pc.is_in(pc.ascii_lower(texts), pa.array(usual, pa.string())), None, texts)
    if not codes:
        return texts
    keys = set(map(code_key, codes))
    return each(texts, lambda text: None if code_key(text) in keys else text, {})


def intact_keys(texts: pa.Array, reasons: Reasons) -> pa.Array:
    """Null in place of what spreadsheets and databases leave of an identifier that they lost."""
    lost = pc.fill_null(pc.match_substring_regex(texts, _LOST_KEY), False)
    reason = "not an identifier, but what a spreadsheet or database left of one"
    reasons.update(dict.fromkeys(np.flatnonzero(lost).tolist(), reason))
    return pc.if_else(lost, None, texts)


def part_of(pattern: str) -> Callable[[str], str | None]:
    compiled = re.compile(pattern)

    def extract(text: str) -> str | None:
        if not (match := compiled.search(text)):
            raise ValueError(f"does not fit the pattern {pattern}")
        return match[min(compiled.groups, 1)] or None

    return extract


def padded(width: int) -> Callable[[str], str]:
    def pad(text: str) -> str:
        # Only a plain number lost its zeros; 0E10 is an identifier.
        if not text.isalnum() and code_key(text).isdecimal():
            text = code_key(text)
        return text.rjust(width, "0")

    return pad


def rounded_down(step: float) -> Callable[[str], str]:
    def round_down(text: str) -> str:
        if not _NUMBER.fullmatch(text):
            raise ValueError("not a number")
        return spelt(math.floor(round(float(code_key(text)) / step, 9)) * step)

    return round_down


def mapped(
    meanings: Mapping[str, Scalar], otherwise: Scalar | None, refusal: str
) -> Callable[[str], str | None]:
    by_key = {code_key(code): meaning for code, meaning in meanings.items()}

    def meaning_of(text: str) -> str | None:
        meaning = meanings.get(text, by_key.get(code_key(text), otherwise))
        if meaning is None:
            raise ValueError(refusal)
        return spelt(meaning) or None

    return meaning_of


def satisfies(texts: pa.Array, condition: Condition, mark: Callable[[str], str]) -> np.ndarray:
    """Whether each value meets a condition. `mark` settles the decimal mark, if need be."""
    allowed = None if condition.is_ is None else set(map(code_key, condition.is_))
    barred = set(map(code_key, condition.not_ or ()))

    def holds(text: str) -> bool:
        key = code_key(text)
        return (
            (allowed is None or key in allowed)
            and key not in barred
            and (not condition.matches or bool(re.search(condition.matches, text)))
        )

    met = np.array([holds(text) for text in texts.to_pylist()], dtype=bool)
    if condition.min is not None or condition.max is not None:
        numbers, _ = parse_numbers(texts, mark)
        met &= numbers >= (-math.inf if condition.min is None else condition.min)
        met &= numbers <= (math.inf if condition.max is None else condition.max)
    return met
