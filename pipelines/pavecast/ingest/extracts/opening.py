"""Open an extract's files as sheets, each by what its bytes show it to be."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence, Set
from dataclasses import dataclass

import pyarrow as pa

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.delimited import open_delimited
from pavecast.ingest.extracts.discovery import JSON_SUFFIXES, SQLITE_SUFFIXES, ExtractFile
from pavecast.ingest.extracts.esri import open_geodatabase, open_shapefile
from pavecast.ingest.extracts.geojson import open_geojson
from pavecast.ingest.extracts.limits import check_size
from pavecast.ingest.extracts.parquet import open_parquet
from pavecast.ingest.extracts.sheet import Sheet, Unread
from pavecast.ingest.extracts.sqlite import SQLITE_MAGIC, open_sqlite
from pavecast.ingest.extracts.workbook import open_workbook
from pavecast_contracts.units import find_unit

HIDDEN = "a hidden sheet"
REFERENCE = "a field reference, used for the units of its own workbook or zip"

_UNIT_HEADERS = ("FIELD_UNIT", "UNITS")


@dataclass(frozen=True)
class Opened:
    """All that some files hold. A hidden sheet is among the `unread`, unless it was asked for."""

    sheets: list[Sheet]
    unread: list[Unread]


def open_sheets(
    files: Iterable[ExtractFile], vocabulary: Set[str], encoding: str | None = None
) -> list[Sheet]:
    """The sheets of these files. `vocabulary` holds the header keys that a mapping looks for."""
    return open_files(files, vocabulary, encoding).sheets


def open_files(
    files: Iterable[ExtractFile],
    vocabulary: Set[str],
    encoding: str | None = None,
    asked_for: Collection[str] = (),
) -> Opened:
    """As `open_sheets`, with what was left. `asked_for` are sheets to read even if hidden."""
    vocabulary = {*vocabulary, "tablename", "fieldname", "fieldunit"}
    asked_for = {name.casefold() for name in asked_for}

    sheets, references, unread = [], [], []
    for found in (found for file in files for found in _open(file, vocabulary, encoding)):
        if isinstance(found, Unread):
            unread.append(found)
        elif found.has("FIELD_NAME") and any(map(found.has, _UNIT_HEADERS)):
            references.append(found)
            unread.append(Unread(found.file, found.name, REFERENCE))
        elif found.hidden and (found.name or "").casefold() not in asked_for:
            unread.append(Unread(found.file, found.name, HIDDEN))
        else:
            sheets.append(found)

    _state_units(references, sheets)
    return Opened(sheets, unread)


def _state_units(references: list[Sheet], tables: list[Sheet]) -> None:
    for reference in references:
        units = _listed_units(reference)
        for sheet in tables:
            if _describes(reference, sheet):
                for name, unit in units.items():
                    if (index := sheet.find(name)) is not None:
                        sheet.header.units.setdefault(index, unit)


def _open(
    file: ExtractFile, vocabulary: Set[str], encoding: str | None
) -> Sequence[Sheet | Unread]:
    if file.member is None:
        size = sum(part.size for part in (file, *file.parts))
        check_size(file.label, size, size)
    if file.suffix == ".gdb":
        return open_geodatabase(file)
    if file.suffix in (".shp", ".dbf"):
        return [open_shapefile(file, encoding)]

    with file.open() as stream:
        signature = stream.read(len(SQLITE_MAGIC))
    start = signature[:4]

    if signature == SQLITE_MAGIC:
        return open_sqlite(file)
    if file.suffix == ".db":  # as many programs name their files
        return [Unread(file, None, "not a SQLite database")]
    if file.suffix in SQLITE_SUFFIXES:
        raise ExtractError(
            f"{file.label} is not a GeoPackage or SQLite database, or has a password. "
            "Export it again."
        )
    if file.suffix in JSON_SUFFIXES:
        return [open_geojson(file, encoding)]
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return open_workbook(file, vocabulary)
    if start == b"PAR1" or (start and file.suffix in (".parquet", ".pq")):
        return [open_parquet(file)]
    if not start and file.suffix == ".txt":
        return []
    if start.lower() in (b"<htm", b"<!do", b"<?xm", b"<tab"):
        raise ExtractError(
            f"{file.label} is a web page or XML, whatever its name says. "
            "Open it in a spreadsheet, and save it as xlsx or CSV."
        )
    return [open_delimited(file, vocabulary, encoding)]


def _listed_units(reference: Sheet) -> dict[str, str]:
    """The units in a field reference, such as InfoPave adds to its workbooks."""
    headers = ("FIELD_NAME", next(filter(reference.has, _UNIT_HEADERS)))
    name_at, unit_at = (reference.find(name) or 0 for name in headers)
    listed: dict[str, set[str]] = {}
    for batch in reference.read([name_at, unit_at]):
        names, units = (batch.cells[index].cast(pa.string()) for index in (name_at, unit_at))
        for name, text in zip(names.to_pylist(), units.to_pylist(), strict=True):
            if unit := find_unit(text):
                listed.setdefault(name, set()).add(unit)

    return {name: min(units) for name, units in listed.items() if len(units) == 1}


def _describes(reference: Sheet, sheet: Sheet) -> bool:
    """A reference speaks for its own workbook or zip: a neighbour may be another export."""
    if reference.name:
        return reference.file == sheet.file
    return reference.file.path == sheet.file.path
