import math

import pytest
import shapely

from pavecast.ingest.contracts.rejects import check_rejects
from tests.pipeline.ingest.raw.extracts import ONE_SURVEY, read

# On WGS 84, a hundredth of a degree along the equator, and along a meridian from it.
EAST_KM, NORTH_KM = 1.113195, 1.105743


def geometry_of(cells, mapping='"shape"', header="shape"):
    rows = "".join(f"S{number}|2020|50|{cell}\n" for number, cell in enumerate(cells))
    tables = read(
        {"surveys.csv": f"section_id|survey_date|pci|{header}\n{rows}"},
        f"tables.surveys.columns.geometry = {mapping}",
    )
    return tables, [text for (text,) in tables.rows("SELECT geometry FROM sections")]


def test_every_spelling_of_a_line_gives_the_same_wkt():
    line = "LINESTRING (-123.1 49.2, -123.2 49.3)"
    cells = [
        line,
        "linestring zm(-123.1 49.2 5 0,-123.2 49.3 5 1)",
        f"SRID=4326;{line}",
        '{"coordinates": [[-123.1, 49.2, 0, null], [-123.2, 49.3, 0, 1]], "type": "LineString"}',
        "[[-123.1, 49.2], [-123.2, 49.3]]",
        "-123.1,49.2,0 -123.2,49.3,0",
        "-123,1 49,2; -123,2 49,3",
        shapely.from_wkt(line).wkb_hex,
    ]

    assert geometry_of(cells)[1] == [line] * len(cells)


@pytest.mark.parametrize(
    ("cell", "header", "axes", "expected"),
    [
        ("49.2, -123.1", "shape", "", "POINT (-123.1 49.2)"),
        ("(48.1, 11.5)", "lat_lon", "", "POINT (11.5 48.1)"),
        ("48.1, 11.5", "shape", ', axes = "yx"', "POINT (11.5 48.1)"),
        ("48.1, 11.5", "shape", "", None),
    ],
)
def test_the_latitude_is_found_from_evidence_and_never_guessed(cell, header, axes, expected):
    tables, found = geometry_of([cell], f'{{ from = "{header}"{axes} }}', header)

    assert found == [expected]
    assert ("`axes" in tables.findings().get("own_column", "")) == (expected is None)


def test_columns_of_coordinates_are_joined():
    mapping = '{ join = ["LAT", "LON"] }'
    assert geometry_of(["32.6|-83.4", "|"], mapping, "LAT|LON")[1] == ["POINT (-83.4 32.6)", None]


def test_projected_coordinates_are_put_on_the_earth():
    # UTM zone 33 has its false origin on the equator, at 15 degrees east.
    cells = ["POINT (500000 0)", "SRID=32632;POINT (500000 0)"]
    found = geometry_of(cells, '{ from = "shape", crs = "EPSG:32633" }')[1]

    assert found == ["POINT (15 0)", "POINT (9 0)"]


def test_bad_geometry_costs_its_cell_and_never_the_network():
    cells = ["POINT (1 2)", "POINT (0 0)", "POINT (754932 2961325)", "LINESTRING (1 2", "{]", "[]"]
    tables, found = geometry_of(
        [*cells, "CIRCULARSTRING (0 0, 1 1, 2 0)"], '{ from = "shape", axes = "xy" }'
    )

    assert found == ["POINT (1 2)", *[None] * 6]
    assert [line for line, *_ in tables.rejects()] == [3, 4, 5, 6, 8]
    assert not any(result.blocks for result in check_rejects(tables, "surveys", 0))


def test_length_comes_from_geometry_only_where_none_is_given():
    sections = (
        "section_id;length_km;geometry\n"
        "A;;LINESTRING (1 0, 1.01 0, 1.01 0.01)\n"
        "given;3.65;LINESTRING (1 0, 1.01 0)\n"
        "pieces;;LINESTRING (1 0, 1.006 0)\npieces;;LINESTRING (1.004 0, 1.01 0)\n"
        "point;;POINT (1 1)\n"
        "strip;;POLYGON ((1 0, 1.01 0, 1.01 0.0001, 1 0.0001, 1 0))\n"
    )
    tables = read(ONE_SURVEY | {"sections.csv": sections})

    lengths = [length for (length,) in tables.rows("SELECT length_km FROM sections")]
    assert lengths == pytest.approx([EAST_KM + NORTH_KM, 3.65, EAST_KM, None, EAST_KM], abs=2e-6)
    assert "3.28 times" in tables.findings()["length_against_geometry"]


def test_located_rows_give_each_section_its_own_stretch_of_the_latest_line():
    surveys = (
        "route;begin_km;end_km;survey_date;pci;geometry\n"
        "R;4;0;2020;50;LINESTRING (1.04 1, 1 1)\n"
        "R;0;3;2021;50;LINESTRING (1 2, 1.03 2)\n"
    )

    assert read({"surveys.csv": surveys}).rows("SELECT end_km, geometry FROM sections") == [
        (3, "LINESTRING (1 2, 1.03 2)"),
        (4, "LINESTRING (1.04 1, 1.03 1)"),
    ]


def test_a_towns_neighbouring_blocks_mostly_share_a_site():
    # 60 by 60 blocks of 100 m, at a latitude where a degree east is half a degree north.
    step = 0.1 / 111.2
    blocks = [(east, north) for east in range(60) for north in range(60)]
    cells = [f"POINT ({10 + 2 * step * east} {60 + step * north})" for east, north in blocks]
    tables, _ = geometry_of(cells)

    by_id = dict(tables.rows("SELECT section_id, site_id FROM sections"))
    sites = {block: by_id[f"S{number}"] for number, block in enumerate(blocks)}
    for east, north in ((1, 0), (0, 1)):
        parted = sum(
            sites.get((x + east, y + north), sites[x, y]) != sites[x, y] for x, y in blocks
        )
        assert math.isclose(parted / len(blocks), 0.1, abs_tol=0.02)
    assert 40 <= len(set(sites.values())) <= 49


def test_lanes_and_width_come_from_the_latest_survey_and_stay_with_each():
    surveys = (
        "section_id,survey_date,pci,lanes,width_m (ft)\n"
        "A,2019,50,2,25\nA,2020,50,4,50\nA,2021,9,-9,\n"
    )
    tables = read({"surveys.csv": surveys})

    assert tables.rows("SELECT lanes, width_m FROM sections") == [(4, 15.24)]
    assert tables.rows("SELECT lanes FROM surveys") == [(2,), (4,), (None,)]
    assert not any(result.blocks for result in check_rejects(tables, "surveys", 0))


def test_an_agencys_own_column_of_the_same_name_passes_through():
    tables = read(
        {
            "sections.csv": "section_id,lanes,geometry\nA,two,curve\n",
            "surveys.csv": "section_id,survey_date,pci,width_m\nA,2020,50,narrow\n",
        }
    )

    own = "SELECT lanes, geometry, width_m, sections_lanes, sections_geometry FROM sections"
    assert tables.rows(own) == [(None, None, None, "two", "curve")]
    assert tables.rows("SELECT width_m FROM surveys") == [("narrow",)]
    assert tables.rejects() == []
