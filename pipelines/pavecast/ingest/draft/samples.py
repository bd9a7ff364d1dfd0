"""Group the sheets that hold one kind of table, and sample their columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
import pyarrow as pa

from pavecast.ingest.extracts.discovery import fits
from pavecast.ingest.extracts.header import name_key, without_unit
from pavecast.ingest.extracts.sheet import Sheet
from pavecast.ingest.raw.codes import BLANK_VALUES, blanked
from pavecast.ingest.raw.numbers import mark_evidence, parse_numbers

YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_SAMPLED_SHEETS = 20
_SAMPLED_ROWS = 5_000


@dataclass(frozen=True)
class Sample:
    """Some values of one column that are not blank. `header` may hold `{year}`."""

    header: str
    texts: pa.Array
    stated_unit: str | None

    @property
    def key(self) -> str:
        return name_key(without_unit(self.header)[0].replace("{year}", ""))

    @cached_property
    def numbers(self) -> np.ndarray:
        evidence = mark_evidence(self.texts)
        mark = "," if evidence[","] > evidence["."] else "."
        numbers, _ = parse_numbers(self.texts, lambda example: mark, self.stated_unit)
        return numbers[np.isfinite(numbers)]


@dataclass(frozen=True)
class Family:
    """Sheets whose names differ only in their digits, as one table's yearly files do."""

    sheets: list[Sheet]
    files: list[str]
    samples: list[list[Sample]]  # for each sampled sheet

    @property
    def has_year_in_name(self) -> bool:
        return all(YEAR.search(sheet.label) for sheet in self.sheets)


def families_of(sheets: Sequence[Sheet]) -> list[Family]:
    groups: dict[str, list[Sheet]] = {}
    for sheet in sheets:
        if len(sheet.header.names) > 1:
            groups.setdefault(re.sub(r"\d+", "0", sheet.label).lower(), []).append(sheet)

    return [
        Family(group, _patterns(group, sheets), [_sample(one) for one in group[-_SAMPLED_SHEETS:]])
        for group in groups.values()
    ]


def _patterns(group: list[Sheet], everything: Sequence[Sheet]) -> list[str]:
    """A pattern that next year's file will fit too, unless it would catch other files."""
    labels = sorted({sheet.file.label for sheet in group})
    literal = re.sub(r"[\[*?]", r"[\g<0>]", labels[0])
    pattern = re.sub(r"\d+", "*", literal) if len(labels) > 1 else YEAR.sub("*", literal)

    others = (sheet.file.label for sheet in everything if sheet.file.label not in labels)
    return labels if any(fits(label, [pattern]) for label in others) else [pattern]


def _sample(sheet: Sheet) -> list[Sample]:
    named = [index for index, name in enumerate(sheet.header.names) if name]
    batches = [
        batch.take(np.arange(0, len(batch.lines), len(batch.lines) // _SAMPLED_ROWS + 1))
        for batch in islice(sheet.read(named), 1)
    ]

    columns: dict[str, list[int]] = {}
    for index in named:
        columns.setdefault(YEAR.sub("{year}", sheet.header.names[index], 1), []).append(index)

    samples = []
    for header, indices in columns.items():
        cells = [batch.cells[index].cast(pa.string()) for batch in batches for index in indices]
        texts = blanked(pa.chunked_array(cells, pa.string()).combine_chunks(), BLANK_VALUES, ())
        samples.append(Sample(header, texts.drop_null(), sheet.header.units.get(indices[0])))
    return samples
