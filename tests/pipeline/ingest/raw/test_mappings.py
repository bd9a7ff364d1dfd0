"""Each part of the mapping language, on rows worked by hand."""

import pytest

from pavecast.base.errors import ExtractError
from tests.pipeline.ingest.raw.extracts import ONE_SURVEY, read, xlsx
from tests.pipeline.models.networks import derive

SURVEYS = """
layout = "custom"
[tables.surveys]
files = "ratings*"
"""
KEYS = SURVEYS + 'columns.section_id = "ID"\ncolumns.survey_date = "YEAR"\n'


def test_units_scales_constants_and_codes_with_one_file_feeding_two_tables():
    text = (
        "SEGMENT,RATED,AVG_IRI,SCORE,LAST_PAVED,JOB\nA,06/19,63.36,7.5,2011,OL\nB,07/19,-99,8,,\n"
    )
    tables = read(
        {"ratings.csv": text},
        SURVEYS
        + """
        columns.section_id = "SEGMENT"
        columns.survey_date = { from = "RATED", format = "%m/%y" }
        columns.iri_m_km = { from = "AVG_IRI", unit = "in/mi", missing = -99 }
        columns.pci = { from = "SCORE", scale = -10, offset = 100 }

        [tables.works]
        files = "ratings*"
        columns.section_id = "SEGMENT"
        columns.work_date = { from = "LAST_PAVED", format = "%Y" }
        columns.work_type = { from = "JOB", map = { ol = "overlay" } }
        columns.milled = { value = true }
        """,
    )

    assert tables.rows("SELECT survey_date, date_precision, iri_m_km, pci FROM surveys") == [
        ("2019-06-15", "month", 1, 25),
        ("2019-07-15", "month", None, 20),
    ]
    assert tables.rows("SELECT section_id, work_date, work_type, milled FROM works") == [
        ("A", "2011-07-01", "overlay", True)
    ]
    assert tables.rejects() == []


def test_composite_keys_sums_ratios_and_cases():
    text = "CO,RTE,MP,YEAR,LOW,HIGH,LEN,VAN\n7,I-5N,12.7,2020,100,164,0.1,old\n"
    text += "7,I-9S,3,2020,1,,1,new\n"
    tables = read(
        {"ratings.csv": text},
        SURVEYS
        + """
        columns.section_id.join = [{ from = "CO", pad = 2 }, "RTE", { from = "MP", step = 0.5 }]
        columns.survey_date = "YEAR"
        columns.direction = { from = "RTE", pattern = '([NS])$' }
        columns.longitudinal_pct.sum = ["LOW", "HIGH"]
        columns.longitudinal_pct.unit = "ft"
        columns.longitudinal_pct.per = { from = "LEN", unit = "mi" }
        columns.pci = [{ from = "LOW", scale = 2, at_most = 100, where = { VAN = "old" } }, "LOW"]
        """,
    )

    assert tables.rows(
        "SELECT section_id, direction, longitudinal_pct, pci FROM surveys NATURAL JOIN "
        "(SELECT section_id, direction FROM sections)"
    ) == [("07_I-5N_12.5", "N", 50, 100), ("07_I-9S_3", "S", None, 1)]


def test_the_year_comes_from_a_name_and_headers_may_change_between_years():
    files = {
        "ratings_2019.csv": "ID,IRI\nA,1.1\n",
        "ratings.xlsx": xlsx({"2020": [["ID", "MRI", "RUT"], ["A", 1.2, 4]], "Notes": [["Hello"]]}),
    }
    settings = """
        columns.section_id = "ID"
        columns.survey_date = "{year}"
        columns.iri_m_km = { from = ["IRI", "MRI"] }
        columns.rut_mm = { from = "RUT", optional = true }
        """
    assert read(files, SURVEYS + settings).rows(
        "SELECT survey_date, iri_m_km, rut_mm FROM surveys"
    ) == [("2019-07-01", 1.1, None), ("2020-07-01", 1.2, 4)]

    with pytest.raises(ExtractError, match=r"ratings_2019_2020\.csv needs exactly one year"):
        read({"ratings_2019_2020.csv": "ID,IRI\nA,1\n"}, SURVEYS + settings)


def test_wide_columns_give_a_survey_for_each_year_with_a_value():
    tables = read(
        {"ratings.csv": "ID,IRI_2019,IRI_2020,RUT20,IRI_AVG\nA,1.1,1.2,3,9\nB,,2.2,,9\n"},
        SURVEYS
        + """
        columns.section_id = "ID"
        columns.survey_date = "{year}"
        columns.iri_m_km = "IRI_{year}"
        columns.rut_mm = "RUT{year}"
        """,
    )

    assert tables.rows("SELECT section_id, year(survey_date), iri_m_km, rut_mm FROM surveys") == [
        ("A", 2019, 1.1, None),
        ("A", 2020, 1.2, 3),
        ("B", 2020, 2.2, None),
    ]
    assert tables.rows("SELECT rows_read, rows_kept, rows_ignored FROM row_counts") == [(4, 3, 1)]


def test_filters_lookups_and_rules_for_repeats():
    files = {
        "ratings.csv": "ID,YEAR,LANE,PASS,PCI,RUT,D\n"
        "A,2020,1,1,10,9,n\nA,2020,1,2,60,2,n\nA,2020,1,2,80,4,n\nA,2020,2,3,5,1,n\nB,2020,1,1,7,1,x\n",
        "districts.csv": "CODE,NAME\nn,North\n",
    }
    tables = read(
        files,
        KEYS
        + """
        where = { LANE = 1 }
        reason = "not the outer lane"
        prefer_highest = "PASS"
        columns.pci = "PCI"
        columns.rut_mm = { from = "RUT", merge = "max" }
        columns.region = { from = "D", lookup = "districts" }

        [lookups.districts]
        files = "districts.csv"
        columns = { key = "CODE", value = "NAME" }
        """,
    )

    assert tables.rows("SELECT pci, rut_mm FROM surveys") == [(70, 4), (7, 1)]
    assert tables.rows("SELECT region FROM sections") == [("North",), (None,)]
    assert tables.rejects() == [(6, "D", "x", "cell")]
    assert tables.rows("SELECT message FROM reading_findings") == [
        ("ratings.csv: 1 of 5 rows left out of surveys: not the outer lane.",)
    ]


def test_conditions_read_thousands_and_repeats_may_be_ranked_by_date():
    text = 'ID,YEAR,PCI,AADT,ON\nA,2020,10,"1,250",2020-01-31\nA,2020,20,2000,2020-01-02\n'
    settings = 'where.AADT.min = 1000\nprefer_highest = "ON"\ncolumns.pci = "PCI"'
    tables = read({"ratings.csv": text + "B,2020,30,900,\n"}, KEYS + settings)
    assert tables.rows("SELECT section_id, pci FROM surveys") == [("A", 10)]


def test_a_years_sheet_with_a_renamed_column_is_not_taken_for_notes():
    sheets = {"2019": [["ID", "YEAR", "PCI"]], "2020": [["ID", "YEAR", "SCORE"]]}
    with pytest.raises(ExtractError, match=r"\[2020\] has no column PCI"):
        read({"ratings.xlsx": xlsx(sheets)}, KEYS + 'columns.pci = "PCI"')


def test_a_unit_that_the_file_states_is_used_and_may_not_be_contradicted():
    files = {"ratings.csv": "ID,YEAR,Rut (in)\nA,2020,0.5\n"}
    assert read(files, KEYS + 'columns.rut_mm = "Rut"').value("SELECT rut_mm FROM surveys") == 12.7

    with pytest.raises(ExtractError, match="is in in, and the mapping says mm"):
        read(files, KEYS + 'columns.rut_mm = { from = "Rut", unit = "mm" }')


def test_a_percentage_in_a_workbook_is_not_read_as_a_fraction():
    rows = [["section_id", "survey_date", "alligator_pct"], ["A", 2020, 0.01375]]
    tables = read({"surveys.xlsx": xlsx({"a": rows}, {"C2": "0%"})})
    assert tables.value("SELECT alligator_pct FROM surveys") == 1.375


def test_a_built_in_layout_is_amended_column_by_column():
    files = {"surveys.csv": "section_id,survey_date,pci,ROUGH\nA,2020,50,150\n"}
    tables = read(files, 'tables.surveys.columns.iri_m_km = { from = "ROUGH", unit = "cm/km" }')

    assert tables.rows("SELECT pci, iri_m_km FROM surveys") == [(50, 1.5)]
    assert "rough" not in tables.columns("surveys")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"ratings.csv": "ID,YEAR,PCI_\nA,2020,1\n"}, "no column PCIX.*for pci.*Is it 'PCI_'"),
        ({"other.csv": "ID\n"}, r"no file for surveys.*ratings\*.*It holds other.csv"),
        ({"ratings.csv": "ID,YEAR,PCIX\n"}, "ratings.csv is empty but for its header"),
        ({"ratings.csv": "ID,YEAR,PCIX\nA,soon,1\n"}, "line 2, column YEAR, 'soon'"),
    ],
)
def test_a_mapping_that_does_not_fit_says_what_is_missing(files, message):
    with pytest.raises(ExtractError, match=message):
        read(files, KEYS + 'columns.pci = "PCIX"')


def test_further_columns_pass_through_typed_and_safely_named():
    header = 'section_id,Budget Index,County,Zip,Urban,network,"x""; DROP TABLE t",Length (mi)'
    tables = read(ONE_SURVEY | {"sections.csv": f"{header}\nA,1.5,Cook,02134,true,NHS,1,2\n"})

    assert list(tables.records("FROM sections")[0].items())[-7:] == [
        ("budget_index", 1.5),
        ("county", "Cook"),
        ("length_mi", 2),
        ("sections_network", "NHS"),
        ("urban", True),
        ("x_drop_table_t", 1),
        ("zip", "02134"),
    ]
    assert "is now sections_network" in tables.findings()["renamed_column"]
    assert "has length_mi and no length_km" in tables.findings()["unmapped_column"]


def test_further_columns_cannot_stand_in_for_those_of_later_stages():
    works = "section_id,work_date,work_type,Year,Section No,cycle_id\nA,2015,overlay,x,y,z\n"
    tables = derive(read(ONE_SURVEY | {"works.csv": works}))

    assert tables.rows(
        "SELECT start_date, works_year, works_section_no, works_cycle_id FROM cycle_features "
        "WHERE start_reason = 'overlay'"
    ) == [("2015-07-01", "x", "y", "z")]


def test_formulas_find_lanes_width_and_a_namesake_under_their_own_names():
    sections = "section_id,lanes,width_m,geometry\nA,two,7.5,curve\n"
    tables = derive(read(ONE_SURVEY | {"sections.csv": sections}))

    found = tables.rows("SELECT lanes, width_m, geometry FROM cycle_features")
    assert found == [("two", 7.5, "curve")]


def test_a_table_that_nothing_reads_is_pointed_out():
    tables = read(ONE_SURVEY | {"work.csv": "section_id\nA\n", "notes.txt": "Hi\n", "a.gz": ""})
    assert tables.findings() == {
        "unused_files": "No table is read from: a.gz, notes.txt, work.csv."
    }


def test_columns_headed_by_bare_years_are_wide_columns():
    mapping = 'columns = { section_id = "ID", survey_date = "{year}", pci = "{year}" }'
    files = {"ratings_2001.csv": "ID,2017,2018,12\nA,90,85,1\nB,71,,1\n"}

    tables = read(files, f'layout = "custom"\n[tables.surveys]\nfiles = "ratings*"\n{mapping}')

    assert tables.rows("SELECT section_id, year(survey_date), pci FROM surveys") == [
        ("A", 2017, 90),
        ("A", 2018, 85),
        ("B", 2017, 71),
    ]


def test_a_key_mapped_to_a_blank_is_ignored_but_a_blank_cell_is_rejected():
    works = "section_id,work_date,kind\nA,2017,Paving\nA,2018,Fence\nA,2019,\n"
    mapping = '{ from = "kind", map = { Paving = "overlay" }, otherwise = "" }'

    tables = read(ONE_SURVEY | {"works.csv": works}, f"tables.works.columns.work_type = {mapping}")

    counts = "SELECT rows_kept, rows_ignored FROM row_counts WHERE table_name = 'works'"
    assert tables.rows(counts) == [(1, 1)]
    assert tables.rejects() == [(4, "kind", None, "row")]
