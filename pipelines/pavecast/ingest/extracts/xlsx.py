"""What an xlsx file holds that its cell values do not say: its extent, errors and number formats.

A cell that shows 12% holds 0.12, and one that shows 0101 holds 101. We read both as shown, so that
a workbook gives the same result as the CSV saved from it.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, check_size

PERCENT = "%"

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)"[^>/]*>.*?v>(#[^<]*)<', re.DOTALL
)

Cells = dict[int, dict[int, str]]  # by column from 0, then by row from 1


@dataclass(frozen=True)
class Appearance:
    """One sheet's error cells, and those formatted as PERCENT or with zeros, as in `0000`."""

    errors: Cells = field(default_factory=dict)
    formats: Cells = field(default_factory=dict)


def appearances(label: str, content: bytes) -> dict[str, Appearance]:
    """By sheet name. Refuses a workbook that is past the limits."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_size(label, size, len(content), MAX_WORKBOOK_BYTES)

        styles = _telling_styles(archive)
        return {
            name: _scan(label, _whole_rows(archive, part), styles)
            for name, part in _sheet_parts(archive).items()
        }


def _elements(archive: zipfile.ZipFile, part: str, path: str) -> list[ElementTree.Element]:
    if part not in archive.namelist():
        return []  # as in xlsb and ods
    return ElementTree.fromstring(archive.read(part)).findall(path)


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "{*}Relationship")
    targets = {link.get("Id"): link.get("Target", "") for link in links}

    parts = {}
    for sheet in _elements(archive, "xl/workbook.xml", "{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        part = "xl/" + targets.get(link, "").removeprefix("/").removeprefix("xl/")
        if part in archive.namelist():
            parts[sheet.get("name", "")] = part
    return parts


def _telling_styles(archive: zipfile.ZipFile) -> dict[bytes, str]:
    codes = _BUILT_IN_FORMATS | {
        entry.get("numFmtId", ""): entry.get("formatCode", "")
        for entry in _elements(archive, "xl/styles.xml", "{*}numFmts/{*}numFmt")
    }

    styles = {}
    for position, style in enumerate(_elements(archive, "xl/styles.xml", "{*}cellXfs/{*}xf")):
        # A quoted or escaped % is only a label, and multiplies nothing.
        code = re.sub(r'"[^"]*"|[\\_*].', " ", codes.get(style.get("numFmtId", ""), ""))
        if PERCENT in code or re.fullmatch("00+", code):
            styles[b"%d" % position] = PERCENT if PERCENT in code else code
    return styles


def _whole_rows(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    rest = b""
    with archive.open(part) as stream:
        while chunk := stream.read(1 << 22):
            rows, end, rest = (rest + chunk).rpartition(b"row>")
            yield rows + end


def _scan(label: str, chunks: Iterator[bytes], styles: dict[bytes, str]) -> Appearance:
    styled_cell = re.compile(
        rb'<(?:\w+:)?c (?=[^>]*\bs="(%b)")[^>]*?\br="([A-Z]+)(\d+)"[^>/]*>' % b"|".join(styles)
    )
    found, last_row, columns = Appearance(), 0, {b"A"}

    for chunk in chunks:
        if cells := _FILLED_CELL.findall(chunk):
            last_row = max(last_row, int(cells[-1][1]))
            columns.update(letters for letters, _ in cells)
        for letters, row, error in _ERROR_CELL.findall(chunk) if b't="e"' in chunk else ():
            found.errors.setdefault(_column(letters), {})[int(row)] = error.decode(errors="replace")
        for style, letters, row in styled_cell.findall(chunk) if styles else ():
            found.formats.setdefault(_column(letters), {})[int(row)] = styles[style]

    # A sheet is held as a full grid, so one stray cell far from the rest can exhaust memory.
    last = max(columns, key=_column)
    if last_row * (_column(last) + 1) > MAX_WORKBOOK_CELLS:
        raise ExtractError(
            f"{label} has a sheet that reaches to {last.decode()}{last_row}, past the limit "
            f"of {MAX_WORKBOOK_CELLS:,} cells. Delete stray cells, or save it as CSV."
        )
    return found


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1
