"""Write tables that have a `geometry` column as GeoJSON (RFC 7946) or as a GeoPackage."""

import json
import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from pavecast.base.errors import PavecastError, UsageError
from pavecast.export.geometry import read_shapes
from pavecast.export.sheets import rows_of
from pavecast.export.text import distinct, json_value

logger = logging.getLogger(__name__)

_SEVERAL = {
    "Point": shapely.MultiPoint,
    "LineString": shapely.MultiLineString,
    "Polygon": shapely.MultiPolygon,
}

Layers = dict[str, tuple[pa.Table, np.ndarray]]


def write_gis(tables: Mapping[str, pa.Table], path: Path, created: str, label: str) -> None:
    """A row with no geometry is kept without one, so that it can still be joined and counted."""
    layers = {name: _with_shapes(table) for name, table in tables.items()}
    rows = sum(len(shapes) for _, shapes in layers.values())
    undrawn = sum(shapely.is_missing(shapes).sum() for _, shapes in layers.values())
    if rows and undrawn == rows:
        raise UsageError(
            "There is no geometry to write. Map `geometry` for the sections and run again, and "
            "select that column in a query. Or export .xlsx or .csv, to join in your GIS."
        )
    if undrawn:
        logger.warning("%s of %s rows have no geometry.", f"{undrawn:,}", f"{rows:,}")

    if path.suffix.lower() == ".gpkg":
        _write_geopackage(layers, path, created, label)
    else:
        _write_geojson(layers, path, label)


def _with_shapes(table: pa.Table) -> tuple[pa.Table, np.ndarray]:
    table = table.rename_columns(distinct(table.column_names, any_case=True))
    if "geometry" not in table.column_names:
        return table, np.full(len(table), None)
    return table.drop_columns("geometry"), read_shapes(table["geometry"].to_pylist())


def _write_geojson(layers: Layers, path: Path, label: str) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(
            f'{{"type": "FeatureCollection", "description": {json.dumps(label)}, "features": ['
        )
        separator = "\n"
        for table, shapes in layers.values():
            drawn = shapely.to_geojson(shapely.orient_polygons(shapes))
            for row, geometry in zip(rows_of(table.to_batches()), drawn, strict=True):
                values = dict(zip(table.column_names, map(json_value, row), strict=True))
                file.write(
                    f'{separator}{{"type": "Feature", "properties": '
                    f'{json.dumps(values, default=str)}, "geometry": {geometry or "null"}}}'
                )
                separator = ",\n"
        file.write("\n]}\n")


def _write_geopackage(layers: Layers, path: Path, created: str, label: str) -> None:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    # The file would otherwise hold the time at which it was written.
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": created.replace("Z", ".000Z")})
    try:
        for name, (table, shapes) in layers.items():
            kind, shapes = _of_one_kind(shapes)
            key, geometry = distinct([*table.column_names, "fid", "geom"], any_case=True)[-2:]
            drawn = pa.array(shapely.to_wkb(shapes), pa.binary())
            pyogrio.write_arrow(
                _storable(table).append_column(geometry, drawn),
                path,
                layer=f"network_{name}" if name.lower().startswith(("gpkg", "sqlite_")) else name,
                driver="GPKG",
                geometry_name=geometry,
                geometry_type=kind,
                crs="EPSG:4326",
                dataset_options={"VERSION": "1.2"},  # older programs warn of a later one
                layer_options={"FID": key, "GEOMETRY_NAME": geometry, "DESCRIPTION": label},
            )
    except (DataLayerError, DataSourceError) as error:
        raise PavecastError(f"{path.name} was not written: {error}") from None
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})


def _storable(table: pa.Table) -> pa.Table:
    """A GeoPackage has no type for a column of NULLs, for exact decimals, or for labels."""

    def stored(kind: pa.DataType) -> pa.DataType:
        if pa.types.is_null(kind) or pa.types.is_dictionary(kind):
            return pa.string()
        return pa.float64() if pa.types.is_decimal(kind) else kind

    return table.cast(pa.schema((each.name, stored(each.type)) for each in table.schema))


def _of_one_kind(shapes: np.ndarray) -> tuple[str, np.ndarray]:
    """Some programs open a layer only if its shapes are all single, or all of several parts."""
    kinds = {shape.geom_type for shape in shapes if shape is not None}
    if len(kinds) == 1:
        return kinds.pop(), shapes

    for single, several in _SEVERAL.items():
        if kinds == {single, f"Multi{single}"}:
            promoted = [
                several([shape]) if shape is not None and shape.geom_type == single else shape
                for shape in shapes
            ]
            return f"Multi{single}", np.array(promoted, dtype=object)
    return "Unknown", shapes
