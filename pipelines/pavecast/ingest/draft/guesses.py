"""Guess which header is which column, and its unit and codes, saying what each guess rests on."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from pavecast.ingest.draft.clues import CODES, HEADERS, MISSING_CODES, UNITS
from pavecast.ingest.draft.samples import Family, Sample
from pavecast.ingest.extracts.header import column_name, name_key
from pavecast.ingest.raw.dates import order_evidence, parse_date, without_time
from pavecast_contracts.mapping import DateOrder
from pavecast_contracts.tables import TABLES, Column
from pavecast_contracts.units import US_UNITS, conversion, find_unit, units_like

_COLUMNS = {column.name: column for table in TABLES.values() for column in table.columns}
_MOST_CODES = 40
_FEWEST_SITES = 50


@dataclass
class Guess:
    """A column's mapping. Each doubt becomes a comment; one that is `unsettled` is not in force."""

    mapping: dict[str, Any]
    doubts: list[str] = field(default_factory=list)
    unsettled: bool = False


def find_columns(family: Family) -> dict[str, list[Sample]]:
    """For each column that some sheet seems to have, the likeliest header in each such sheet."""
    found: dict[str, list[Sample]] = {}
    for samples in family.samples:
        for name, column in _COLUMNS.items():
            patterns = (name_key(name), *HEADERS.get(name, ()))
            likely = (
                sample
                for pattern in patterns
                for sample in samples
                if re.fullmatch(pattern, sample.key) and _could_hold(sample, column)
            )
            if not column.derived and (sample := next(likely, None)):
                found.setdefault(name, []).append(sample)
    return found


def uses_us_units(found: list[dict[str, list[Sample]]]) -> bool:
    """Whether roughness is in the hundreds, as in/mi is. It breaks ties such as mi against km."""
    samples = [sample for columns in found for sample in columns.get("iri_m_km", ())]
    return any(
        sample.stated_unit in (None, "in/mi") and np.median(sample.numbers) > 15
        for sample in samples
    )


def guess_column(name: str, samples: list[Sample], prefer_us: bool) -> Guess:
    column = _COLUMNS[name]
    headers = list({name_key(sample.header): sample.header for sample in samples}.values())
    guess = Guess({"from": headers if len(headers) > 1 else headers[0]})
    if any(name_key(header) != name_key(name) for header in headers):
        guess.doubts.append("the column, from its name")

    pooled = Sample(
        headers[0], pa.concat_arrays([one.texts for one in samples]), samples[0].stated_unit
    )
    if name in CODES:
        _guess_codes(guess, column, pooled)
    elif column.type == "DATE":
        _check_dates(guess, pooled)
    elif column.type == "DOUBLE":
        numbers = _without_missing_codes(guess, column, pooled.numbers)
        if name == "pci" and numbers.max(initial=0) <= 10:
            top = 5 if numbers.max(initial=0) <= 5 else 10
            guess.mapping["scale"] = 100 // top
            guess.doubts.append(f"the scale, taking {top} as perfect")
        elif name in UNITS and name_key(headers[0]) != name_key(name):
            _guess_unit(guess, column, pooled, numbers, prefer_us)
            _check_one_unit(guess, samples)
    return guess


def guess_sites(routes: list[Sample]) -> Guess:
    """With no chainage, only the route says which sections may be neighbours."""
    count = len(pa.concat_arrays([sample.texts for sample in routes]).unique())
    headers = list(dict.fromkeys(sample.header for sample in routes))
    guess = Guess({"from": headers if len(headers) > 1 else headers[0]})
    if count >= _FEWEST_SITES:
        guess.doubts.append("each route is one site, so that neighbours are held out together")
    else:
        guess.unsettled = True
        guess.doubts.append(
            f"name a column that groups neighbours more finely than {count} routes do; "
            "without one, validation flatters the models"
        )
    return guess


def _could_hold(sample: Sample, column: Column) -> bool:
    count = len(sample.texts)
    if not count or ("{year}" in sample.header and column.type != "DOUBLE"):
        return False
    if column.name == "section_id":
        return not sample.header.startswith("_")  # a database's own row number
    if column.type == "DOUBLE":
        return len(sample.numbers) > count / 2
    if column.type in ("DATE", "INTEGER"):
        texts = without_time(sample.texts).unique()[:50].to_pylist()
        return sum(map(_is_like_a_date, texts)) > len(texts) / 2
    return True


def _is_like_a_date(text: str) -> bool:
    return _is_recognised(text) or bool(re.fullmatch(r"\d\d?/\d\d", text))


def _is_recognised(text: str) -> bool:
    order: DateOrder = "day-first" if order_evidence([text])["day-first"] else "month-first"
    try:
        parse_date(text, None, lambda example: order)
    except ValueError:
        return False
    return True


def _check_dates(guess: Guess, sample: Sample) -> None:
    texts = without_time(sample.texts).unique().to_pylist()
    if not any(map(_is_recognised, texts[:50])):
        guess.mapping["format"] = "%m/%y"
        guess.doubts.append(f"{texts[0]} as month and year")
    elif re.fullmatch(r"\d\d?[/-]\d\d?[/-]\d+", texts[0]) and not any(
        order_evidence(texts).values()
    ):
        guess.doubts.append(f"{texts[0]} may need date_order, above")


def _without_missing_codes(guess: Guess, column: Column, numbers: np.ndarray) -> np.ndarray:
    """A customary code that is impossible, or far above every other value, means no value."""
    low = column.limits[0] if column.limits else -np.inf
    ordinary = numbers[~np.isin(numbers, MISSING_CODES)]
    codes = [
        code
        for code in MISSING_CODES
        if code in numbers and (code < low or code > 5 * ordinary.max(initial=0) > 0)
    ]
    if codes:
        guess.mapping["missing"] = codes
        guess.doubts.append("the codes for no value")
    return numbers[~np.isin(numbers, codes)]


def _guess_unit(
    guess: Guess, column: Column, sample: Sample, numbers: np.ndarray, prefer_us: bool
) -> None:
    assert column.unit
    words = column_name(sample.header).split("_")
    endings = ("/".join(words[-2:]), words[-1]) if len(words) > 1 else ()
    written = [sample.stated_unit, *map(find_unit, endings)]
    if stated := next((unit for unit in written if unit in units_like(column.unit)), None):
        guess.mapping["unit"] = stated
        guess.doubts.append(f"the unit {stated}, as the file has it")
        return

    units, (low, high) = UNITS[column.name]
    values = numbers[numbers != 0]
    quartile = float(np.quantile(values, 0.75)) if len(values) else 0.0
    fitting = []
    for unit in sorted(units, key=lambda unit: prefer_us and unit not in US_UNITS):
        factor, shift = conversion(unit, column.unit)
        if low <= quartile * factor + shift <= high:
            fitting.append(unit)

    if not fitting:
        guess.unsettled = True
        guess.doubts = [f"values near {quartile:g} fit none of {', '.join(units)}; set the unit"]
        return
    guess.mapping["unit"] = fitting[0]
    others = f"; {' or '.join(fitting[1:])} would also fit" if fitting[1:] else ""
    guess.doubts.append(f"the unit {fitting[0]}, from values near {quartile:g}{others}")


def _check_one_unit(guess: Guess, samples: list[Sample]) -> None:
    levels = [np.median(one.numbers[one.numbers > 0]) for one in samples if (one.numbers > 0).any()]
    if levels and max(levels) > 15 * min(levels):
        guess.doubts.append("one unit for all files, though their values differ greatly")


def _guess_codes(guess: Guess, column: Column, sample: Sample) -> None:
    codes = sorted(sample.texts.unique().to_pylist())
    if set(codes) <= set(column.values or ()):
        return

    guess.mapping["map"] = {}
    unknown = codes[_MOST_CODES:]
    for code in codes[:_MOST_CODES]:
        meanings = CODES[column.name].items()
        meaning = next((name for name, clue in meanings if re.search(clue, name_key(code))), None)
        if meaning:
            guess.mapping["map"][code] = meaning
        else:
            unknown.append(code)

    guess.doubts.append("what each code means")
    if unknown:
        guess.unsettled = not guess.mapping["map"] and not column.required
        guess.doubts.append(
            f"add {', '.join(sorted(unknown)[:_MOST_CODES])}, each as one of "
            f"{', '.join(column.values or ())}"
        )
