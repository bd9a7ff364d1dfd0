"""The roads' geometry, as runs of points that are few enough to draw at once."""

from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from pavecast.explore.packing import Packer
from pavecast.export.geometry import read_shapes
from pavecast.export.network import NetworkViews

MOST_POINTS = 300_000
_DECIMALS = 6  # of a degree: about 0.1 m
_TOLERANCES = 2e-6 * 3.0 ** np.arange(12)


def pack_shapes(network: NetworkViews, packer: Packer) -> dict[str, Any] | None:
    """A part's `dimension` is 0 for a point, 1 for a line, and 2 for an area's outline."""
    if "geometry" not in network.db.columns("sections"):
        return None
    rows = network.table(
        "SELECT road, geometry FROM roads JOIN sections USING (section_id) ORDER BY place"
    )
    parts, road = _single(read_shapes(rows["geometry"].to_pylist()), rows["road"].to_numpy())
    if not len(parts):
        return None

    parts, road = _lines_joined(parts, road)
    dimension = shapely.get_dimensions(parts)
    parts = np.where(dimension == 2, shapely.get_exterior_ring(parts), parts)
    for tolerance in _TOLERANCES:
        parts = shapely.simplify(parts, tolerance)
        if shapely.get_num_coordinates(parts).sum() <= max(MOST_POINTS, 5 * len(parts)):
            break

    longitude, latitude = shapely.get_coordinates(parts).T
    if np.ptp(longitude % 360) < np.ptp(longitude) - 1:  # the network crosses the 180th meridian
        longitude = longitude % 360
    counts = shapely.get_num_coordinates(parts)
    points = pa.table({"longitude": longitude, "latitude": latitude})
    return {
        "parts": packer.table(pa.table({"road": road, "dimension": dimension, "points": counts})),
        "points": packer.table(points, dict.fromkeys(points.column_names, _DECIMALS)),
    }


def _single(shapes: np.ndarray, road: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    while True:
        shapes, source = shapely.get_parts(shapes, return_index=True)
        road = road[source]
        if not (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
            drawn = ~shapely.is_empty(shapes)
            return shapes[drawn], road[drawn]


def _lines_joined(parts: np.ndarray, road: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    is_line = (shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)
    if not is_line.any():
        return parts, road

    owners, group = np.unique(road[is_line], return_inverse=True)
    merged = shapely.line_merge(shapely.multilinestrings(parts[is_line], indices=group))
    lines, owners = _single(merged, owners)
    return np.r_[parts[~is_line], lines], np.r_[road[~is_line], owners]
