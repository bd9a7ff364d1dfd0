"""Write geometry as WKT, whichever way a file holds it. Heights and measures are dropped."""

from __future__ import annotations

import io
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

# How deeply each kind nests its positions, in GeoJSON.
_DEPTHS = {
    "Point": 0,
    "MultiPoint": 1,
    "LineString": 1,
    "MultiLineString": 2,
    "Polygon": 2,
    "MultiPolygon": 3,
}
_ESRI_KINDS = {"points": "MultiPoint", "paths": "MultiLineString", "rings": "Polygon"}

UNREADABLE = "unreadable geometry"


def from_json(shape: Any) -> str:
    """A geometry or a feature of GeoJSON, or of Esri's JSON. Blank if it holds no position."""
    try:
        return _written(shape)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, RecursionError):
        return UNREADABLE


def _written(shape: Mapping[str, Any] | None) -> str:
    if not shape:
        return ""
    if "geometry" in shape:
        return _written(shape["geometry"])
    if "geometries" in shape:
        parts = ", ".join(filter(None, map(_written, shape["geometries"])))
        return parts and f"GEOMETRYCOLLECTION ({parts})"

    if "coordinates" in shape:
        kind, positions = shape["type"], shape["coordinates"]
    elif "x" in shape:
        kind, positions = "Point", None if shape["x"] is None else (shape["x"], shape["y"])
    else:
        (key,) = _ESRI_KINDS.keys() & shape.keys()
        kind, positions = _ESRI_KINDS[key], shape[key]

    if not positions:
        return ""
    return f"{kind.upper()} {_nested(positions if _DEPTHS[kind] else [positions], _DEPTHS[kind])}"


def _nested(positions: Any, depth: int) -> str:
    if depth <= 1:
        return f"({', '.join([f'{position[0]} {position[1]}' for position in positions])})"
    return f"({', '.join(_nested(part, depth - 1) for part in positions)})"


def is_exotic(text: str) -> bool:
    """Whether WKT has curves, which shapely refuses, or nests deeply enough to exhaust GEOS."""
    text = text.upper()
    return "CURVE" in text or "CIRC" in text or "SURFACE" in text or text.count("COLL") > 100


def from_binary(blobs: Sequence[bytes | None] | np.ndarray) -> pa.Array:
    """Geometries in WKB."""
    import shapely

    shapes = shapes_of(blobs)
    texts = shapely.to_wkt(shapes, rounding_precision=-1, output_dimension=2)
    texts[shapely.is_missing(shapes) & [bool(blob) for blob in blobs]] = UNREADABLE
    return pa.array(texts, pa.string())


def shapes_of(blobs: Sequence[bytes | None] | np.ndarray) -> np.ndarray:
    """WKB as shapely's geometries, with each arc as a run of chords. None where it is damaged."""
    import shapely

    items = np.empty(len(blobs), dtype=object)
    items[:] = blobs
    with np.errstate(invalid="ignore"):
        try:
            return shapely.from_wkb(items, on_invalid="ignore")
        except NotImplementedError:
            return shapely.from_wkb(_without_arcs(items), on_invalid="ignore")


def _without_arcs(blobs: np.ndarray) -> np.ndarray:
    """GDAL straightens what it reads, so these pass through a GeoPackage of our own, in memory."""
    import pyogrio

    with warnings.catch_warnings(action="ignore"):
        try:
            package = io.BytesIO()
            pyogrio.raw.write(
                package,
                blobs,
                [],
                [],
                layer="arcs",
                driver="GPKG",
                geometry_type="Unknown",
                SPATIAL_INDEX=False,
            )
            return pyogrio.raw.read(package.getvalue())[2]
        except RuntimeError:
            return np.full(len(blobs), None)
