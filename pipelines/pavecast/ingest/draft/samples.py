"""Group the sheets that hold one kind of table, and sample their columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import pyarrow as pa

from pavecast.ingest.draft.clues import CUT_WORDS, MISSING_CODES
from pavecast.ingest.extracts.discovery import fits
from pavecast.ingest.extracts.header import name_key, without_unit
from pavecast.ingest.extracts.sheet import YEAR, Sheet
from pavecast.ingest.raw.codes import BLANK_VALUES, blanked
from pavecast.ingest.raw.dates import order_evidence, parse_date, without_time
from pavecast.ingest.raw.numbers import mark_evidence, parse_numbers
from pavecast_contracts.mapping import DateOrder

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|%|[^\W\d_]+")
_SAMPLED_SHEETS = 20
_SHAPEFILE_LETTERS = 10


@dataclass(frozen=True, eq=False)
class Sample:
    """One column of a sheet's first block of rows. A blank is null.

    The columns of several years, as `IRI_2019` and `IRI_2020`, are one sample: `header` then holds
    `{year}`, and `cells` has one year after another.
    """

    header: str
    name: str  # the header without a year; for bare years, the name of the sheet or file
    cells: pa.DictionaryArray
    stated_unit: str | None = None
    years: tuple[int, ...] = ()

    @cached_property
    def keys(self) -> list[str]:
        """Its name's key, and what that could have been before a shapefile cut it."""
        key = name_key(without_unit(self.name)[0])
        if len(self.header) != _SHAPEFILE_LETTERS or " " in self.header:
            return [key]
        cuts = ((word[:size], word[size:]) for word in CUT_WORDS for size in range(1, len(word)))
        return [key, *(key + lost for kept, lost in cuts if key.endswith(kept))]

    @cached_property
    def words(self) -> list[str]:
        return [word.lower() for word in _WORD.findall(self.name)]

    @cached_property
    def texts(self) -> pa.Array:
        """Its distinct values."""
        return self.cells.dictionary.take(self.cells.indices.unique()).drop_null().unique()

    @cached_property
    def rows(self) -> pd.Series:
        return self.cells.dictionary.take(self.cells.indices).to_pandas()

    @cached_property
    def values(self) -> np.ndarray:
        """Each row's number, or NaN."""
        evidence = mark_evidence(self.texts)
        mark = "," if evidence[","] > evidence["."] else "."
        numbers, _ = parse_numbers(self.cells.dictionary, lambda example: mark, self.stated_unit)
        return numbers[self.cells.indices.to_numpy()]

    @property
    def numbers(self) -> np.ndarray:
        return self.values[np.isfinite(self.values)]

    @property
    def ordinary(self) -> np.ndarray:
        """Its numbers but for 0 and the customary codes for no value."""
        return self.numbers[~np.isin(self.numbers, MISSING_CODES)]

    @cached_property
    def is_numeric(self) -> bool:
        return len(self.numbers) > self.rows.count() / 2

    @cached_property
    def is_dated(self) -> bool:
        """Whether most of its values, bar codes for none, are dates or years."""
        texts = [text for text in self.some_texts(50) if text not in map(str, MISSING_CODES)]
        dates = [year_of(text) or re.fullmatch(r"\d\d?/\d\d", text) for text in texts]
        return sum(map(bool, dates)) > len(texts) / 2

    @cached_property
    def row_years(self) -> np.ndarray:
        """The year of each row's date, or 0."""
        days = without_time(self.cells.dictionary).dictionary_encode(null_encoding="encode")
        years = np.array([(text and year_of(text)) or 0 for text in days.dictionary.to_pylist()])
        return years[days.indices.to_numpy()][self.cells.indices.to_numpy()]

    def some_texts(self, most: int) -> list[str]:
        step = len(self.texts) // most + 1
        return without_time(self.texts[::step]).to_pylist()

    def is_named(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, key) for key in self.keys)


@dataclass(frozen=True, eq=False)
class Page:
    """One sheet's samples."""

    sheet: Sheet
    samples: list[Sample]
    size: int  # rows sampled


@dataclass(frozen=True, eq=False)
class Family:
    """Sheets whose names differ only in their digits, as one table's yearly files do."""

    sheets: list[Sheet]
    files: list[str]
    sheet_names: list[str]
    pages: list[Page]  # of the last few sheets


def year_of(text: str) -> int | None:
    """The year of a date in any spelling that is recognised."""
    order: DateOrder = "day-first" if order_evidence([text])["day-first"] else "month-first"
    try:
        return parse_date(text, None, lambda example: order)[0].year
    except ValueError:
        return None


def families_of(sheets: Sequence[Sheet]) -> list[Family]:
    groups: list[list[Sheet]] = []
    by_name: dict[str, list[list[Sheet]]] = {}
    for sheet in sheets:
        if len(sheet.header.names) > 1:
            namesakes = by_name.setdefault(re.sub(r"\d+", "0", sheet.label).lower(), [])
            group = next((group for group in namesakes if _are_alike(group[-1], sheet)), [])
            if not group:
                namesakes.append(group)
                groups.append(group)
            group.append(sheet)

    return [
        Family(
            group,
            _patterns(group, sheets),
            _sheet_patterns(group, sheets),
            [_sample(sheet) for sheet in group[-_SAMPLED_SHEETS:]],
        )
        for group in groups
    ]


def _are_alike(one: Sheet, other: Sheet) -> bool:
    """`Sheet1` and `Sheet2` may be different tables."""
    first, second = (
        {name_key(YEAR.sub("", name)) for name in sheet.header.names} for sheet in (one, other)
    )
    return len(first & second) > 0.6 * min(len(first), len(second))


def _literal(name: str) -> str:
    return re.sub(r"[\[*?]", r"[\g<0>]", name)


def _sheet_patterns(group: list[Sheet], everything: Sequence[Sheet]) -> list[str]:
    names = sorted({sheet.name for sheet in group if sheet.name})
    patterns = sorted({re.sub(r"\d+", "[0-9]*", _literal(name)) for name in names})

    files = {sheet.file for sheet in group}
    others = (sheet.name for sheet in everything if sheet.file in files and sheet not in group)
    return names if any(fits(name or "", patterns) for name in others) else patterns


def _patterns(group: list[Sheet], everything: Sequence[Sheet]) -> list[str]:
    """A pattern that next year's file will fit too, unless it would catch other files."""
    labels = sorted({sheet.file.label for sheet in group})
    literal = _literal(labels[0])
    pattern = re.sub(r"\d+", "*", literal) if len(labels) > 1 else YEAR.sub("*", literal)

    others = (sheet.file.label for sheet in everything if sheet.file.label not in labels)
    return labels if any(fits(label, [pattern]) for label in others) else [pattern]


def _sample(sheet: Sheet) -> Page:
    names = sheet.header.names
    named = [index for index, name in enumerate(names) if name]
    batch = next(islice(sheet.read(named), 1), None)
    if batch is None:
        return Page(sheet, [], 0)
    batch = batch.take(np.flatnonzero(batch.broken == batch.not_data))

    columns: dict[str, list[int]] = {}
    for index in named:
        columns.setdefault(YEAR.sub("{year}", names[index], 1), []).append(index)

    samples = []
    for header, indices in columns.items():
        years = [int(year[0]) for index in indices if (year := YEAR.search(names[index]))]
        cells = pa.concat_arrays([batch.cells[index] for index in indices[: len(years) or 1]])
        texts = blanked(cells.dictionary, BLANK_VALUES, ())
        title = YEAR.sub("", sheet.name or PurePosixPath(sheet.file.label).stem)
        sample = Sample(
            header,
            title if header == "{year}" else header.replace("{year}", ""),
            pa.DictionaryArray.from_arrays(cells.indices, texts),
            sheet.header.units.get(indices[0]),
            tuple(years),
        )
        samples.append(sample)
    return Page(sheet, samples, len(batch.lines))


def as_written(sample: Sample) -> Sample:
    """`2014 Slab ID` is one column, whose name happens to hold a year."""
    if len(sample.years) != 1:
        return sample
    return replace(sample, header=sample.header.replace("{year}", str(sample.years[0])), years=())
