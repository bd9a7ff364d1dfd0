"""Put each section's pieces together, and measure its length on the ellipsoid and its centre."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyproj
import shapely
import shapely.ops

from pavecast.ingest.raw.geometry.positions import as_wkt
from pavecast_contracts.tables import SECTIONS

_WGS84 = pyproj.Geod(ellps="WGS84")
_BATCH_SECTIONS = 50_000
_LONGEST_KM = max(SECTIONS["length_km"].limits or ())


def measure_sections(pieces: pa.Table) -> pa.Table:
    """`section_id`, `geometry`, `length_km`, `lon` and `lat`, from pieces in order of section."""
    ids = pieces["section_id"].to_numpy()
    starts = np.flatnonzero(np.append(True, ids[1:] != ids[:-1]))[: len(ids)]
    edges = [0, *starts[_BATCH_SECTIONS::_BATCH_SECTIONS], len(ids)]
    return pa.concat_tables(_measure(pieces[start:end]) for start, end in pairwise(edges))


def _measure(pieces: pa.Table) -> pa.Table:
    shapes = shapely.from_wkt(pieces["geometry"].to_numpy())
    shares = np.clip([pieces["from_share"].to_numpy(), pieces["to_share"].to_numpy()], 0, 1)
    for index in np.flatnonzero(np.abs(shares[1] - shares[0]) < 1):
        shapes[index] = _stretch(shapes[index], *sorted(shares[:, index]))

    ids, starts, counts = np.unique(
        pieces["section_id"].to_numpy(), return_index=True, return_counts=True
    )
    whole = shapes[starts]
    for index in np.flatnonzero(counts > 1):
        whole[index] = _united(shapes[starts[index] : starts[index] + counts[index]])

    centres = shapely.centroid(whole)
    lengths = np.round(lengths_km(whole), 6)
    return pa.table(
        {
            "section_id": pa.array(ids, pa.string()),
            "geometry": as_wkt(whole),
            "length_km": pa.array(lengths, mask=~((lengths > 0) & (lengths <= _LONGEST_KM))),
            "lon": shapely.get_x(centres),
            "lat": shapely.get_y(centres),
        }
    )


def _stretch(shape: shapely.Geometry, start: float, end: float) -> shapely.Geometry:
    """Only a single line can be cut. Anything else stands whole for each of its sections."""
    line = shapely.line_merge(shape) if shape.geom_type == "MultiLineString" else shape
    if line.geom_type != "LineString" or not line.length:
        return shape
    return shapely.ops.substring(line, start, end, normalized=True)


def _united(shapes: np.ndarray) -> shapely.Geometry:
    """Road that two pieces both cover counts once."""
    united = shapely.union_all(shapely.make_valid(shapes))
    return shapely.line_merge(united) if united.geom_type == "MultiLineString" else united


def lengths_km(shapes: np.ndarray) -> np.ndarray:
    """A line's length, or that of the rectangle with a polygon's area and perimeter."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)  # a collection may hold multi-parts
    owners, dimensions = owners[inner], shapely.get_dimensions(parts)

    points, part = shapely.get_coordinates(parts[dimensions == 1], return_index=True)
    steps = _WGS84.inv(*points[:-1].T, *points[1:].T)[2] * (part[1:] == part[:-1])
    metres = np.zeros(len(shapes))
    np.add.at(metres, owners[dimensions == 1][part[1:]], steps)

    for polygon, owner in zip(parts[dimensions == 2], owners[dimensions == 2], strict=True):
        area, _ = _WGS84.geometry_area_perimeter(shapely.orient_polygons(polygon))
        perimeter = _WGS84.geometry_length(polygon.boundary)
        metres[owner] += (perimeter + np.sqrt(max(perimeter**2 - 16 * area, 0))) / 4
    return metres / 1000
