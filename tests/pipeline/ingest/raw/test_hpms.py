"""The hpms layout: one road, worked by hand, in each of the forms in which states hold it."""

import pytest

from tests.pipeline.ingest.raw.extracts import read

HPMS = 'layout = "hpms"'

# Item, limits, value, date. The inventory has limits of its own, which run past the surveys.
ITEMS = [
    ("IRI", 0, 0.1, 63.36, "5/2019"),
    ("IRI", 0.1, 0.2, 126.72, "5/2019"),
    ("Rutting", 0, 0.1, 0.1, "5/2019"),
    ("Faulting", 0.1, 0.2, 0.05, "5/2019"),
    ("Cracking_Percent", 0, 0.1, 0, "5/2019"),
    ("Cracking_Percent", 0.1, 0.2, 12, "5/2019"),
    ("Surface_Type", 0, 0.12, 7, ""),
    ("Surface_Type", 0.12, 9, 3, ""),
    ("Through_Lanes", 0, 9, 4, ""),
    ("F_System", 0, 9, 1, ""),
    ("Structure_Type", 0.09, 0.2, 1, ""),
    ("AADT", 0, 9, 5000, ""),
    ("Thickness_Flexible", 0, 0.1, 4, ""),
    ("Thickness_Rigid", 0, 0.2, 10, ""),
    ("Year_Last_Improvement", 0, 0.1, "", "2015"),
    ("Year_Last_Improvement", 0.1, 0.2, "", "1905"),
    ("Year_Last_Construction", 0, 0.2, "", "01/01/1990"),
    ("Shoulder_Type", 0, 9, 2, ""),
]
OLDER = (
    "Year_Record|State_Code|Route_ID|Begin_Point|End_Point|Data_Item|Value_Numeric|Value_Date\n"
    + "".join(f"2019|9|R7|{a}|{b}|{item}|{value}|{day}\n" for item, a, b, value, day in ITEMS)
)
NEWER = "BeginDate|StateID|RouteID|BeginPoint|EndPoint|DataItem|ValueNumeric|ValueDate\n" + "".join(
    f"12/31/2019|9|R7|{a}|{b}|{item.upper()}|{value}|{day}\n" for item, a, b, value, day in ITEMS
)
COLUMNS = (
    "YEAR_RECORD,STATE_CODE,ROUTE_ID,BEGIN_POINT,END_POINT,IRI,IRI_D,RUTTING,FAULTING,"
    "CRACKING_PERCENT,SURFACE_TYPE,THROUGH_LANES,F_SYSTEM,STRUCTURE_TYPE,AADT,"
    "YEAR_LAST_IMPROVEMENT,YEAR_LAST_CONSTRUCTION,THICKNESS_RIGID,THICKNESS_FLEXIBLE"
)
CUT = ",".join(name[:10] for name in COLUMNS.split(",")[:-3]) + ",YEAR_LAST1,THICKNESS_,THICKNESS1"
ROWS = """
2019,9,R7,0,0.1,63.36,5/2019,0.1,,0,7,4,1,,5000,2015,1990,10,4
2019,9,R7,0.1,0.2,126.72,5/2019,,0.05,12,3,4,1,1,5000,0,1990,10,0
2019,9,R7,0.2,9,0,,0,0,0,3,4,1,,5000,0,0,0,0
"""

EXPECTED = {
    "SELECT section_id, region, pavement_type, lanes FROM sections": [
        ("R7_0.000-0.100", "09", "composite", 4),
        ("R7_0.100-0.200", "09", "jointed_concrete", 4),
    ],
    "SELECT survey_date, iri_m_km, rut_mm, faulting_mm, cracking_pct FROM surveys": [
        ("2019-05-15", 1, 2.54, None, 0),
        ("2019-05-15", 2, None, 1.27, 12),
    ],
    "SELECT year(work_date), work_type FROM works": [
        (1990, "construction"),
        (2015, "overlay"),
        (1990, "construction"),
    ],
    "SELECT asphalt_mm, concrete_mm, hpms_f_system, hpms_structure_type FROM structures": [
        (101.6, 254, "1", None),
        (None, 254, "1", "1"),
    ],
    "SELECT year, aadt FROM traffic": [(2019, 5000), (2019, 5000)],
}


@pytest.mark.parametrize(
    "text", [OLDER, NEWER, COLUMNS + ROWS, CUT + ROWS], ids=["older", "newer", "public", "cut"]
)
def test_every_form_gives_the_tables_worked_by_hand(text):
    tables = read({"any name.csv": text}, HPMS)
    assert {query: tables.rows(query) for query in EXPECTED} == EXPECTED


def test_unsurveyed_road_is_a_section_only_on_the_main_line_of_the_national_system():
    text = "Year_Record,Route_ID,Begin_Point,End_Point,IRI,NHS,Facility_Type\n" + "".join(
        f"2019,{route},0,1,{cells}\n"
        for route, cells in [("A", "90,,2"), ("B", ",1,2"), ("C", ",1,4"), ("D", ",,2")]
    )
    assert read({"a.csv": text}, HPMS).rows("SELECT route FROM sections") == [("A",), ("B",)]
