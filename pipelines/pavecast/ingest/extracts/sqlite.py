"""Read the tables of a SQLite database, which a GeoPackage also is.

Only stored rows are read. A view or a virtual table is a program, which could run for ever or open
something else, so it is named and left.
"""

from __future__ import annotations

import re
import sqlite3
import struct
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from pavecast.base.errors import ExtractError
from pavecast.base.warehouse import identifier
from pavecast.ingest.extracts import wkt
from pavecast.ingest.extracts.discovery import ExtractFile
from pavecast.ingest.extracts.limits import MAX_CELL_BYTES, check_tables, check_whole
from pavecast.ingest.extracts.private import PrivateFolder
from pavecast.ingest.extracts.records import BLOCK_ROWS, Run, column_of, sheet_of_records
from pavecast.ingest.extracts.sheet import GEOMETRY, Sheet, Unread

SQLITE_MAGIC = b"SQLite format 3\0"

# What SQLite, GeoPackage, SpatiaLite and QGIS keep for themselves.
_HOUSEKEEPING = re.compile(
    r"(sqlite_|gpkg|rtree_|(views_|virts_)?geometry_columns|spatial_?(ref_sys|index|ite_)"
    r"|vector_layers|geom_cols_ref_sys|sql_statements_log|data_licenses|elementarygeometries"
    r"|knn2?$|idx_.+_geom|layer_styles$)",
    re.IGNORECASE,
)

# Each table's geometry column and coordinate system, in GeoPackage and in the older catalogue.
_CATALOGUES = {
    ("gpkg_geometry_columns", "gpkg_spatial_ref_sys"): (
        "SELECT table_name, column_name, organization, organization_coordsys_id, definition "
        "FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
    ),
    ("geometry_columns", "spatial_ref_sys"): (
        "SELECT f_table_name, f_geometry_column, auth_name, auth_srid, srtext "
        "FROM geometry_columns LEFT JOIN spatial_ref_sys USING (srid)"
    ),
}
_ENVELOPE_BYTES = (0, 32, 48, 48, 64, 0, 0, 0)


def open_sqlite(file: ExtractFile) -> list[Sheet | Unread]:
    _check_is_whole(file)
    database = _Database(file, PrivateFolder({"database": file}) if file.member else None)

    with database.connect() as connection:
        listed = connection.execute(
            "SELECT name, type = 'table' AND rootpage > 0 FROM sqlite_master "
            "WHERE type IN ('table', 'view') ORDER BY name"
        ).fetchall()
        stored = {name for name, is_stored in listed if is_stored}
        names = [name for name, _ in listed if not _HOUSEKEEPING.match(name)]
        check_tables(file.label, len(names))

        geometries = _geometries(connection, stored)
        return [
            database.sheet(connection, name, *geometries.get(name.lower(), (None, None)))
            if name in stored
            else Unread(file, name, "a view or virtual table; save it as a table")
            for name in names
        ]


@dataclass(frozen=True)
class _Database:
    file: ExtractFile
    unzipped: PrivateFolder | None

    @contextmanager
    def connect(self) -> Iterator[sqlite3.Connection]:
        """As immutable, so that no lock or journal is written beside it."""
        path: Path = self.unzipped.path / "database" if self.unzipped else self.file.path
        address = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
        try:
            with closing(sqlite3.connect(address, uri=True, check_same_thread=False)) as connection:
                connection.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
                connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_CELL_BYTES)
                connection.execute("PRAGMA trusted_schema = off")
                connection.execute("PRAGMA cell_size_check = on")
                connection.text_factory = _decoded
                yield connection
        except (sqlite3.Error, UnicodeError) as error:
            raise ExtractError(
                f"{self.file.label} cannot be read as a database ({error}). "
                "Copy or export it again."
            ) from None

    def sheet(
        self, connection: sqlite3.Connection, table: str, geometry: str | None, crs: str | None
    ) -> Sheet | Unread:
        columns = connection.execute(f"PRAGMA table_info({identifier(table)})").fetchall()
        shapes = [name for _, name, *_ in columns if name.lower() == geometry]
        plain = [
            name for _, name, kind, *_ in columns if name not in shapes and kind.upper() != "BLOB"
        ]
        if not any(name.strip() for name in plain):
            return Unread(self.file, table, "it has no columns of text or numbers")
        query = f"SELECT {', '.join(map(identifier, plain + shapes))} FROM {identifier(table)}"

        def column(rows: Sequence[Sequence[Any]], index: int) -> pa.Array:
            values = [row[index] for row in rows]
            if index < len(plain) or not any(isinstance(value, bytes) for value in values):
                return column_of(values)
            return wkt.from_binary(list(map(_as_wkb, values)))

        def runs() -> Iterator[Run]:
            with self.connect() as reading:
                cursor = reading.execute(query)
                while rows := cursor.fetchmany(BLOCK_ROWS):
                    yield len(rows), partial(column, rows)

        return sheet_of_records(self.file, plain + [GEOMETRY] * len(shapes), runs, table, crs)


def _check_is_whole(file: ExtractFile) -> None:
    with file.open() as stream:
        header = stream.read(100)
    check_whole(file.label, file.size, 100)

    page_bytes, changes, pages, counted_at = struct.unpack(">16xH6xII60xI4x", header)
    if changes == counted_at:  # else the page count is stale
        check_whole(file.label, file.size, pages * (65_536 if page_bytes == 1 else page_bytes))

    for part in file.parts:
        with part.open() as stream:
            is_live = any(stream.read(8))
        if is_live and not part.label.endswith("-shm"):
            raise ExtractError(
                f"{file.label} has changes that are still in {part.name}. Close the program that "
                "has it open, or open and close it once, and then copy it again."
            )


def _geometries(
    connection: sqlite3.Connection, stored: set[str]
) -> dict[str, tuple[str, str | None]]:
    found = {}
    for tables, query in _CATALOGUES.items():
        if not stored.issuperset(tables):
            continue
        with suppress(sqlite3.OperationalError):  # a catalogue of some other shape
            for table, column, authority, code, definition in connection.execute(query):
                if str(authority).upper() in ("EPSG", "ESRI"):
                    definition = f"{authority}:{code}".upper()
                is_stated = definition and "undefined" not in str(definition)[:40].lower()
                crs = str(definition) if is_stated else None
                found[str(table).lower()] = (str(column).lower(), crs)
    return found


def _as_wkb(blob: Any) -> bytes | None:
    """GeoPackage and SpatiaLite each wrap WKB in a header of their own."""
    if not isinstance(blob, bytes):
        return None
    if blob.startswith(b"GP") and len(blob) > 8:
        return blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]
    if blob[:2] == b"\0\1" and blob[38:39] == b"|" and blob.endswith(b"\xfe"):
        with suppress(struct.error, IndexError):
            return _from_spatialite(bytearray(b"\1" + blob[39:-1]))
    return blob


def _from_spatialite(body: bytearray) -> bytes:
    """It marks each part of a collection where WKB gives the part's byte order."""

    def number(position: int) -> int:
        return int(struct.unpack_from("<I", body, position)[0])

    position = 9
    for _ in range(number(5) if number(1) % 1000 > 3 else 0):
        extra, kind = divmod(number(position + 1), 1000)
        body[position], point_bytes = 1, (16, 24, 24, 32)[extra]
        position += 5
        if kind == 1:
            position += point_bytes
            continue

        rings, position = (number(position), position + 4) if kind == 3 else (1, position)
        for _ in range(rings):
            position += 4 + number(position) * point_bytes
    return bytes(body)


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")
