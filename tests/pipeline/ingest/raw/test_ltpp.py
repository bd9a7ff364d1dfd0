"""The ltpp layout, on small exports worked by hand."""

import csv

import pytest

from pavecast.base.errors import ExtractError
from tests.pipeline.ingest.raw.extracts import read, xlsx, zipped

LTPP = 'layout = "ltpp"'
ID = "STATE_CODE,SHRP_ID"
CRACKS = "GATOR_CRACK_A_L,GATOR_CRACK_A_M,GATOR_CRACK_A_H,LONG_CRACK_WP_L,LONG_CRACK_WP_SEAL_L"
LAYERS = f"{ID},CONSTRUCTION_NO,LAYER_NO,DESCRIPTION,LAYER_TYPE,MATL_CODE,REPR_THICKNESS"


def export(iri=1, metre=1, millimetre=1, temperature=lambda celsius: celsius):
    """Section 0101 has lost its zero to a spreadsheet in most files."""
    area = 11.5824 * metre**2  # 5% of two wheel paths, 0.76 m wide and 152.4 m long
    months = [(2000, month) for month in range(1, 13)] + [(2001, 1)]
    layers = [
        ("101,1,1,7,SS,131", 0),
        ("101,1,2,5,GB,303", 200),
        ("101,1,3,3,AC,1", 100),
        ("101,3,2,5,GB,303", 200),
        ("101,3,3,3,AC,1", 100),
        ("101,3,4,1,AC,1", 75),
        ("1001,1,2,5,TB,331", 150),
        ("1001,1,3,1,AC,1", 120),
    ]
    return {
        "a.csv": f"{ID},CONSTRUCTION_NO,CN_ASSIGN_DATE,CN_CHANGE_REASON,PAVEMENT_FAMILY\r"
        "1,0100,1,1990-01-01,,\r"
        "1,0101,1,1990-01-01,,ACUB\r"
        '1,0101,2,1995-01-01,"3,10",ACUB\r'
        "1,0101,3,2000-06-01,51,ACUB\r"
        "1,1001,1,1988-01-01,,ACTB\r"
        '1,1001,2,1996-01-01,"1,31",ACTB\r',
        "b.csv": f"{ID},CONSTRUCTION_DATE,TRAFFIC_OPEN_DATE\n1,101,03/01/1989,\n",
        "c.csv": f"{ID},CONSTRUCTION_NO,IMP_DATE,IMP_TYPE,IMP_THICKNESS\n"
        f"1,101,2,01/01/1995,10,{60 * millimetre}\n"
        f"1,101,3,06/01/2000,51,{50 * millimetre}\n"
        f"1,101,3,06/01/2000,19,{25 * millimetre}\n",
        "d.csv": f"{ID},VISIT_DATE,MRI\n1,101,05/04/1999,{iri}\n1,101,05/04/1999,{2 * iri}\n",
        "e.csv": f"{ID},SURVEY_DATE,{CRACKS},SURVEY_WIDTH\n"
        f"1,101,05/04/1999,{area},{area},0,{15.24 * metre},{10 * metre},{3.7 * metre}\n",
        "f.csv": f"{LAYERS},COMMENT_NOTE\n"
        + "".join(f"1,{layer},{size * millimetre or ''},\n" for layer, size in layers),
        "g.csv": f"{ID},CONSTRUCTION_NO,YEAR,ANNUAL_ESAL_TREND\n"
        "1,101,3,2000,90\n1,101,2,2000,70\n1,101,3,2001,0\n",
        "h.csv": f"{ID},YEAR,MONTH,MEAN_MON_TEMP_AVG\n"
        + "".join(f"1,101,{year},{month},{temperature(2 * month - 5)}\n" for year, month in months),
    }


EXPECTED = {
    "SELECT section_id, site_id, constructed_date, surface_predates_records FROM sections": [
        ("01_0101", "01_01", "1989-03-01", False),
        ("01_1001", "01_1001", None, True),
    ],
    "SELECT section_id, survey_date, iri_m_km, alligator_pct, longitudinal_pct FROM surveys": [
        ("01_0101", "1999-05-04", 1.5, 10, 10)
    ],
    "SELECT section_id, work_date, work_type, thickness_mm, milled FROM works": [
        ("01_0101", "1995-01-01", "maintenance", None, None),
        ("01_0101", "2000-06-01", "overlay", 75, True),
        ("01_1001", "1996-01-01", "maintenance", None, None),
        ("01_1001", "1996-01-01", "surface_treatment", None, None),
    ],
    "SELECT valid_from, asphalt_mm, cement_treated_base_mm, untreated_base_mm FROM structures": [
        (None, 100, 0, 200),
        ("2000-06-01", 175, 0, 200),
        (None, 120, 150, 0),
    ],
    "SELECT year, esal FROM traffic": [(2000, 90), (2001, 0)],
    "SELECT year, max_temp_c, min_temp_c FROM climate": [(2000, 19, -3)],
    "FROM rejected_rows": [],
}
IN_US_UNITS = export(63.36, 1 / 0.3048, 1 / 25.4, lambda celsius: 1.8 * celsius + 32)


@pytest.mark.parametrize(
    "files",
    [export(), {"Bucket.zip": zipped(IN_US_UNITS)}, export() | {"d.csv": IN_US_UNITS["d.csv"]}],
    ids=["metric", "us", "mixed"],
)
def test_renamed_files_give_the_tables_worked_by_hand(files):
    tables = read(files, LTPP)
    assert {query: tables.rows(query) for query in EXPECTED} == EXPECTED


def test_a_workbook_of_analysis_tables_takes_its_units_from_the_field_reference():
    paragraph = [["This table holds data of the LTPP program, as extracted."], []]
    day = "Fri Mar 23 1990 19:00:00 GMT-0500 (Eastern Standard Time)"
    rutting = [*ID.split(","), "SURVEY_DATE", "MAX_MEAN_DEPTH_1_8", "PAVEMENT_FAMILY"]
    workbook = {
        "ANALYSIS_RUTTING": [*paragraph, rutting, [6, 501, day, 2.5, "ACPCC"]],
        "ANALYSIS_TST_AC": [*paragraph, LAYERS.split(","), [6, 501, 1, 3, 3, "AC", 1, 4]],
        "ANALYSIS_SHOULDER": [*paragraph, [*ID.split(","), "IMP_TYPE"], [6, 501, 10]],
        "Field Reference": [
            ["TABLE_NAME", "FIELD_NAME", "FIELD_UNIT"],
            ["ANALYSIS_RUTTING", "MAX_MEAN_DEPTH_1_8", "in"],
        ],
    }
    tables = read({"Bucket_1.xlsx": xlsx(workbook)}, LTPP)

    assert tables.rows("SELECT section_id, survey_date, rut_mm FROM surveys") == [
        ("06_0501", "1990-03-24", 63.5)
    ]
    assert tables.rows("SELECT site_id, pavement_type FROM sections") == [("06_05", "composite")]
    assert tables.count("structures") == tables.count("works") == 0
    assert set(tables.findings()) == {"us_units", "unused_files"}


def test_units_are_asked_for_when_nothing_tells_and_may_not_contradict_the_values():
    files = {"a.csv": f"{ID},SURVEY_DATE,GATOR_CRACK_A\n1,1001,2000-01-01,23.1648\n"}
    with pytest.raises(ExtractError, match="may be in metric or US units"):
        read(files, LTPP)
    assert read(files, LTPP + '\nunits = "metric"').value("SELECT alligator_pct FROM surveys") == 10

    with pytest.raises(ExtractError, match=r"d\.csv is plainly in US units"):
        read({"d.csv": IN_US_UNITS["d.csv"]}, LTPP + '\nunits = "metric"')


def test_of_all_the_tables_in_infopaves_dictionary_only_the_right_ones_are_read(real_data):
    headers = {}
    with (real_data / "ltpp_dictionary" / "Field_Reference.csv").open(encoding="utf-8") as file:
        for field in csv.DictReader(file):
            headers.setdefault(field["TABLE_NAME"], {})[field["FIELD_NAME"]] = None

    cells = {"STATE_CODE": "1", "SHRP_ID": "1001", "SURVEY_DATE": "2000-01-01"}
    files = {
        f"{table}.csv": f"{','.join(names)}\n{','.join(cells.get(name, '') for name in names)}\n"
        for table, names in headers.items()
    }
    tables = read(files, LTPP + '\nunits = "metric"')

    assert {file for (file,) in tables.rows("SELECT file[:-5] FROM row_counts")} == {
        *("ANALYSIS_DIS_AC", "ANALYSIS_DIS_CRCP", "ANALYSIS_DIS_JPCC"),
        *("ANALYSIS_IRI", "ANALYSIS_RUTTING", "CONSTRUCTION_EVENTS_EXP"),
        *("EXPERIMENT_SECTION", "TRF_TREND", "TST_L05B"),
    }


def test_federal_cracking_and_the_mean_rut_are_derived():
    day = "1,1001,2000-01-01"
    files = {
        "a.csv": f"{ID},SURVEY_DATE,GATOR_CRACK_A,WP_LENGTH_CRACKED,SURVEY_WIDTH\n"
        f"{day},9,60.96,4\n",
        "b.csv": f"{ID},SURVEY_DATE,MAX_MEAN_DEPTH_1_8,LLH_DEPTH_1_8_MEAN,RLH_DEPTH_1_8_MEAN\n"
        f"{day},8,8,5\n",
        "c.csv": f"{ID},SURVEY_DATE,CRACKED_SLABS_TOTAL,CRACKED_SLABS_HALF,SLAB_COUNT\n"
        "1,3001,2000-01-01,8,2,25\n",
    }
    # 60.96 m of wheel path, 1 m wide, in a lane of 152.4 m by 4 m.
    assert read(files, LTPP).rows("SELECT cracking_pct, rut_mm, mean_rut_mm FROM surveys") == [
        (10, 8, 6.5),
        (8, None, None),
    ]


def test_a_table_that_a_user_joined_is_read_as_far_as_its_keys_allow():
    columns = "VISIT_DATE,IRI_LEFT_WHEEL_PATH,IRI_RIGHT_WHEEL_PATH,PUNCHOUTS_NO,AVG_WHEELPATH_FAULT"
    tables = read({"a.csv": f"{ID},{columns}\n1,3001,2001-05-02,1.1,1.3,2,-0.2\n"}, LTPP)

    assert tables.rows("SELECT iri_m_km, faulting_mm, punchout_count FROM surveys") == [
        (1.2, 0.2, None)
    ]
    assert "no column SURVEY_DATE" in tables.findings()["partly_read_mon_dis_crcp_rev"]
    with pytest.raises(ExtractError, match="no column SURVEY_DATE"):
        read({"a.csv": f"{ID},DAY,PUNCHOUTS_NO\n1,3001,2001-05-02,2\n"}, LTPP)


ROUGHNESS = {"iri.csv": f"{ID},VISIT_DATE,MRI\n1,1001,2000-01-01,1.2\n1,1002,2000-01-01,1.3\n"}


def test_work_falls_back_by_construction_number():
    files = {
        "events.csv": f"{ID},CONSTRUCTION_NO,IMP_DATE,IMP_TYPE\n1,1001,3,2010-04-05,1\n",
        "experiment.csv": f"{ID},CONSTRUCTION_NO,CN_ASSIGN_DATE,CN_CHANGE_REASON\n"
        "1,1001,1,1990-01-01,\n1,1001,2,1997-08-01,19\n1,1001,3,2010-04-01,1\n",
    }

    assert read(ROUGHNESS | files, LTPP).rows("SELECT work_date, work_type FROM works") == [
        ("1997-08-01", "overlay"),
        ("2010-04-05", "maintenance"),
    ]


def test_layers_that_a_filter_left_out_are_unknown_and_not_zero():
    layers = [
        "1,1001,1,3,3,PC,4,230,",
        "1,1002,1,1,7,SS,102,,",
        "1,1002,1,2,3,PC,4,200,",
        "1,1003,1,4,1,PC,4,150,",
    ]
    tables = read(
        ROUGHNESS | {"layers.csv": "\n".join([f"{LAYERS},LAYER_COMMENT1", *layers])}, LTPP
    )

    thickness = tables.rows("SELECT asphalt_mm, concrete_mm FROM structures")
    assert thickness == [(None, 230), (0, 200), (None, 150)]
    assert set(tables.findings()) == {"missing_parts"}


def test_a_merra_cell_gives_its_climate_to_each_section_that_has_no_weather_station():
    months = "".join(f"7,2000,{month},{2 * month - 5},9\n" for month in range(1, 13))
    files = {
        "grid.csv": f"{ID},MERRA_ID\n1,1001,7\n1,1002,7\n",
        "months.csv": f"MERRA_ID,YEAR,MONTH,TEMP_AVG,FREEZE_THAW\n{months}7,2001,1,0,9\n",
        "years.csv": "MERRA_ID,YEAR,TEMP_AVG,FREEZE_THAW\n7,2000,8,108\n8,2000,8,1\n",
        "rain.csv": "MERRA_ID,YEAR,PRECIPITATION\n7,2000,900\n",
        "monthly_rain.csv": "MERRA_ID,YEAR,MONTH,PRECIPITATION\n7,2000,1,75\n",
        "station.csv": f"{ID},YEAR,TOTAL_ANN_PRECIP\n1,1002,2000,1100\n",
    }
    tables = read(ROUGHNESS | files, LTPP)

    assert tables.rows("FROM climate") == [
        ("01_1001", 2000, 19, -3, 900, 108),
        ("01_1002", 2000, 19, -3, 1100, 108),
    ]
    assert tables.findings() == {"unused_files": "No table is read from: monthly_rain.csv."}
