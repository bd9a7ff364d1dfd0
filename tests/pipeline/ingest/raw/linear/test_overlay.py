"""Small linear networks, worked by hand, from files to tables."""

import json

import pytest

from pavecast.base.warehouse import Warehouse
from pavecast.ingest.raw.ingest import ingest
from pavecast_contracts.layouts import Source
from tests.pipeline.history.cycles.networks import rows

PLACE = "route,direction,begin_km,end_km"

FILES = {
    "surveys": f"""{PLACE},survey_date,iri_m_km,punchout_count,rut_mm,rater
        A,N,0,1,2024-06-01,1.5,9,3,
        A,N,1,2,2024-06-01,1.6,9,3,
        A,S,1,0,2024-06-01,1.7,9,3,
        A,N,3,4,2024-06-01,1.8,9,3,
        A,N,0,0.75,2023-06-01,1.0,6,2,
        A,N,0.75,2,2023-06-01,2.0,10,4,
        A,,0,1,2022-06-01,1.1,,,
        A,N,0,0.3,2021-06-01,1.0,,,kim
        A,N,0.3,0.6,2021-06-01,1.2,,,kim
        A,N,0.6,1.1,2021-06-01,1.4,,7,lee
        A,N,1.1,2,2021-06-01,1.3,,,lee
        A,N,3,3.3,2020-06-01,1.0,,,
        A,N,3.1,3.4,2020-06-01,1.0,,,
        A,N,3.5,3.5,2020-06-01,1.0,,,
        A,N,3,5,2019-06-01,1.9,,,
        A,N,2.98,4,2018-06-01,1.2,,,
    """,
    "works": f"""{PLACE},work_date,work_type,thickness_mm
        A,N,0,1.3,2010-05-01,overlay,50
        A,N,1.3,2,2010-06-01,overlay,80
        A,N,3,3.4,2011-05-01,overlay,40
        A,N,3.4,3.7,2011-05-09,overlay,60
        A,N,3,3.2,2014-05-01,overlay,45
        A,N,1.4,1.45,2015-05-01,maintenance,
        B,N,0,1,2016-05-01,overlay,30
    """,
    "traffic": f"""{PLACE},year,aadt
        A,,0,0.5,2024,1000
        A,,0.5,5,2024,3000
    """,
}


def read(folder, files, **linear):
    for table, text in files.items():
        (folder / f"{table}.csv").write_text("\n".join(text.split()))
    db = Warehouse()
    ingest(db, Source(layout="plain", linear=linear), folder)
    return db


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    return read(tmp_path_factory.mktemp("linear"), FILES, site_km=2)


def surveyed(db, year, column):
    sql = f"SELECT section_id, {column} FROM surveys WHERE year(survey_date) = {year}"
    return dict(rows(db, sql))


def test_sections_are_the_latest_limits_and_what_earlier_ones_add_beyond_slivers(db):
    assert rows(db, "SELECT section_id, length_km, site_id FROM sections") == [
        ("A_N_0.000-1.000", 1, "A:0"),
        ("A_N_1.000-2.000", 1, "A:0"),
        ("A_N_3.000-4.000", 1, "A:1"),
        ("A_N_4.000-5.000", 1, "A:2"),
        ("A_S_0.000-1.000", 1, "A:0"),
    ]


def test_measures_are_weighted_by_length(db):
    expected = {"A_N_0.000-1.000": 0.75 * 1 + 0.25 * 2, "A_N_1.000-2.000": 2}
    assert surveyed(db, 2023, "iri_m_km") == pytest.approx(expected)


def test_counts_are_shared_pro_rata(db):
    expected = {"A_N_0.000-1.000": 6 + 10 / 5, "A_N_1.000-2.000": 10 * 4 / 5}
    assert surveyed(db, 2023, "punchout_count") == pytest.approx(expected)


def test_a_category_goes_to_the_greatest_total_length_not_the_longest_row(db):
    assert surveyed(db, 2021, "rater") == {"A_N_0.000-1.000": "kim", "A_N_1.000-2.000": "lee"}


def test_a_blank_cell_is_not_filled_from_a_small_part_of_the_section(db):
    assert surveyed(db, 2021, "rut_mm") == {"A_N_0.000-1.000": None, "A_N_1.000-2.000": None}


def test_a_row_with_no_direction_applies_to_both(db):
    assert surveyed(db, 2022, "iri_m_km") == {"A_N_0.000-1.000": 1.1, "A_S_0.000-1.000": 1.1}
    aadt = dict(rows(db, "SELECT section_id, aadt FROM traffic"))
    assert aadt["A_N_0.000-1.000"] == aadt["A_S_0.000-1.000"] == pytest.approx(2000)


def test_road_that_two_rows_cover_counts_once_towards_enough(db):
    assert surveyed(db, 2020, "iri_m_km") == {}


def test_work_applies_where_it_covers_enough_and_thicknesses_never_stack(db):
    assert rows(db, "SELECT section_id, work_date::TEXT, thickness_mm FROM works") == [
        ("A_N_0.000-1.000", "2010-05-01", 50),
        ("A_N_1.000-2.000", "2010-06-01", 80),
        ("A_N_1.000-2.000", "2015-05-01", None),
        ("A_N_3.000-4.000", "2011-05-01", 40),
    ]


def test_two_lifts_on_the_end_of_a_section_do_not_add_up_to_paving_it(tmp_path):
    works = f"""{PLACE},work_date,work_type,thickness_mm
        A,N,0,1.3,2010-05-01,overlay,60
        A,N,0,1.3,2010-05-20,overlay,40
    """

    db = read(tmp_path, {"surveys": FILES["surveys"], "works": works})

    assert rows(db, "SELECT section_id, thickness_mm FROM works") == [
        ("A_N_0.000-1.000", 60),
        ("A_N_0.000-1.000", 40),
    ]


def test_each_row_that_applies_nowhere_is_rejected_with_its_line_and_reason(db):
    found = rows(db, "SELECT table_name, line, reason FROM rejected_rows ORDER BY ALL")
    expected = [
        ("surveys", 13, "less than 50%"),
        ("surveys", 14, "less than 50%"),
        ("surveys", 15, "no length"),
        ("works", 5, "less than 50%"),
        ("works", 6, "less than 50%"),
    ]
    assert [row[:2] for row in found] == [row[:2] for row in expected]
    assert all(words in row[2] for row, (*_, words) in zip(found, expected, strict=True))

    # The seventh row of work is on a road that nobody surveys, so it is left out with a warning.
    counts = "SELECT table_name, rows_read, rows_kept + rows_merged + rows_rejected FROM row_counts"
    assert sorted(rows(db, counts)) == [("surveys", 16, 16), ("traffic", 2, 2), ("works", 7, 6)]

    other_road = "SELECT severity, message FROM reading_findings WHERE check_name LIKE 'unsurv%'"
    ((severity, message),) = rows(db, other_road)
    assert severity == "warning"
    assert "works.csv, line 8: B_N_0.000-1.000" in message


def test_gaps_overlaps_and_reversed_limits_are_reported_with_examples(db):
    found = rows(
        db, "SELECT check_name, failed_rows, examples FROM reading_findings WHERE NOT passed"
    )
    findings = {name: (count, json.loads(examples)[0]) for name, count, examples in found}

    assert findings["gaps"] == (1, {"gap": "A_2.000-3.000", "length_km": 1})
    assert findings["reversed_limits"][0] == findings["overlapping_limits"][0] == 1
    assert findings["reversed_limits"][1]["line"] == 4
    assert findings["overlapping_limits"][1]["limits"] == "A_N_3.100-3.400"
    assert "repeated_limits" not in findings


def test_listed_sections_keep_their_names_and_limits(tmp_path):
    files = {
        "sections": f"""section_id,{PLACE}
            x';--,A,N,2,0
            ,A,N,2,3
        """,
        "surveys": f"""{PLACE},survey_date,pci
            A,N,0,1,2024-06-01,60
            A,N,1,3,2024-06-01,80
        """,
    }
    db = read(tmp_path, files)

    assert surveyed(db, 2024, "pci") == pytest.approx({"x';--": 70, "A_N_2.000-3.000": 80})
    assert rows(db, "SELECT begin_km, end_km FROM sections") == [(2, 3), (0, 2)]


def test_work_by_chainage_finds_sections_that_are_surveyed_by_name(tmp_path):
    files = {
        "surveys": f"""section_id,{PLACE},survey_date,pci
            0101,A,N,0,1,2024-06-01,60
            0102,A,N,1,2,2024-06-01,80
        """,
        "works": f"{PLACE},work_date,work_type A,,0.9,2,2020-05-01,overlay",
    }
    assert rows(read(tmp_path, files), "SELECT section_id FROM works") == [("0102",)]


def test_the_wsdot_layout_converts_units_and_reads_its_other_spellings(tmp_path):
    (tmp_path / "survey_2020.csv").write_text(
        "ROUTE,DIRECTION,BEGIN_MP,END_MP,IRI,RUT\n5,I,0,0.1,150,0.5\n5,D,0.1,0,0,0.25\n"
    )
    (tmp_path / "jobs.csv").write_text(
        "SR,DIR,BEG_MP,END_MP,PAVED_YEAR,WORK,SURFTHK\n005,B,0,3,2012,ACP,0.15\n"
    )
    db = Warehouse()
    ingest(db, Source(layout="wsdot"), tmp_path)

    found = """
        SELECT section_id, length_km, year(survey_date), iri_m_km, rut_mm, year(work_date),
            thickness_mm
        FROM sections JOIN surveys USING (section_id) JOIN works USING (section_id) ORDER BY ALL
    """
    assert rows(db, found) == [
        pytest.approx(("005_D_0.000-0.100", 0.1609344, 2020, None, 6.35, 2012, 45.72)),
        pytest.approx(("005_I_0.000-0.100", 0.1609344, 2020, 1.5, 12.7, 2012, 45.72)),
    ]
