"""Read cells of WKT, WKB, GeoJSON or bare coordinates, and give WKT in longitude and latitude."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyproj
import shapely

from pavecast.ingest.extracts import wkt
from pavecast.ingest.raw.codes import Reasons

DECIMALS = 7  # about a centimetre

_SRID = re.compile(r"SRID=(\d+);", re.IGNORECASE)
_HEX = re.compile(r"(?:0x|\\x)?(0[01][0-9a-f]{40,})", re.IGNORECASE)
_NUMBER = r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?"
_COORDINATES = re.compile(r"[\d\s.,;|_()eE+-]+")
_TRIPLE = re.compile(rf"({_NUMBER},{_NUMBER}),{_NUMBER}")
_ACCOUNTANTS_MINUS = re.compile(r"\(([\d.]+)\)|(?<![\d.])([\d.]+)-(?![\d.])")
_AXIS_WORDS = {"yx": r"lat|north|(?<![a-z])y(?![a-z])", "xy": r"lon|lng|east|(?<![a-z])x(?![a-z])"}

# A definition can name grid and parameter files, which PROJ would open or fetch.
_NAMES_A_FILE = re.compile(
    r"(init|model)\s*=|\bfile\b|parameterfile|proj4_grids|grids\s*=(?!@null[\s\"])", re.IGNORECASE
)

_NOT_GEOMETRY = "not WKT, GeoJSON or coordinates"
_NOT_DEGREES = 'not in longitude and latitude; give the column its `crs`, such as "EPSG:2249"'
_EITHER_ORDER = 'either number may be the latitude; set `axes = "yx"` if it is first, else "xy"'


def to_lon_lat(
    texts: pa.Array, header: str, crs: str | None, axes: str | None, reasons: Reasons
) -> pa.Array:
    """Each text's geometry, or a null and a reason. A cell's own SRID comes before `crs`."""
    cells = texts.to_pylist()
    shapes, systems, is_bare = _shapes(cells, crs)
    for index in np.flatnonzero(shapely.is_missing(shapes) & np.asarray(texts.is_valid())):
        reasons[int(index)] = _NOT_GEOMETRY
    shapes[shapely.is_empty(shapes)] = None

    def refuse(rows: np.ndarray, reason: str) -> None:
        rows = rows & ~shapely.is_missing(shapes)
        reasons.update(dict.fromkeys(np.flatnonzero(rows).tolist(), reason))
        shapes[rows] = None

    refuse((shapely.bounds(shapes) == 0).all(axis=1), "0, 0 stands for no position")

    # WKT and GeoJSON put x first. People, and open-data portals, often put the latitude first.
    swapped = np.full(len(cells), axes == "yx")
    if not axes and is_bare.any():
        order = _order_of(shapes[is_bare], header)
        swapped = is_bare & (order == "yx")
        refuse(is_bare & (order is None), _EITHER_ORDER)
    shapes[swapped] = shapely.transform(shapes[swapped], np.fliplr)

    for system in set(systems) - {None}:
        rows = systems == system
        try:
            move = _transformer(system).transform
            shapes[rows] = shapely.transform(shapes[rows], move, interleaved=False)
        except ValueError as error:
            refuse(rows, str(error))

    refuse(~(np.abs(shapely.bounds(shapes)) <= (180, 90, 180, 90)).all(axis=1), _NOT_DEGREES)
    return as_wkt(shapes)


def as_wkt(shapes: np.ndarray) -> pa.Array:
    written = shapely.to_wkt(shapes, rounding_precision=DECIMALS, output_dimension=2)
    return pa.array(written, pa.string())


def _shapes(cells: Sequence[str | None], crs: str | None) -> tuple[np.ndarray, ...]:
    """Each cell's geometry as it is written, its coordinate system, and whether it is bare."""
    as_text, as_binary = np.full(len(cells), None), np.full(len(cells), None)
    systems, is_bare = np.full(len(cells), crs, dtype=object), np.zeros(len(cells), dtype=bool)

    for index, cell in enumerate(cells):
        if cell is None:
            continue
        cell = cell.replace("\u2212", "-")
        if srid := _SRID.match(cell):
            systems[index] = f"EPSG:{srid[1]}" if int(srid[1]) else crs
            cell = cell[srid.end() :]

        if cell[:1].isalpha():
            as_text[index] = None if wkt.is_exotic(cell) else cell
        elif cell[:1] in "{[":
            as_text[index] = _from_json(cell)
        elif binary := _HEX.fullmatch(cell):
            as_binary[index] = bytes.fromhex(binary[1]) if len(binary[1]) % 2 == 0 else None
        elif _COORDINATES.fullmatch(cell):
            as_text[index], is_bare[index] = _from_coordinates(cell), True

    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkt(as_text, on_invalid="ignore")
    binaries = np.flatnonzero(as_binary != None)  # noqa: E711
    shapes[binaries] = wkt.shapes_of(as_binary[binaries])
    for index in np.flatnonzero(shapely.get_srid(shapes) > 0).tolist():
        systems[index] = f"EPSG:{shapely.get_srid(shapes[index])}"
    return shapes, systems, is_bare


def _from_json(cell: str) -> str | None:
    try:
        shape: Any = json.loads(cell)
    except (ValueError, RecursionError):
        return None

    if isinstance(shape, list):
        depth = min(cell.replace(" ", "").find(cell.lstrip("[ ")[:1]), 3)
        shape = {
            "type": ("Point", "LineString", "MultiLineString")[depth - 1],
            "coordinates": shape,
        }
    return wkt.from_json(shape) or "POINT EMPTY"


def _from_coordinates(cell: str) -> str | None:
    """Two numbers are a point, and more are a line."""
    words = re.split(r"[\s;|_]+", cell)
    if all(map(_TRIPLE.fullmatch, words)):
        cell = _TRIPLE.sub(r"\1", cell)  # with heights, as in KML
    elif "." not in cell and len(words) > 1:
        cell = re.sub(r"(?<=\d),(?=\d)", ".", cell)

    cell = _ACCOUNTANTS_MINUS.sub(lambda match: f"-{match[1] or match[2]}", cell)
    numbers = re.findall(_NUMBER, cell)
    if not numbers or len(numbers) % 2:
        return None
    pairs = [f"{x} {y}" for x, y in zip(numbers[::2], numbers[1::2], strict=True)]
    return f"{'POINT' if len(pairs) == 1 else 'LINESTRING'} ({', '.join(pairs)})"


def _order_of(shapes: np.ndarray, header: str) -> str | None:
    """The values decide, as no latitude is over 90; then the header; then that they are joined."""
    coordinates = np.abs(shapely.get_coordinates(shapes))
    first, second = np.median(coordinates, axis=0) if len(coordinates) else (0, 0)
    if 90 < max(first, second) <= 180 and min(first, second) <= 90:
        return "xy" if first > second else "yx"

    found = {
        order: match.start()
        for order, words in _AXIS_WORDS.items()
        if (match := re.search(words, header.lower()))
    }
    if len(found) == 2:
        return min(found, key=found.__getitem__)
    return "xy" if " + " in header or max(first, second) > 180 else None


@cache
def _transformer(crs: str) -> pyproj.Transformer:
    # Else PROJ fetches datum grids wherever the environment allows it to.
    pyproj.network.set_network_enabled(False)
    if _NAMES_A_FILE.search(crs):
        raise ValueError("its coordinate system names another file; export it in EPSG:4326")
    try:
        return pyproj.Transformer.from_crs(pyproj.CRS(crs), "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(f"the coordinate system {crs[:60]!r} is not known") from None
