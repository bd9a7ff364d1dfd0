"""Turn what was found for a column into its mapping, saying what each guess rests on."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pavecast.ingest.draft.clues import CODES, MISSING_CODES
from pavecast.ingest.draft.columns import COLUMNS, Match
from pavecast.ingest.draft.samples import Sample, year_of
from pavecast.ingest.extracts.header import name_key
from pavecast.ingest.raw.dates import order_evidence
from pavecast_contracts.tables import Column

MOST_CODES = 40


@dataclass
class Guess:
    """A setting, and what it rests on. `to_do` says what only the user can settle.

    One that is `withheld` would change a number if it were wrong, and is written as a comment.
    """

    mapping: dict[str, Any]
    grounds: list[str] = field(default_factory=list)
    to_do: list[str] = field(default_factory=list)
    withheld: bool = False
    other_origins: list[dict[str, Any]] = field(default_factory=list)  # in other years' files

    def withhold(self, question: str) -> None:
        self.to_do.append(question)
        self.withheld = True


def origin_of(samples: Sequence[Sample]) -> str | list[str]:
    """A column's header, or its headers in different sheets."""
    headers = list({name_key(sample.header): sample.header for sample in samples}.values())
    return headers if len(headers) > 1 else headers[0]


def guess_column(name: str, matches: list[Match]) -> Guess:
    """All but a number's unit."""
    column = COLUMNS[name]
    guess = _guess_origin(name, matches)
    for objection in dict.fromkeys(filter(None, (match.objection for match in matches))):
        guess.withhold(objection)

    samples = [sample for match in matches for sample in match.samples]
    if name in CODES:
        _guess_codes(guess, column, samples)
    elif column.type in ("DATE", "INTEGER"):
        _check_dates(guess, samples)
    elif column.type == "DOUBLE" and not name.endswith(("begin_km", "end_km")):
        guess_missing(guess, samples, column.limits[0] if column.limits else -np.inf)
    return guess


def _guess_origin(name: str, matches: list[Match]) -> Guess:
    origins: list[dict[str, Any]] = []
    grounds = []
    if singles := [match.sample for match in matches if len(match.samples) == 1]:
        origins.append({"from": origin_of(singles)})
        if any(sample.keys[0] != name_key(name) for sample in singles):
            grounds.append("the column, from its name and values")

    for match in matches:
        headers = [sample.header for sample in match.samples]
        origin = {"sum": headers} | ({"scale": 1 / len(headers)} if match.averaged else {})
        if len(headers) > 1 and origin not in origins:
            origins.append(origin)
            grounds.append(
                "the mean of the wheel paths" if match.averaged else "the sum of the severities"
            )
    guess = Guess(origins[0], list(dict.fromkeys(grounds)), other_origins=origins[1:])

    summed = [match.samples for match in matches if len(match.samples) > 1 and not match.averaged]
    if any(len({sample.rows.count() for sample in samples}) > 1 for samples in summed):
        guess.to_do.append(
            "a row with one severity blank gets no value; if a blank means none, write each "
            'term as ["HEADER", { value = 0 }]'
        )
    return guess


def guess_missing(guess: Guess, samples: Sequence[Sample], lowest: float) -> None:
    """A customary code that is impossible, or far above every other value, means no value."""
    numbers = np.concatenate([sample.numbers for sample in samples])
    highest = max(sample.ordinary.max(initial=0) for sample in samples)
    codes = [
        code
        for code in MISSING_CODES
        if code in numbers and (code < lowest or code > 5 * highest > 0)
    ]
    if codes:
        guess.mapping["missing"] = codes
        guess.grounds.append("the codes for no value")


def distinct_texts(samples: Sequence[Sample]) -> list[str]:
    return sorted({text for sample in samples for text in sample.texts.to_pylist()})


def _check_dates(guess: Guess, samples: Sequence[Sample]) -> None:
    texts = [text for sample in samples for text in sample.some_texts(500)]
    if codes := [code for code in MISSING_CODES if str(code) in texts]:
        guess.mapping["missing"] = codes
        guess.grounds.append("the codes for no date")

    texts = [text for text in texts if text not in map(str, codes)]
    if not any(map(year_of, texts[:50])):
        guess.mapping["format"] = "%m/%y"
        guess.grounds.append(f"{texts[0]} as month and year")
    elif re.fullmatch(r"\d\d?[/-]\d\d?[/-]\d+", texts[0]) and not any(
        order_evidence(texts).values()
    ):
        guess.grounds.append(f"if no other date settles {texts[0]}, `check` asks for date_order")


def _guess_codes(guess: Guess, column: Column, samples: Sequence[Sample]) -> None:
    codes = distinct_texts(samples)
    if set(codes) <= set(column.values or ()):
        return

    meanings, unknown = {}, codes[MOST_CODES:]
    for code in codes[:MOST_CODES]:
        clues = CODES[column.name].items()
        if meaning := next((name for name, clue in clues if re.search(clue, name_key(code))), None):
            meanings[code] = meaning
        else:
            unknown.append(code)

    guess.mapping["map"] = meanings
    guess.grounds += ["what each code means"] if meanings else []
    if unknown:
        guess.withheld = guess.withheld or not meanings
        guess.to_do.append(
            f"add {', '.join(sorted(unknown)[:MOST_CODES])} to `map`, each as one of "
            f'{", ".join(column.values or ())} or ""'
        )
