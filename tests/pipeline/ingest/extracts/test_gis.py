"""GIS files and databases, written by GDAL and SQLite, must read as the same table would in CSV."""

import json
import sqlite3
import struct
import warnings
from contextlib import closing

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts import geojson, limits
from pavecast.ingest.extracts.discovery import extract_files, list_files
from pavecast.ingest.extracts.opening import open_files
from pavecast_contracts.layouts import Source
from tests.pipeline.ingest.raw.extracts import ONE_SURVEY, read, read_folder, write, zipped

LINES = ["LINESTRING (-71.1 42.38, -71.1 42.39)", "LINESTRING (-71.2 42.3, -71.21 42.3)", None]
FIELDS = {
    "section_id": np.array(["0101", "Côte", "C"], dtype=object),
    "day": np.array(["2020-03-04", "2020-12-31", "2021-01-01"], dtype="datetime64[D]"),
    "pci": np.array([61.125, np.nan, 0]),
}
DRIVERS = {
    "shp": "ESRI Shapefile",
    "gpkg": "GPKG",
    "gdb": "OpenFileGDB",
    "geojson": "GeoJSON",
    "geojsonl": "GeoJSONSeq",
    "sqlite": "SQLite",
}
MAPPING = 'tables.surveys.columns.survey_date = "day"'


def export(folder, suffix, shapes=None, kind="LineString"):
    """The three streets, in state-plane feet."""
    if shapes is None:
        to_feet = pyproj.Transformer.from_crs(4326, 2249, always_xy=True).transform
        shapes = shapely.transform(shapely.from_wkt(LINES), to_feet, interleaved=False)
        shapes = shapely.to_wkb(shapes)

    path = folder / f"surveys.{suffix}"
    columns = list(FIELDS.values()), list(FIELDS)
    with warnings.catch_warnings(action="ignore"):  # of the types that GDAL chooses
        pyogrio.raw.write(
            path,
            shapes,
            *columns,
            layer="streets",
            driver=DRIVERS[suffix],
            geometry_type=kind,
            crs="EPSG:2249",
        )
    return path


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def opened(folder):
    found = open_files(list_files(folder), set())
    for sheet in found.sheets:
        list(sheet.read(range(len(sheet.header.names))))
    return found


def shapes_in(folder):
    (sheet,) = opened(folder).sheets
    index = sheet.find("{geometry}")
    return next(sheet.read([0, index])).cells[index].to_pylist()


@pytest.mark.parametrize(
    ("suffix", "given"),
    [
        *((suffix, "folder") for suffix in DRIVERS),
        *((suffix, "zip") for suffix in ("shp", "gdb", "gpkg")),
        *((suffix, "itself") for suffix in ("shp", "gdb")),
    ],
)
def test_each_format_gives_the_same_surveys_in_the_same_place(tmp_path, suffix, given):
    name = export(tmp_path, suffix).name
    before = contents(tmp_path)
    folder = write(tmp_path / "o'dd! #1?", before)
    path = folder / name
    write(tmp_path, {"export.zip": zipped({f"gis/{name}": before[name] for name in before})})
    extracts = {"folder": folder, "itself": path, "zip": tmp_path / "export.zip"}[given]

    tables = read_folder(extracts, MAPPING)

    assert tables.rows("SELECT section_id, survey_date, pci FROM surveys") == [
        ("0101", "2020-03-04", 61.125),
        ("C", "2021-01-01", 0),
        ("Côte", "2020-12-31", None),
    ]
    found = tables.rows("SELECT geometry, length_km FROM sections WHERE section_id = '0101'")
    drawn = shapely.get_coordinates(shapely.from_wkt(found[0][0]))
    assert drawn == pytest.approx(np.array([[-71.1, 42.38], [-71.1, 42.39]]), abs=1e-6)
    assert found[0][1] == pytest.approx(1.1108, abs=1e-4)
    assert tables.findings()["no_geometry"].startswith("1 of 3 sections")
    assert "unused_files" not in tables.findings()
    assert contents(folder) == before
    if given != "zip":
        assert len(extract_files(Source(), extracts)) == len(before)


@pytest.mark.parametrize("suffix", ["gpkg", "gdb"])
def test_an_arc_is_followed(tmp_path, suffix):
    half_circle = struct.pack("<BII", 1, 9, 1) + struct.pack("<BII6d", 1, 8, 3, 0, 0, 1, 1, 2, 0)
    export(tmp_path, suffix, np.array([half_circle] * 3, dtype=object), "MultiLineString")

    assert shapely.length(shapely.from_wkt(shapes_in(tmp_path))) == pytest.approx(np.pi, rel=1e-3)


def test_spatialites_own_geometry_is_read(tmp_path):
    part = b"i" + struct.pack("<II4d", 2, 2, 1, 2, 3, 4)
    blob = b"\0\1" + struct.pack("<I4d", 4326, 1, 2, 3, 4) + b"|" + struct.pack("<II", 5, 2)
    with closing(sqlite3.connect(export(tmp_path, "sqlite"))) as database, database:
        database.execute("UPDATE streets SET geometry = ?", [blob + part * 2 + b"\xfe"])

    assert set(shapes_in(tmp_path)) == {"MULTILINESTRING ((1 2, 3 4), (1 2, 3 4))"}


def test_a_databases_tables_are_read_or_named(tmp_path):
    with closing(sqlite3.connect(tmp_path / "roads.db")) as database:
        database.executescript(
            """
            CREATE TABLE surveys (section_id, survey_date, pci, photo BLOB);
            INSERT INTO surveys VALUES (9007199254740993, 2020, 50.5, x'00'), ('B', '2021', '7', 0);
            CREATE TABLE "sign""s" (id);
            CREATE VIEW works AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n)
            SELECT * FROM n;
            """
        )
    tables = read_folder(write(tmp_path, {"Thumbs.db": b"\xd0\xcf\x11\xe0", "a.pdf": "%PDF"}))

    assert tables.rows("SELECT section_id, pci FROM surveys") == [
        ("9007199254740993", 50.5),
        ("B", 7),
    ]
    for name in ('roads.db [sign"s]', "roads.db [works] (a view", "Thumbs.db (not", "a.pdf"):
        assert name in tables.findings()["unused_files"]


def test_a_database_with_unsaved_changes_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "roads.db")) as database:
        database.executescript("PRAGMA journal_mode = wal; CREATE TABLE surveys (pci)")
        with pytest.raises(ExtractError, match=r"still in roads\.db-wal"):
            opened(tmp_path)


def test_a_map_servers_answer_is_read_and_doubted_if_it_has_more():
    feature = {
        "attributes": {"section_id": "A", "survey_date": 1528588800000, "pci": 50},
        "geometry": {"paths": [[[0, 0, None], [111319.4908, 0, None]]]},
    }
    answer = {"spatialReference": {"wkid": 102100}, "features": [feature]}
    tables = read({"surveys.json": json.dumps(answer | {"exceededTransferLimit": True})})

    assert tables.rows("SELECT geometry FROM sections") == [("MULTILINESTRING ((0 0, 1 0))",)]
    assert tables.rows("SELECT survey_date FROM surveys") == [("2018-06-10",)]
    assert "probably cut off" in tables.findings()["cut_off"]


def test_a_named_file_in_an_unread_format_is_a_warning():
    tables = read(ONE_SURVEY | {"surveys_2021.mdb": "", "surveys_2022.json": '{"error": 400}'})
    assert "surveys_2021.mdb, surveys_2022.json" in tables.findings()["unreadable_files"]


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "gdb", "geojson", "sqlite"])
def test_a_file_cut_off_in_any_of_its_parts_is_refused(tmp_path, suffix):
    export(tmp_path, suffix)
    whole = contents(tmp_path)
    holds_data = (f".{suffix}", ".shx", ".dbf", ".gdbtable", ".gdbtablx")

    for name in [name for name in whole if name.endswith(holds_data)]:
        for kept in (20, len(whole[name]) // 2, len(whole[name]) - 40):
            write(tmp_path, {name: whole[name][:kept]})
            with pytest.raises(ExtractError, match=r"^surveys\..*(cut off|cannot be read)"):
                opened(tmp_path)
        write(tmp_path, {name: whole[name]})


def test_a_shapefile_needs_all_its_parts_and_they_must_agree(tmp_path):
    table = export(tmp_path, "shp").with_suffix(".dbf")
    content = table.read_bytes()

    table.write_bytes(content[:4] + struct.pack("<I", 2) + content[8:])
    with pytest.raises(ExtractError, match=r"3 shapes, and its \.dbf has 2 rows"):
        opened(tmp_path)

    table.unlink()
    with pytest.raises(ExtractError, match=r"has no \.dbf file"):
        opened(tmp_path)


def test_a_shapefile_that_states_no_system_or_code_page_takes_the_mappings(tmp_path):
    path = export(tmp_path, "shp")
    path.with_suffix(".prj").unlink()
    path.with_suffix(".cpg").unlink()
    own = '\ntables.surveys.columns.geometry = { from = "{geometry}", crs = "EPSG:2249" }'

    assert "give the column its `crs`" in read_folder(tmp_path, MAPPING).value(
        "SELECT reason FROM rejected_rows"
    )
    found = read_folder(tmp_path, MAPPING + own).rows("SELECT section_id, geometry FROM sections")
    assert found[-1] == ("Côte", LINES[1])


@pytest.mark.parametrize(
    "name", ["a.shp", "a.dbf", "a.gpkg", "a.geojson", "a.gdb/a00000001.gdbtable"]
)
def test_a_file_that_points_to_another_is_not_followed(tmp_path, name):
    other = write(tmp_path / "elsewhere", ONE_SURVEY) / "surveys.csv"
    pointer = (
        f'<OGRVRTDataSource><OGRVRTLayer name="surveys"><SrcDataSource>{other}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    names = ["a.shp", "a.shx", "a.dbf"] if name == "a.shp" else [name]

    with pytest.raises(ExtractError, match=r"is not|cannot be read as"):
        opened(write(tmp_path / "extracts", dict.fromkeys(names, pointer)))


def test_a_coordinate_system_that_names_a_file_is_not_followed(tmp_path):
    other = write(tmp_path, {"own": "<1> +proj=utm +zone=19 <>"}) / "own"
    (tmp_path / "extracts").mkdir()
    export(tmp_path / "extracts", "shp").with_suffix(".prj").write_text(f"+init={other}:1")

    tables = read_folder(tmp_path / "extracts", MAPPING)

    assert "names another file" in tables.value("SELECT reason FROM rejected_rows")


@pytest.mark.parametrize(
    ("suffix", "module", "limit"),
    [
        ("geojson", geojson, "MAX_JSON_BYTES"),
        ("shp", limits, "MAX_LAYER_ROWS"),
        ("gdb", limits, "MAX_LAYER_ROWS"),
        ("gdb", limits, "MAX_TABLES"),
        ("gpkg", limits, "MAX_TABLES"),
        ("sqlite", limits, "MAX_COLUMNS"),
    ],
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, suffix, module, limit):
    export(tmp_path, suffix)
    monkeypatch.setattr(module, limit, 0)

    with pytest.raises(ExtractError, match="and the limit is 0"):
        opened(tmp_path)
