"""Drafts, judged by what they read and by what they leave to the user."""

import tempfile
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pavecast.ingest.draft.detection import survey_sheets
from pavecast.ingest.draft.tables import draft_mapping
from tests.pipeline.ingest.raw.extracts import read, write, xlsx


class Drafted:
    def __init__(self, files):
        self.files = files
        with tempfile.TemporaryDirectory() as folder:
            draft = draft_mapping(survey_sheets(write(Path(folder), files))[0], "n")
        self.settings = 'layout = "custom"\n' + draft.text.replace("networks.n.", "")
        self.to_do = [line.split()[2].rstrip(":") for line in draft.guesses if line[:5] == "TO DO"]

        document = tomllib.loads(self.settings)
        self.measures, self.tables = document.get("measures", {}), document.get("tables", {})
        self.columns = self.tables.get("surveys", [{}])[0].get("columns", {})

    def rows(self, sql):
        return read(self.files, self.settings).rows(sql)


def table(header, *rows):
    return "\n".join([header, *rows]) + "\n"


def one_survey(header, *rows):
    numbered = (f"S{number},2020,{row}" for number, row in enumerate(rows))
    return Drafted({"a.csv": table(f"Segment,Year,{header}", *numbered)})


@pytest.mark.parametrize(
    "header", ["Investigator", "Longitude", "Irrigation", "IRI_YEAR", "Rutland", "Default"]
)
def test_a_name_that_only_holds_a_measures_letters_is_no_measure(header):
    values = ["2019", "2018"] if "YEAR" in header else ["7", "9"]
    drafted = one_survey(f"PCI,{header}", *(f"80,{value}" for value in values))

    assert set(drafted.columns) == {"section_id", "survey_date", "pci"}
    assert drafted.to_do == []


@pytest.mark.parametrize(
    ("header", "row", "column", "expected"),
    [
        ("ALLIG_H,ALLIG_L,ALLIG_M", "2,22,9", "alligator_pct", 33),
        ("Fatigue Low,Fatigue High,Fatigue Total", "2,3,6", "alligator_pct", 6),
        ("CRACK_PCT", "7", "cracking_pct", 7),
        ("Cracked Slabs", "7", "cracked_slabs_pct", 7),
        ("Punchouts", "7", "punchout_count", 7),
        ("IRI,FAULT_AVG", "90,0.1", "faulting_mm", 2.54),
        ("Longitudinal Cracking", "7", "longitudinal_pct", 7),
        ("IRI_L,IRI_R", "60,66.72", "iri_m_km", 1),
        ("LeftIRI,RightIRI,AvgIRI", "1.0,1.4,1.3", "iri_m_km", 1.3),
        ("RUT_LWP,RUT_RWP", "0.1,0.3", "rut_mm", 5.08),
    ],
)
def test_parts_make_a_measure_unless_a_column_has_the_whole(header, row, column, expected):
    assert one_survey(header, row).rows(f"SELECT {column} FROM surveys") == [(expected,)]


@pytest.mark.parametrize(
    ("header", "cell", "column"),
    [
        ("ALLIG_H", "12", "alligator_pct"),
        ("Alligator Area", "12", "alligator_pct"),
        ("Alligator", "0.12", "alligator_pct"),
        ("Target IRI", "95", "iri_m_km"),
        ("Transverse Cracks", "14", "transverse_m_km"),
        ("Faulting", "0.2", "faulting_mm"),
        ("Length", "2.5", "length_km"),
    ],
)
def test_what_is_doubtful_and_would_change_a_number_is_not_in_force(header, cell, column):
    drafted = one_survey(f"PCI,{header}", f"80,{cell}")

    assert column not in drafted.columns
    assert drafted.to_do == [f"surveys.{column}"]


@pytest.mark.parametrize(
    "header", ["Date_Test", "INSP_DT", "DateRated", "COLL_DATE", "Inspection", "Tag"]
)
def test_a_column_of_dates_comes_before_the_files_name(header):
    text = table(f"Segment,Edited,{header},IRI", "A,2021-12-30,2021-04-02,80")
    assert Drafted({"van_2021.csv": text}).columns["survey_date"] == header


def test_a_vague_date_in_another_year_does_not_date_the_surveys():
    text = table("Segment,Year,Date,IRI", "A,2019,2024-01-05,80")
    assert Drafted({"a.csv": text}).columns["survey_date"] == "Year"


@pytest.mark.parametrize(
    ("header", "row", "unit"),
    [
        ("BEGMP,ENDMP,PCI", "41.2,44,80", "mi"),
        ("BMP,EMP,PCI", "41.2,44,80", "mi"),
        ("KM_FROM,KM_TO,PCI", "41.2,44,80", "km"),
        ("From,To,IRI", "41.2,44,80", "mi"),
        ("From,To,IRI", "41200,41300,1.4", "m"),
        ("From,To,Length (m),PCI", "0,1000,304.8,80", "ft"),
        ("From,To,WKT,PCI", '0,0.69,"LINESTRING (9 0.01, 9 0.02)",80', "mi"),
        ("From,To,PCI", "41.2,44,80", None),
    ],
)
def test_the_unit_of_limits_needs_evidence(header, row, unit):
    drafted = Drafted({"a_2020.csv": table(f"Route,{header}", f"H3,{row}")})
    assert drafted.columns.get("begin_km", {}).get("unit") == unit


def years_of_road(header, name):
    return {
        f"{prefix}_{year}.csv": table(
            f"Route,BMP,EMP,PCI,{header}", *(f"R7,{n},{n + 1},80,{name(year, n)}" for n in range(4))
        )
        for prefix, year in (("first", 2021), ("final", 2023))
    }


@pytest.mark.parametrize(
    ("header", "name", "first"),
    [
        ("Segment ID", lambda year, n: f"S{n}", "S0"),
        ("ID", lambda year, n: f"S{n}", "S0"),
        ("Segment ID", lambda year, n: f"{year}-{n}", "R7_0.000-1.609"),
        ("ID", lambda year, n: n + 1, "R7_0.000-1.609"),
        ("Section", lambda year, n: "whole", "R7_0.000-1.609"),
    ],
    ids=["recurs", "vague_but_recurs", "never_recurs", "row_number", "coarser_than_the_rows"],
)
def test_an_id_must_name_one_stretch_of_road_year_after_year(header, name, first):
    drafted = Drafted(years_of_road(header, name))
    assert drafted.rows("SELECT count(*), min(section_id) FROM sections") == [(4, first)]


def test_reading_warns_of_named_sections_on_the_same_limits():
    columns = 'section_id = "ID", route = "Route", begin_km = "BMP", end_km = "EMP", pci = "PCI"'
    mapping = f'files = "*.csv"\ncolumns = {{ {columns}, survey_date = "{{year}}" }}'
    files = years_of_road("ID", lambda year, n: f"{year}-{n}")

    findings = read(files, f'layout = "custom"\n[tables.surveys]\n{mapping}').findings()
    assert findings["sections_share_limits"].startswith("8 sections")


def test_sections_numbered_afresh_on_each_road_are_joined_to_it():
    text = table("Branch ID,Section ID,Year,PCI", "ELM,1,2020,80", "OAK,1,2020,60")
    assert Drafted({"a.csv": text}).columns["section_id"] == {"join": ["Branch ID", "Section ID"]}


def test_a_short_road_gets_sites_short_enough_to_validate_on():
    rows = (f"R7,{n / 10},{(n + 1) / 10},80" for n in range(450))
    drafted = Drafted({"a_2020.csv": table("Route,From km,To km,PCI", *rows)})
    assert drafted.rows("SELECT count(DISTINCT site_id) FROM sections") == [(45,)]


def test_the_route_is_that_under_which_limits_do_not_overlap():
    text = table("Route,County,BMP,EMP,PCI", "7,Ash,0,2,80", "7,Elm,0,3,60")
    assert Drafted({"a_2020.csv": text}).columns["route"] == {"join": ["Route", "County"]}


@pytest.mark.parametrize(("step", "best", "worst"), [(-1, 10, 1), (1, 1, 10)])
def test_a_ratings_best_end_comes_from_how_it_changes(step, best, worst):
    rows = (f"S{n},{2020 + k},{4 + n % 4 + step * k}" for n in range(8) for k in range(3))
    drafted = Drafted({"a.csv": table("Segment,Year,Rating", *rows)})

    assert drafted.measures == {"rating": {"label": "Rating", "best": best, "worst": worst}}
    assert drafted.columns["rating"] == "Rating"


def test_a_rating_that_could_run_either_way_is_left_to_the_user():
    assert one_survey("Score", "3", "4").measures == {}
    assert one_survey("PASER", "3", "4").measures["paser"]["best"] == 10


def test_a_city_s_blocks_get_their_names_classes_and_place():
    text = table(
        "Year;Road Name;From Street;To Street;Condition;Point",
        "2020;ELM ST;1 AV;2 AV;VERY POOR;49.25, -123.11",
        "2020;ELM ST;2 AV;3 AV;NO DATA;49.26, -123.11",
    )
    drafted = Drafted({"a.csv": text})

    assert drafted.measures["condition"]["classes"][::2] == ["very good", "fair", "very poor"]
    assert drafted.columns["condition"] == {"from": "Condition", "missing": ["NO DATA"]}
    assert drafted.rows("SELECT section_id, geometry FROM sections LIMIT 1") == [
        ("ELM ST / 1 AV / 2 AV", "POINT (-123.11 49.25)")
    ]


@pytest.mark.parametrize("longitude", ["-123.1", "\u2212123.1", "(123.1)", "123.1-"])
def test_a_western_longitude_stays_west_however_its_sign_is_written(longitude):
    drafted = one_survey("PCI,Lat,Lon", f"80,49.2,{longitude}")
    assert drafted.rows("SELECT geometry FROM sections") == [("POINT (-123.1 49.2)",)]


def test_a_telling_name_over_unreadable_values_is_not_passed_over():
    assert one_survey("PCI,Last Paved", '80,"2,011"').rows("SELECT work_date FROM works") == [
        ("2011-07-01",)
    ]
    assert "Last Paved is named like work_date" in one_survey("PCI,Last Paved", "80,FY11").settings


def test_work_that_is_only_recommended_or_planned_is_not_read():
    assert "works" not in one_survey("PCI,Treatment", "40,Overlay").tables
    assert "works" not in one_survey("PCI,Treatment,Project Year", "40,Overlay,2026").tables
    assert "works" in one_survey("PCI,Treatment,Project Year", "40,Overlay,2009").tables


def test_numbered_sheets_of_different_tables_are_drafted_apart():
    sheets = {
        "Sheet1": [["Segment", "Year", "PCI", "Region"], ["A", 2020, 80, "N"]],
        "Sheet2": [["Segment", "Year Paved", "Mix"], ["A", 2011, "HMA"]],
    }
    assert Drafted({"a.xlsx": xlsx(sheets)}).rows("SELECT work_date FROM works") == [
        ("2011-07-01",)
    ]


HEADERS = st.sampled_from(
    [
        "ID",
        "Segment",
        "Route",
        "BMP",
        "EMP",
        "From",
        "To",
        "Year",
        "Date",
        "IRI",
        "IRI_L",
        "PCI_2020",
        "PCI_2021",
        "2019",
        "Rating",
        "Length",
        "x",
        "y",
        "Street",
        "Dir",
        "AADT",
        "Paved",
        "Treatment",
        "ALLIG_L",
        "Width",
        "Geom",
    ]
)
CELLS = st.sampled_from(
    ["", "0", "1", "2.5", "-99", "80", "2020", "2020-01-02", "A", "poor", "1/2"]
)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(HEADERS, min_size=2, max_size=7, unique=True), st.data())
def test_any_table_gives_a_draft_that_is_toml(headers, data):
    row = st.lists(CELLS, min_size=len(headers), max_size=len(headers)).map(",".join)
    drafted = Drafted({"a.csv": table(",".join(headers), *data.draw(st.lists(row, max_size=3)))})
    assert drafted.columns or drafted.to_do
