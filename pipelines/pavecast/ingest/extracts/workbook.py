"""Read the sheets of Excel and OpenDocument workbooks."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.discovery import ExtractFile
from pavecast.ingest.extracts.header import HEAD_ROWS, Header, find_header
from pavecast.ingest.extracts.limits import MAX_WORKBOOK_BYTES, check_columns, check_size
from pavecast.ingest.extracts.sheet import Block, Sheet
from pavecast.ingest.extracts.xlsx import PERCENT, Appearance, appearances

_BLOCK_ROWS = 50_000


def open_workbook(file: ExtractFile, vocabulary: Set[str]) -> list[Sheet]:
    """Each sheet that is not empty."""
    with file.open() as stream:
        content = stream.read(MAX_WORKBOOK_BYTES + 1)
    check_size(file.label, len(content), len(content), MAX_WORKBOOK_BYTES)

    try:
        shown = appearances(file.label, content) if content.startswith(b"PK") else {}
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        pages = [workbook.get_sheet_by_name(name) for name in workbook.sheet_names]
        visible = {one.name: one.visible for one in workbook.sheets_metadata}
    except (CalamineError, ParseError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ExtractError(
            f"{file.label} cannot be read as a workbook ({error}). "
            "Save it again, without a password."
        ) from None

    sheets = []
    for page in pages:
        head = [[_text(cell) for cell in row] for _, row in islice(_rows(page), HEAD_ROWS)]
        if header := find_header(head, vocabulary):
            check_columns(file.label, len(header.names))
            body = _Body(page, header, shown.get(page.name, Appearance()))
            hidden = visible[page.name] != SheetVisibleEnum.Visible
            sheets.append(
                Sheet(file, header, body.blocks, name=page.name, hidden=hidden, typed=body.typed)
            )

    if not sheets:
        raise ExtractError(f"{file.label} is empty. Export it again, or remove it.")
    return sheets


@dataclass
class _Body:
    """The rows beneath the header."""

    page: CalamineSheet
    header: Header
    appearance: Appearance
    typed: set[int] = field(default_factory=set)

    def blocks(self) -> Iterator[Block]:
        rows = islice(_rows(self.page), self.header.rows, None)
        while block := list(islice(rows, _BLOCK_ROWS)):
            lines = [number for number, _ in block]
            columns = [
                self._column(index, lines, [row[index] for _, row in block])
                for index in range(len(self.header.names))
            ]
            yield Block(np.array(lines), columns)

    def _column(self, index: int, lines: list[int], cells: list[Any]) -> pa.Array:
        if any(isinstance(cell, float) and not cell.is_integer() for cell in cells):
            self.typed.add(index)

        column = index + (self.page.start or (0, 0))[1]
        errors = self.appearance.errors.get(column, {})
        formats = self.appearance.formats.get(column, {})
        texts = [
            errors.get(line) or _text(cell, formats.get(line))
            for line, cell in zip(lines, cells, strict=True)
        ]
        return pa.array(texts, pa.string())


def _rows(page: CalamineSheet) -> Iterator[tuple[int, list[Any]]]:
    """Each row that holds something, with the number that a spreadsheet shows for it."""
    if page.start is None:
        return
    for number, row in enumerate(page.iter_rows(), start=1):
        if any(cell != "" for cell in row):
            yield number, row


def _text(cell: Any, format: str | None = None) -> str:
    """A cell as a spreadsheet shows it, but unrounded: 101, not 101.0."""
    if isinstance(cell, float):
        if format == PERCENT:
            return f"{100 * cell:.15g}%"
        return f"{cell:.15g}".zfill(len(format or ""))
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    return str(cell)
