"""Read CSV and its kin, knowing the true line of every row.

Arrow parses each chunk in which one line is one row. A chunk with ragged rows, or with line breaks
inside cells, goes to Python's slower parser, which counts lines.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.decoding import TextReader, open_text
from pavecast.ingest.extracts.discovery import ExtractFile
from pavecast.ingest.extracts.header import HEAD_ROWS, Header, find_header
from pavecast.ingest.extracts.limits import MAX_LINE_CHARACTERS, check_columns
from pavecast.ingest.extracts.sheet import Block, Sheet

CHUNK_CHARACTERS = 16 << 20
_HEAD_CHARACTERS = 1 << 18
_SEPARATORS = ",;\t|"

# A cell of geometry can be longer than Python's parser allows by default.
csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARACTERS))


def open_delimited(file: ExtractFile, vocabulary: Set[str], encoding: str | None) -> Sheet:
    with open_text(file, encoding) as reader:
        head = reader.read(_HEAD_CHARACTERS)
    if head.count("\x00") > len(head) / 100:
        raise ExtractError(
            f"{file.label} is not text, a workbook or Parquet. Export it again as one of these."
        )

    declared = re.match(r'"?sep=(.)"?\n', head, re.IGNORECASE)
    if declared:
        head = "\n" + head[declared.end() :]

    separators = declared[1] if declared else _SEPARATORS
    readings = [
        reading for separator in separators if (reading := _read_head(head, separator, vocabulary))
    ]
    if not readings:
        raise ExtractError(f"{file.label} is empty. Export it again, or remove it.")

    best = max(readings, key=lambda reading: reading.score)
    check_columns(file.label, len(best.header.names))
    body = _Body(file, encoding, best)
    return Sheet(file, best.header, body.blocks, separator=best.separator, doubts=body.doubts)


@dataclass(frozen=True)
class _Reading:
    """The head of a file as one separator would divide it."""

    separator: str
    header: Header
    header_lines: int
    width: int  # with any unnamed columns at the end
    score: tuple[int, int]


def _read_head(head: str, separator: str, vocabulary: Set[str]) -> _Reading | None:
    reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    rows, lines = [], []
    try:
        for row in islice(reader, HEAD_ROWS):
            rows.append(row)
            lines.append(reader.line_num)
    except csv.Error:
        pass  # reading the body names the line

    header = find_header(rows, vocabulary)
    if header is None:
        return None

    widths = [len(row) for row in rows[header.rows :] if len(row) >= len(header.names)]
    width = min(widths, default=len(header.names))
    fit = (len(header.names) - 1) * (1 + len(widths))
    return _Reading(separator, header, lines[header.rows - 1], width, (header.known, fit))


@dataclass
class _Body:
    """The rows beneath the header."""

    file: ExtractFile
    encoding: str | None
    reading: _Reading
    doubts: dict[str, tuple[str, str]] = field(default_factory=dict)

    def blocks(self) -> Iterator[Block]:
        with open_text(self.file, self.encoding) as reader:
            for _ in range(self.reading.header_lines):
                reader.read()

            while True:
                first_line = reader.lines_read + 1
                text = reader.read(CHUNK_CHARACTERS)
                if not text:
                    break
                lines = np.arange(first_line, reader.lines_read + 1)
                yield self._parse_fast(text, lines) or self._parse_slowly(text, lines, reader)

            if reader.first_guess and not self.encoding:
                line, sample = reader.first_guess
                self.doubts["encoding"] = (
                    f"{self.file.label}, line {line} is not UTF-8, and was read as Western "
                    f"European (Windows-1252): {sample!r}.",
                    'Set `encoding = "cp1252"` if that is right, or name the right code page.',
                )

    def _parse_fast(self, text: str, lines: np.ndarray) -> Block | None:
        separator, named = self.reading.separator, len(self.reading.header.names)
        if '"' in text:
            last_line = text[text.rfind("\n", 0, -1) + 1 :]
            if last_line.count('"') % 2 or f'{separator} "' in text:
                return None

        names = [str(index) for index in range(self.reading.width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(text.encode()),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 27),
                pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None

        columns = [column.combine_chunks() for column in table.columns]
        overflows = any(column.unique().to_pylist() != [""] for column in columns[named:])
        return Block(lines, columns[:named]) if len(table) == len(lines) and not overflows else None

    def _parse_slowly(self, text: str, lines: np.ndarray, reader: TextReader) -> Block:
        width = len(self.reading.header.names)
        rows: list[list[str]] = []
        starts, broken = [], {}

        for line, row in self._records(text, lines, reader):
            if len(row) > width and any(cell.strip() for cell in row[width:]):
                broken[len(rows)] = (
                    f"has {len(row)} cells and the header has {width}; a cell that holds "
                    f"{self.reading.separator!r} needs quotes"
                )
            elif len(row) < width and any(cell.strip() for cell in row):
                if len(row) == 1:
                    broken[len(rows)] = (
                        f"a note, or a row not divided by {self.reading.separator!r}"
                    )
                elif line == lines[-1] and not text.endswith("\n"):
                    broken[len(rows)] = "the file ends in the middle of this row"
                else:
                    self._doubt_width(line, len(row))
            elif len(row) > self.reading.width and any(cell.strip() for cell in row):
                self._doubt_width(line, len(row))
            rows.append(row if len(row) == width else (row + [""] * width)[:width])
            starts.append(line)

        columns = [pa.array(cells, pa.string()) for cells in zip(*rows, strict=True)]
        return Block(np.array(starts), columns, broken)

    def _records(
        self, text: str, lines: np.ndarray, reader: TextReader
    ) -> Iterator[tuple[int, list[str]]]:
        """Each row with the line on which it starts. The last may run on past the chunk."""
        separator, first_line = self.reading.separator, int(lines[0])
        line = first_line

        def open_quote() -> ExtractError:
            return ExtractError(
                f"{self.file.label}, line {line}: a quotation mark opens a cell and is not closed, "
                "so the rows after it would be lost. Close or remove it."
            )

        def supply() -> Iterator[str]:
            yield from io.StringIO(text)
            yield from iter(reader.read, "")
            raise open_quote()

        parser = csv.reader(supply(), delimiter=separator, skipinitialspace=True)
        whole_row = max(len(self.reading.header.names) - 1, 2)
        while parser.line_num < len(lines):
            try:
                row = next(parser)
            except csv.Error:
                raise open_quote() from None

            following = first_line + parser.line_num
            if following > line + 1:
                swallowed = [cell.partition("\n")[2].count(separator) for cell in row]
                if max(swallowed) >= whole_row * max(following - line - 2, 1):
                    raise open_quote()
            yield line, row
            line = following

    def _doubt_width(self, line: int, cells: int) -> None:
        if "ragged_rows" not in self.doubts:
            self.doubts["ragged_rows"] = (
                f"{self.file.label}, line {line} has {cells} cells and other rows have "
                f"{self.reading.width}. Such rows were read from the left.",
                "Check that no cell is missing from the middle of the row, or split in two.",
            )
