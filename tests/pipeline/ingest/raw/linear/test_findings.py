"""Faults in limits are named, and sound limits pass unremarked."""

import pytest

from tests.pipeline.ingest.raw.extracts import read

PLACE = "route,begin_km,end_km"
SURVEYS = {"surveys.csv": f"{PLACE},survey_date,pci\nR,-1.4,-0.5,2020,50\nR,-0.5,9,2020,60\n"}


def test_work_that_runs_far_past_its_route_is_named_by_its_line():
    jobs = "R,-1.5,9.3,2010,overlay\nR,-1,410,2015,overlay\n"
    tables = read(SURVEYS | {"works.csv": f"{PLACE},work_date,work_type\n{jobs}"})

    assert tables.rows("SELECT section_id FROM sections") == [
        ("R_-0.500-9.000",),
        ("R_-1.400--0.500",),
    ]
    assert tables.findings()["past_route_end"].startswith("1 of 2 rows")
    assert "works.csv, line 3: R_-1.000-410.000" in tables.findings()["past_route_end"]


def test_traffic_on_other_roads_is_left_out_unless_none_is_on_a_section():
    header, others = f"{PLACE},year,aadt\n", "Q,0,1.609344,2020,7\nR,50,60,2020,8\n"

    some = read(SURVEYS | {"traffic.csv": f"{header}{others}R,-2,20,2020,900\n"})
    assert some.rows("SELECT aadt FROM traffic") == [(900,), (900,)]
    assert some.rejects() == []
    assert some.findings()["unsurveyed_roads"].startswith("2 of 3 traffic rows")

    none = read(SURVEYS | {"traffic.csv": header + others}, 'linear.unit = "mi"')
    assert none.rejects()[0] == (2, None, "Q 0.000 to 1.000 mi", "row")


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("0,1,2020,,5", set()),
        ("0,0.6,2020,,5", set()),
        ("0,1,2020,70,5", {"repeated_limits"}),
        ("0,0.6,2020,70,5", {"overlapping_limits"}),
    ],
)
def test_rows_clash_only_where_they_give_the_same_measure(second, expected):
    tables = read({"surveys.csv": f"{PLACE},survey_date,pci,rut_mm\nR,0,1,2020,50,\nR,{second}\n"})

    assert set(tables.findings()) & {"repeated_limits", "overlapping_limits"} == expected
