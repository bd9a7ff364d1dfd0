"""Geometry read from GeoJSON, and its length, against shapely's own writer and PROJ's geodesics."""

import pyarrow as pa
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from pavecast.ingest.raw.geometry.measuring import lengths_km
from pavecast.ingest.raw.geometry.positions import to_lon_lat

POSITIONS = st.tuples(st.floats(-180, 180), st.floats(1, 89))
LINES = st.lists(POSITIONS, min_size=2, max_size=4)
SHAPES = st.one_of(
    POSITIONS.map(shapely.Point),
    LINES.map(shapely.LineString),
    st.lists(LINES, min_size=1, max_size=3).map(shapely.MultiLineString),
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(SHAPES, min_size=1, max_size=4))
def test_each_shape_keeps_its_place_and_its_own_length_whatever_its_neighbours(shapes):
    reasons = {}
    texts = to_lon_lat(pa.array(shapely.to_geojson(shapes)), "shape", None, None, reasons)
    found = shapely.from_wkt(texts.to_pylist())

    assert not reasons
    assert shapely.equals_exact(found, shapes, 1e-7).all()
    expected = [pyproj.Geod(ellps="WGS84").geometry_length(shape) / 1000 for shape in found]
    assert lengths_km(found) == pytest.approx(expected)
