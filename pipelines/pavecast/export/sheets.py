"""Write tables as worksheets. Text stays text, and nothing is cut off without saying so."""

import json
import logging
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import xlsxwriter
from xlsxwriter.exceptions import XlsxFileError

from pavecast.base.errors import PavecastError, UsageError
from pavecast.export.text import json_value

logger = logging.getLogger(__name__)

# Excel's limits.
MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384
LONGEST_TEXT = 32_767
MOST_DIGITS = 15

_SAMPLE_ROWS = 300  # which set a column's width and decimals
_WIDEST = 70
_HEADING = {
    "bold": True,
    "text_wrap": True,
    "valign": "top",
    "font_color": "white",
    "bg_color": "#1d2733",
}


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: pa.RecordBatchReader
    headings: Mapping[str, str] = field(default_factory=dict)  # by default, the column's name
    frozen_columns: int = 0
    wrapped: bool = False  # for a few rows of long sentences


def rows_of(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[Any, ...]]:
    for batch in batches:
        for start in range(0, len(batch), 10_000):
            columns = batch.slice(start, 10_000).columns
            yield from zip(*(column.to_pylist() for column in columns), strict=True)


def height_of(cells: Iterable[Any], width: int) -> float:
    """In points, for text wrapped in columns this wide. Not every program fits rows itself."""
    lines = max(
        (len(textwrap.wrap(cell, width)) for cell in cells if isinstance(cell, str)), default=1
    )
    return min(15 * max(lines, 1) + 3, 409)


class Book:
    """A workbook that is written a row at a time, in constant memory."""

    def __init__(self, path: Path, created: datetime, label: str) -> None:
        options = {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True}
        self.file = xlsxwriter.Workbook(path, options)
        self.file.set_properties({"title": label, "created": created})
        self.label = label
        self.notes: list[str] = []
        self._formats: dict[str, Any] = {}
        self._cut = 0

    def format(self, **properties: Any) -> Any:
        key = repr(properties)
        if key not in self._formats:
            self._formats[key] = self.file.add_format(properties)
        return self._formats[key]

    def page(self, name: str) -> Any:
        page = self.file.add_worksheet(name)
        page.set_landscape()
        page.fit_to_pages(1, 0)
        page.set_footer(f"&L{self.label[:200].replace('&', '&&')}&R&A, page &P")
        return page

    def add(self, sheet: Sheet) -> int:
        """Rows beyond a worksheet's limit go on to further ones. Returns how many there were."""
        names = sheet.rows.schema.names
        if len(names) > MOST_COLUMNS:
            raise UsageError(f"A worksheet holds {MOST_COLUMNS:,} columns, not {len(names):,}.")

        counts: list[int] = []
        rows, self._cut = rows_of(sheet.rows), 0
        while (sample := list(islice(rows, min(_SAMPLE_ROWS, MOST_ROWS - 1)))) or not counts:
            suffix = f" ({len(counts) + 1})" if counts else ""
            page = self.page(sheet.name[: 31 - len(suffix)] + suffix)
            styles = self._head(page, sheet, sample)

            last = 0
            for last, row in enumerate(islice(chain(sample, rows), MOST_ROWS - 1), start=1):
                if sheet.wrapped:
                    page.set_row(last, height_of(row, _WIDEST))
                for column, value in enumerate(row):
                    if value is not None:
                        self.write(page, last, column, value, styles[column])
            page.autofilter(0, 0, last, len(names) - 1)
            counts.append(last)

        if len(counts) > 1:
            self._note(
                f"{sheet.name} has {sum(counts):,} rows, which is more than a worksheet holds. "
                f"They go on over {len(counts)} sheets."
            )
        if self._cut:
            self._note(
                f"{self._cut:,} cells of {sheet.name} had over {LONGEST_TEXT:,} characters, which "
                "is all that a cell holds. Each is marked as cut; CSV and Parquet keep them whole."
            )
        return sum(counts)

    def _note(self, text: str) -> None:
        self.notes.append(text)
        logger.warning("%s", text)

    def _head(self, page: Any, sheet: Sheet, sample: list[tuple[Any, ...]]) -> list[Any]:
        """Write the headings, and return each column's format."""
        styles, lines = [], 1
        for index, column in enumerate(sheet.rows.schema):
            heading = sheet.headings.get(column.name, column.name)
            values = [row[index] for row in sample if row[index] is not None]
            style, width = _look(column, values)
            width = min(max(width, *map(len, f"{heading} .".split()), len(heading) / 3), _WIDEST)
            lines = max(lines, math.ceil(len(heading) / width))
            if sheet.wrapped:
                style |= {"text_wrap": True, "valign": "top"}
            is_text = pa.types.is_string(column.type)
            align = {"align": "left" if is_text else "right", "indent": 1 if is_text else 2}
            styles.append(self.format(**style, **align))
            page.set_column(index, index, width + 6)
            self.write(page, 0, index, heading, self.format(**_HEADING, **align))

        page.set_row(0, 15 * lines + 3)
        page.freeze_panes(1, sheet.frozen_columns)
        page.repeat_rows(0)
        return styles

    def write(self, page: Any, row: int, column: int, value: Any, style: Any = None) -> None:
        if isinstance(value, float):
            if math.isfinite(value):
                page.write_number(row, column, value, style)
            elif not math.isnan(value):
                self._write_text(page, row, column, str(value), style)
        elif isinstance(value, str):
            self._write_text(page, row, column, value, style)
        elif isinstance(value, bool):
            page.write_boolean(row, column, value, style)
        elif isinstance(value, int | Decimal) and abs(value) < 10**MOST_DIGITS:
            page.write_number(row, column, float(value), style)
        elif isinstance(value, date) and value.year > 1900 and not getattr(value, "tzinfo", None):
            page.write_datetime(row, column, value, style)
        elif isinstance(value, list | dict):
            self._write_text(page, row, column, json.dumps(json_value(value), default=str), style)
        else:
            self._write_text(page, row, column, str(value), style)

    def _write_text(self, page: Any, row: int, column: int, text: str, style: Any) -> None:
        if len(text) > LONGEST_TEXT:
            self._cut += 1
            text = f"[Cut from {len(text):,} characters] {text}"[:LONGEST_TEXT]

        # XlsxWriter would take text between these tags for its own markup.
        if text.startswith("<r>") and text.endswith("</r>"):
            page.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            page.write_string(row, column, text, style)


def _look(column: pa.Field, values: list[Any]) -> tuple[dict[str, Any], float]:
    """A column's format and width. Rounding is only shown: cells hold the whole value."""
    if pa.types.is_boolean(column.type):
        return {"num_format": '"TRUE";"TRUE";"FALSE"'}, 5
    if pa.types.is_date(column.type):
        return {"num_format": "yyyy-mm-dd"}, 9
    if pa.types.is_timestamp(column.type):
        return {"num_format": "yyyy-mm-dd hh:mm:ss"}, 18
    if not pa.types.is_floating(column.type):
        return {}, max((len(str(value)) for value in values), default=0)

    sizes = sorted(abs(value) for value in values if value and math.isfinite(value)) or [1]
    if column.name.endswith("probability"):
        return {"num_format": "0%"}, 5
    if sizes[len(sizes) // 2] >= 1000:
        return {"num_format": "#,##0"}, len(f"{sizes[-1]:,.0f}") + 1
    if sizes[-1] < 0.001:
        return {"num_format": "0.00E+00"}, 8
    if column.name in ("estimate", "std_error", "value") or sizes[-1] < 0.1:
        return {}, 10
    return {"num_format": "#,##0.00"}, len(f"{sizes[-1]:,.2f}")


@contextmanager
def new_book(path: Path, created: str, label: str) -> Iterator[Book]:
    """It is dated as its release is, so that the same release gives the same bytes."""
    book = Book(path, datetime.fromisoformat(created).replace(tzinfo=None), label)
    yield book
    try:
        book.file.close()
    except XlsxFileError as error:
        raise PavecastError(f"{path.name} was not written: {error}") from None
