"""One rectangle of cells with a header, whatever kind of file it came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.discovery import ExtractFile
from pavecast.ingest.extracts.header import Header, name_key, without_unit

GEOMETRY = "{geometry}"  # the header of a GIS file's geometry, which is given as WKT

YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")

_SPREADSHEET_ROWS = (65_536, 1_048_576)
_INVISIBLE = re.compile("[\x00\ufeff\u200b\u00ad]")
_TOTALS = r"(?i)^((grand|sub)[ -]?)?totals?:?$"


@dataclass(frozen=True)
class Block:
    """Some rows as a reader found them. `broken` gives the reason for each unusable one."""

    lines: np.ndarray
    columns: Sequence[pa.Array]
    broken: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Batch:
    """Some rows, with the wanted columns as trimmed text. A blank is the empty string.

    Each column is a dictionary, so that a value is parsed once however often it occurs.
    """

    lines: np.ndarray
    cells: dict[int, pa.DictionaryArray]
    broken: np.ndarray  # for each row: why it cannot be read, or None
    not_data: np.ndarray  # for each row: why it is no record, or None

    def take(self, rows: np.ndarray) -> Batch:
        cells = {index: column.take(rows) for index, column in self.cells.items()}
        return Batch(self.lines[rows], cells, self.broken[rows], self.not_data[rows])


@dataclass(frozen=True)
class Unread:
    """A file, sheet or table that cannot be read as a table, and why."""

    file: ExtractFile
    name: str | None
    reason: str

    @property
    def label(self) -> str:
        return self.file.label_of(self.name)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A file of one table, or one sheet of a workbook, or one table or layer of a database.

    While it is read, `doubts` gathers what the user should check, by cause, and `typed` the
    columns that store fractions as numbers, whose decimal mark is therefore known.
    """

    file: ExtractFile
    header: Header
    blocks: Callable[[], Iterator[Block]]
    name: str | None = None
    separator: str | None = None
    hidden: bool = False
    crs: str | None = None  # of GEOMETRY, if the file states one
    doubts: dict[str, tuple[str, str]] = field(default_factory=dict)
    typed: set[int] = field(default_factory=set)

    @property
    def label(self) -> str:
        return self.file.label_of(self.name)

    @property
    def year_in_name(self) -> int | None:
        """As `{year}` finds it: in the sheet's name, then the file's, then its folders'."""
        for name in (self.name or "", *reversed(self.file.label.split("/"))):
            if years := set(YEAR.findall(name)):
                return int(years.pop()) if len(years) == 1 else None
        return None

    def find(self, name: str) -> int | None:
        """The position of the column of this name, or None."""
        found = self._positions(name)
        if len(found) > 1:
            places = " and ".join(str(index + 1) for index in found[:2])
            raise ExtractError(
                f"{self.label}: columns {places} are both named {name!r}. Rename or remove one."
            )
        return found[0] if found else None

    def has(self, name: str) -> bool:
        return bool(self._positions(name))

    def _positions(self, name: str) -> list[int]:
        names, key = self.header.names, name_key(name)
        return (
            [index for index, other in enumerate(names) if other == name]
            or [index for index, other in enumerate(names) if name_key(other) == key]
            or [i for i, other in enumerate(names) if name_key(without_unit(other)[0]) == key]
        )

    def read(self, wanted: Sequence[int]) -> Iterator[Batch]:
        """The rows that are not empty."""
        last_line = 0
        for block in self.blocks():
            last_line = int(block.lines[-1]) if len(block.lines) else last_line
            cells = {index: as_text(block.columns[index]) for index in wanted}
            broken = np.full(len(block.lines), None)
            broken[list(block.broken)] = list(block.broken.values())
            batch = Batch(block.lines, cells, broken, self._not_data(block, cells))

            empty = _empty_rows(block, cells)
            if len(empty):
                batch = batch.take(np.delete(np.arange(len(block.lines)), empty))
            if len(batch.lines):
                yield batch
        self._doubt_end(last_line)

    def _doubt_end(self, last_line: int) -> None:
        """Whatever the file is today, it may have been through a spreadsheet."""
        if any(-2 <= last_line - most <= 1 for most in _SPREADSHEET_ROWS):
            self.doubts["cut_off"] = (
                f"{self.label} ends at line {last_line:,}, where a spreadsheet runs out of rows, "
                "so it was probably cut off.",
                "Export it again from its source, as CSV, without opening it in a spreadsheet.",
            )

    def _not_data(self, block: Block, cells: dict[int, pa.DictionaryArray]) -> np.ndarray:
        reasons = np.full(len(block.lines), None)
        first = next(index for index, name in enumerate(self.header.names) if name)
        labels = cells[first] if first in cells else as_text(block.columns[first])
        reasons[where(labels, pc.match_substring_regex(labels.dictionary, _TOTALS))] = "totals"

        repeated = np.full(len(block.lines), bool(cells))
        for index, column in cells.items():
            repeated &= where(column, pc.equal(column.dictionary, self.header.names[index]))
        reasons[repeated] = "the header again"
        self._refuse_other_header(block.lines, cells, repeated)
        return reasons

    def _refuse_other_header(
        self, lines: np.ndarray, cells: dict[int, pa.DictionaryArray], repeated: np.ndarray
    ) -> None:
        """Exports pasted one beneath another may have their columns in different places."""
        names = pa.array([name for name in self.header.names if len(name) > 1], pa.string())
        named = [where(column, pc.is_in(column.dictionary, names)) for column in cells.values()]
        found = lines[(np.sum(named, axis=0) > max(len(named) / 2, 1)) & ~repeated]
        if len(found):
            raise ExtractError(
                f"{self.label}, line {found[0]} is a second header, which differs from the first. "
                "Save the rows from there on as a file of their own."
            )


def where(column: pa.DictionaryArray, chosen: pa.Array | Sequence[bool]) -> np.ndarray:
    """For each row, whether its distinct value is among those chosen."""
    return np.asarray(chosen, dtype=bool)[column.indices.to_numpy()]


def as_text(column: pa.Array) -> pa.DictionaryArray:
    """A column of any type as trimmed text, with accents composed one way."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_float16(column.type):
        column = column.cast(pa.float32())
    if pa.types.is_null(column.type):
        column = column.cast(pa.string())

    encoded = column.dictionary_encode(null_encoding="encode")
    texts = pc.fill_null(_spelt(encoded.dictionary), "")
    unusual = pc.match_substring_regex(texts, r"[^\x01-\x7f]")
    if pc.any(unusual).as_py():
        tidied = [
            unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\u00a0", " ")
            for text in texts.filter(unusual).to_pylist()
        ]
        texts = pc.replace_with_mask(texts, unusual, pa.array(tidied))

    return pa.DictionaryArray.from_arrays(encoded.indices, pc.utf8_trim_whitespace(texts))


def _spelt(values: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(values.type):
        return pc.strftime(values, "%Y-%m-%d") if values.type.tz else _spelt(values.cast("date32"))
    if pa.types.is_floating(values.type):
        # Arrow would write a long identifier as 1.2e+10.
        whole = pc.and_(pc.equal(values, pc.floor(values)), pc.less(pc.abs(values), 1e15))
        digits = pc.if_else(whole, values, None).cast(pa.int64()).cast(pa.string())
        return pc.if_else(pc.is_nan(values), None, pc.coalesce(digits, values.cast(pa.string())))
    return values.cast(pa.string())


def _empty_rows(block: Block, cells: dict[int, pa.DictionaryArray]) -> np.ndarray:
    blank = np.ones(len(block.lines), dtype=bool)
    blank[list(block.broken)] = False
    for column in cells.values():
        blank &= where(column, pc.equal(column.dictionary, ""))

    rows = np.flatnonzero(blank)
    for index in range(len(block.columns)):
        if len(rows):
            text = as_text(block.columns[index].take(rows))
            rows = rows[where(text, pc.equal(text.dictionary, ""))]
    return rows
