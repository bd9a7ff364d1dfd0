"""Each export is read back by a library that did not write it, and compared with the views."""

import csv
import json
import sqlite3
from contextlib import closing

import duckdb
import pyarrow.parquet as pq
import pytest
import shapely
from python_calamine import CalamineWorkbook

from pavecast import open_release
from tests.compatibility.archives import unpack
from tests.projects import pavecast, rows
from tests.releases import AWKWARD, REASON, TREATMENT, edited


def exported(project, path, *options):
    result = pavecast("export", project, "--to", path, *options)
    assert result.code == 0, result.err
    return path


def geojson_features(path):
    features = json.loads(path.read_text("utf-8"))["features"]
    return [
        each["properties"]
        | {"shape": each["geometry"] and shapely.geometry.shape(each["geometry"])}
        for each in features
    ]


def geopackage_features(path):
    """By SQLite and the format's own header, without GDAL."""
    with closing(sqlite3.connect(path)) as db:
        db.row_factory = sqlite3.Row
        table, column, system = db.execute(
            "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns"
        ).fetchone()
        assert system == 4326
        found = [dict(row) for row in db.execute(f"SELECT * FROM {table}")]

    def shape(blob):
        return shapely.from_wkb(blob[8 + 32 * (blob[3] >> 1 & 1) :])

    return [row | {"shape": row[column] and shape(row[column])} for row in found]


GIS = {"geojson": geojson_features, "gpkg": geopackage_features}


def test_a_database_stands_alone_and_holds_every_view(awkward, tmp_path):
    copy = edited(awkward, tmp_path / "project")
    path = exported(copy, tmp_path / "out" / "roads.duckdb")
    copy.rename(tmp_path / "moved")

    with open_release(awkward) as release, duckdb.connect(path, read_only=True) as db:
        for view in release.views:
            query = f"SELECT count(*), bit_xor(hash(rows::VARCHAR)) FROM {view} AS rows"
            assert db.execute(query).fetchall() == release.execute(query).fetchall(), view


def test_a_database_of_one_network_holds_nothing_of_the_others(demo_project, tmp_path):
    path = exported(demo_project, tmp_path / "roads.duckdb", "--network", "ltpp")

    with duckdb.connect(path, read_only=True) as db:
        query = "SELECT network FROM sections UNION SELECT network FROM history_models"
        assert db.execute(query).fetchall() == [("ltpp",)]


@pytest.mark.parametrize("suffix", GIS)
def test_a_gis_file_has_each_section_s_shape_condition_life_and_work(awkward, tmp_path, suffix):
    features = GIS[suffix](exported(awkward, tmp_path / f"roads.{suffix}"))
    expected = rows(
        awkward,
        """
        SELECT section_id, geometry, pci, remaining_life_yr, rank, mean
        FROM sections JOIN priorities USING (section_id)
        JOIN (SELECT section_id, arg_max(pci, survey_date) AS pci FROM surveys GROUP BY ALL)
            USING (section_id)
        JOIN (FROM forecasts WHERE measure = 'pci' AND year = 2030) USING (section_id)
        """,
    )
    found = {each["section_id"]: each for each in features}

    assert len(features) == len(expected) == 100
    for section, geometry, *values in expected:
        feature = found[section]
        assert [feature[key] for key in ("pci", "remaining_life_yr", "rank", "pci_2030")] == values
        assert feature["shape"].equals_exact(shapely.from_wkt(geometry), 1e-12)
        assert feature["simulated"]
    planned = [found["=1+1"][f"plan_{key}"] for key in ("year", "treatment", "cost", "reason")]
    assert planned == [2027, TREATMENT, 123_456, REASON]
    assert set(AWKWARD) < set(found)


@pytest.mark.parametrize("suffix", GIS)
def test_columns_of_any_name_and_rows_of_any_shape_are_kept(awkward, tmp_path, suffix):
    shapes = (
        "CASE section_id WHEN '0012' THEN NULL WHEN '=1+1' "
        "THEN 'MULTILINESTRING ((0 0, 1 1), (2 2, 3 3))' ELSE geometry END AS geometry"
    )
    own = f"SELECT * REPLACE ({shapes}), 'a' AS fid, 'b' AS geom, 'c' AS Rank FROM rows"
    project = edited(awkward, tmp_path / "project", sections=own)

    features = GIS[suffix](exported(project, tmp_path / f"roads.{suffix}"))

    found = {each["section_id"]: each for each in features}
    assert found["0012"]["shape"] is None
    assert len(found["=1+1"]["shape"].geoms) == 2
    assert {(each["fid"], each["geom"], each["Rank_1"]) for each in features} == {("a", "b", "c")}


def test_a_view_of_sections_takes_their_geometry(awkward, tmp_path):
    features = geojson_features(exported(awkward, tmp_path / "a.geojson", "--view", "programme"))

    assert {each["section_id"]: each["shape"].geom_type for each in features} == {
        "=1+1": "LineString",
        "0012": "LineString",
    }


def test_a_query_reads_back_from_every_format(awkward, tmp_path):
    sql = "SELECT section_id, begin_km FROM sections WHERE route LIKE '<%' ORDER BY 2 LIMIT 6"
    expected = rows(awkward, sql)

    def written(suffix):
        return exported(awkward, tmp_path / f"rows.{suffix}", "--query", sql)

    assert [name for name, _ in expected] == AWKWARD
    for records in (
        json.loads(written("json").read_text()),
        pq.read_table(written("parquet")).to_pylist(),
    ):
        assert [tuple(row.values()) for row in records] == expected
    with duckdb.connect(written("duckdb"), read_only=True) as db:
        assert db.execute("FROM query").fetchall() == expected
    cells = CalamineWorkbook.from_path(written("xlsx")).get_sheet_by_index(0).to_python()
    assert list(map(tuple, cells[1:])) == expected
    with written("csv").open(encoding="utf-8") as file:
        lines = list(csv.reader(file))[1:]
    assert [(name, float(km)) for name, km in lines] == [
        ("'=1+1" if name == "=1+1" else name, km) for name, km in expected
    ]


@pytest.mark.parametrize("suffix", ["xlsx", "geojson", "gpkg"])
def test_the_same_release_gives_the_same_bytes(awkward, tmp_path, suffix):
    first, again = (exported(awkward, tmp_path / name / f"a.{suffix}") for name in "12")

    assert first.read_bytes() == again.read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--to", "a.csv"], "With --view or --query, it may also end in .csv"),
        (["--to", "a.xlsx", "--network", "north"], "has no network north. It has mto."),
        (["--to", "a.csv", "--view", "forecast"], "There is no view forecast."),
        (["--to", "a.csv", "--query", "DROP VIEW sections"], "can only be read"),
        (["--to", "a.gpkg", "--view", "models"], "There is no geometry"),
        (["--to", "a.gpkg", "--units", "us"], "All else stays in SI"),
        (["--to", "a.csv", "--view", "models", "--curves", "points"], "Give only one"),
        (["--to", "new", "--curves", "points", "--by", "colour"], "no column colour"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(awkward, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    result = pavecast("export", awkward, *options)

    assert (result.code, message in result.err) == (2, True), result.err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_release_of_the_first_format_is_exported_and_explored(tmp_path):
    project = unpack("format1-mto", tmp_path / "project")
    ((ranked,),) = rows(project, "SELECT count(*) FROM priorities")

    book = CalamineWorkbook.from_path(exported(project, tmp_path / "a.xlsx"))
    curves = exported(project, tmp_path / "a.csv", "--curves", "points")

    assert book.get_sheet_by_name("Priorities").height == ranked + 1
    assert ",pci," in curves.read_text()
    assert "no geometry" in pavecast("export", project, "--to", tmp_path / "a.gpkg").err
    assert pavecast("explore", project).code == 0
