"""Read shapefiles, dBASE tables and file geodatabases, through GDAL.

GDAL picks a driver by a file's name and contents, and some of its drivers follow links. So it is
shown only a private folder, whose files have fixed names and have proved to be what those say. It
also reads a truncated file as far as it goes, so each one's length is checked first.
"""

from __future__ import annotations

import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts import wkt
from pavecast.ingest.extracts.discovery import ExtractFile
from pavecast.ingest.extracts.limits import check_rows, check_tables, check_whole
from pavecast.ingest.extracts.private import PrivateFolder
from pavecast.ingest.extracts.records import BLOCK_ROWS, Run, column_of, sheet_of_records
from pavecast.ingest.extracts.sheet import GEOMETRY, Sheet, Unread

_SHAPE_MAGIC = b"\0\0\x27\x0a"
_DBASE_VERSIONS = b"\x03\x04\x05\x30\x31\x32\x83\x8b\xf5"
_GDB_PART = re.compile(r"a[0-9a-f]{8}\.gdb(table|tablx)")
_GDB_VERSIONS = (b"\3\0\0\0", b"\4\0\0\0")
_GDB_CATALOGUE = "a00000001.gdbtable"
_SAMPLE_BYTES = 1 << 20


def open_shapefile(file: ExtractFile, encoding: str | None) -> Sheet | Unread:
    """A `.shp` with its parts, or a `.dbf` on its own."""
    parts = {part.suffix: part for part in (*file.parts, file)}
    needed = (".shp", ".shx", ".dbf") if file.suffix == ".shp" else (".dbf",)
    if absent := [suffix for suffix in needed if suffix not in parts]:
        raise ExtractError(
            f"{file.label} has no {' or '.join(absent)} file beside it. A shapefile is several "
            "files of one name: copy them all."
        )

    rows = _dbase_rows(parts[".dbf"])
    if file.suffix == ".shp":
        _shape_bytes(parts[".shp"])
        if (shapes := (_shape_bytes(parts[".shx"]) - 100) // 8) != rows:
            raise ExtractError(
                f"{file.label} has {shapes:,} shapes, and its .dbf has {rows:,} rows, so they do "
                "not belong together. Export it again."
            )

    shown = {f"layer{suffix}": parts[suffix] for suffix in (*needed, ".cpg") if suffix in parts}
    if ".cpg" in parts:
        encoding = None
    elif _is_utf8(parts[".dbf"]):
        encoding = "UTF-8"

    crs = _start(parts[".prj"]).decode("utf-8-sig", "replace").strip() if ".prj" in parts else None
    source = _Source(file, PrivateFolder(shown), f"layer{file.suffix}", encoding)
    return source.sheet(None, crs or None)


def open_geodatabase(file: ExtractFile) -> list[Sheet | Unread]:
    import pyogrio

    parts = {
        part.name.lower(): part for part in file.parts if _GDB_PART.fullmatch(part.name.lower())
    }
    if _GDB_CATALOGUE not in parts:
        raise ExtractError(f"{file.label} lacks {_GDB_CATALOGUE}. Copy the whole folder again.")
    for name, part in parts.items():
        if name.endswith("table"):
            _check_gdb_table(file, part, parts.get(name.replace("table", "tablx")))

    folder = PrivateFolder({f"layers.gdb/{name}": part for name, part in parts.items()})
    source = _Source(file, folder, "layers.gdb")
    with source.reading() as path:
        layers = [str(name) for name, _ in pyogrio.list_layers(path)]
        (listed,) = pyogrio.raw.read(path, "GDB_SystemCatalog", columns=["Name"])[3]
    check_tables(file.label, len(layers))

    lost = sorted(name for name in set(listed) - {None, *layers} if not name.startswith("GDB_"))
    reason = "its files are missing, or it is compressed or no table"
    return [
        *(source.sheet(name, None) for name in sorted(layers)),
        *(Unread(file, name, reason) for name in lost),
    ]


@dataclass(frozen=True)
class _Source:
    file: ExtractFile
    folder: PrivateFolder
    name: str
    encoding: str | None = None

    @contextmanager
    def reading(self) -> Iterator[str]:
        path = str(self.folder.path / self.name)
        try:
            with warnings.catch_warnings(action="ignore"):  # of heights and measures, not needed
                yield path
        except (RuntimeError, ValueError, LookupError) as error:
            cause = str(error).replace(path, self.file.name).partition("; It might help")[0]
            raise ExtractError(
                f"{self.file.label} cannot be read ({cause[:200].rstrip('.')}). "
                "Copy or export it again."
            ) from None

    def sheet(self, layer: str | None, crs: str | None) -> Sheet | Unread:
        import pyogrio

        label = self.file.label_of(layer)
        with self.reading() as path:
            info = pyogrio.read_info(path, layer, self.encoding)
        check_rows(label, info["features"])

        kinds = zip(info["fields"], info["ogr_types"], strict=True)
        names = [str(name) for name, kind in kinds if kind != "OFTBinary"]
        if not names:
            return Unread(self.file, layer, "it has no columns of text or numbers")

        def read(**what: Any) -> Any:
            with self.reading() as path:
                return pyogrio.raw.read(path, layer, self.encoding, force_2d=True, **what)

        def runs() -> Iterator[Run]:
            fields = read(columns=names, read_geometry=False, datetime_as_string=True)[3]
            count = len(fields[0])
            if layer and count != info["features"]:  # a shapefile also counts its deleted rows
                raise ExtractError(
                    f"{label} should have {info['features']:,} rows, and {count:,} can be read. "
                    "Copy or export it again."
                )

            @cache
            def shapes() -> np.ndarray:
                return read(columns=[])[2]

            def column(rows: slice, index: int) -> pa.Array:
                if index == len(names):
                    return wkt.from_binary(shapes()[rows])
                return column_of(fields[index][rows])

            for start in range(0, count, BLOCK_ROWS):
                end = min(start + BLOCK_ROWS, count)
                yield end - start, partial(column, slice(start, end))

        headers = [*names, GEOMETRY] if info["geometry_type"] else names
        return sheet_of_records(self.file, headers, runs, layer, crs or info["crs"])


def _start(file: ExtractFile, size: int = _SAMPLE_BYTES) -> bytes:
    with file.open() as stream:
        return stream.read(size)


def _header(file: ExtractFile, size: int, magic: tuple[bytes, ...], kind: str) -> bytes:
    header = _start(file, size)
    if header and not header.startswith(magic):
        raise ExtractError(f"{file.label} is not {kind}, whatever its name says. Export it again.")
    check_whole(file.label, len(header), size)
    return header


def _shape_bytes(file: ExtractFile) -> int:
    header = _header(file, 100, (_SHAPE_MAGIC,), "part of a shapefile")
    size = 2 * int.from_bytes(header[24:28], "big")
    check_whole(file.label, file.size, size)
    return size


def _dbase_rows(file: ExtractFile) -> int:
    header = _header(file, 32, tuple(bytes([one]) for one in _DBASE_VERSIONS), "a dBASE table")
    rows, header_bytes, row_bytes = struct.unpack("<4xIHH20x", header)
    check_rows(file.label, rows)
    check_whole(file.label, file.size, header_bytes + rows * row_bytes)
    return int(rows)


def _is_utf8(table: ExtractFile) -> bool:
    """Many programs write UTF-8 and do not say so. Other code pages are rarely valid as it."""
    sample = _start(table)
    text = sample[int.from_bytes(sample[8:10], "little") :].decode(errors="replace")[:-1]
    return not text.isascii() and "\ufffd" not in text


def _check_gdb_table(file: ExtractFile, table: ExtractFile, index: ExtractFile | None) -> None:
    header = _header(table, 40, _GDB_VERSIONS, "part of a geodatabase")
    size, fields_at = struct.unpack("<24xQQ", header)
    check_whole(table.label, table.size, max(size, fields_at))
    if index is None:
        raise ExtractError(
            f"{table.label} has no .gdbtablx beside it. Copy the whole folder again."
        )

    pages, offset_bytes = struct.unpack("<4xI4xI", _header(index, 16, _GDB_VERSIONS, "an index"))
    check_whole(index.label, index.size, 16 + pages * 1024 * offset_bytes)

    # GDAL hands PROJ each coordinate system, which stands with the fields or in a small catalogue.
    with table.open() as stream:
        stream.seek(fields_at)
        described = stream.read(_SAMPLE_BYTES).replace(b"\0", b"")
    if re.search(rb"(?i)PARAMETERFILE\s*[\[(]|\+init\s*=", described):
        raise ExtractError(
            f"{file.label} has a coordinate system that names another file. Export it in EPSG:4326."
        )
