"""Open an extract's files as sheets, each by what its bytes show it to be."""

from __future__ import annotations

from collections.abc import Iterable, Set

import pyarrow as pa

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.delimited import open_delimited
from pavecast.ingest.extracts.discovery import ExtractFile
from pavecast.ingest.extracts.limits import check_size
from pavecast.ingest.extracts.parquet import open_parquet
from pavecast.ingest.extracts.sheet import Sheet
from pavecast.ingest.extracts.workbook import open_workbook
from pavecast_contracts.units import find_unit

_FIELD_REFERENCE = ("FIELD_NAME", "FIELD_UNIT")


def open_sheets(
    files: Iterable[ExtractFile], vocabulary: Set[str], encoding: str | None = None
) -> list[Sheet]:
    """The sheets of these files. `vocabulary` holds the header keys that a mapping looks for."""
    vocabulary = {*vocabulary, "tablename", "fieldname", "fieldunit"}
    sheets = [sheet for file in files for sheet in _open(file, vocabulary, encoding)]

    references = [sheet for sheet in sheets if all(map(sheet.has, _FIELD_REFERENCE))]
    tables = [sheet for sheet in sheets if sheet not in references]
    for reference in references:
        units = _listed_units(reference)
        for sheet in tables:
            if _describes(reference, sheet):
                for name, unit in units.items():
                    if (index := sheet.find(name)) is not None:
                        sheet.header.units.setdefault(index, unit)
    return tables


def _open(file: ExtractFile, vocabulary: Set[str], encoding: str | None) -> list[Sheet]:
    with file.open() as stream:
        start = stream.read(4)
    if file.member is None:
        size = file.path.stat().st_size
        check_size(file.label, size, size)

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
    name_at, unit_at = (reference.find(name) or 0 for name in _FIELD_REFERENCE)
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
