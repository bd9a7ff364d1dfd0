"""The federal rule, branch by branch, on submissions worked by hand."""

import csv
from collections import Counter
from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.pipeline.forecast.submissions import GOOD, POOR, rated, road, submit
from tests.pipeline.ingest.raw.extracts import read_folder


def shares(row):
    return [row[f"{name}_pct"] for name in ("good", "fair", "poor", "missing")]


CASES = [
    # Rounding, either side of each limit.
    ("good", 2, {"iri": 94.49, "crack": 4.49, "rut": 0.1949}),
    ("fair", 2, {"iri": 94.5, "crack": 0, "rut": 0.1}),
    ("fair", 6, {"iri": 60, "crack": 4.5, "rut": 0.1}),
    ("fair", 7, {"iri": 60, "crack": 0, "rut": 0.195}),
    ("poor", 8, {"iri": 170.5, "crack": 20.5, "rut": 0.1}),
    ("fair", 2, {"iri": 170.49, "crack": 90, "rut": 0.1}),
    ("fair", 2, {"iri": 300, "crack": 20.49, "rut": 0.4049}),
    ("poor", 2, {"iri": 60, "crack": 21, "rut": 0.405}),
    # Jointed concrete has faulting in place of rutting, and a lower limit for cracking.
    ("good", 3, {"iri": 60, "crack": 4, "fault": 0.0949, "rut": 0.9}),
    ("fair", 4, {"iri": 60, "crack": 4, "fault": 0.095}),
    ("poor", 9, {"iri": 60, "crack": 15.5, "fault": 0.155}),
    ("fair", 10, {"iri": 171, "crack": 15.49, "fault": 0.1549}),
    ("good", 2, {**GOOD, "fault": 0.5}),
    # Continuous concrete has two measures, and needs both.
    ("good", 5, {"iri": 94, "crack": 4}),
    ("poor", 5, {"iri": 171, "crack": 10.5}),
    ("fair", 5, {"iri": 171, "crack": 10.49}),
    ("fair", 5, {"iri": 170, "crack": 60, "rut": 0.9}),
    # Two poor measures do not make up for a third that is missing.
    ("missing", 2, {"iri": 300, "crack": 60}),
    ("missing", 3, GOOD),
    ("missing", 2, {**GOOD, "iri": 9999}),
    ("missing", 2, {**GOOD, "crack": 111}),
    ("good", 2, {"psr": 3.95, "speed": 35}),
    ("fair", 2, {"psr": 3.94}),
    ("fair", 2, {"psr": 2.05, "speed": 35}),
    ("poor", 2, {"psr": 2.04, "speed": 35}),
    ("missing", 2, {"psr": 4.5, "speed": 40}),
    ("good", 2, {**GOOD, "psr": 1, "speed": 25}),
    ("bridge", 2, {**POOR, "structure": 1}),
    ("poor", 2, {**POOR, "structure": 2}),
    ("unpaved_or_other", 1, POOR),
    ("unpaved_or_other", 11, POOR),
    ("not_main_line", 2, {**POOR, "facility": 4}),
    ("not_main_line", 2, {**POOR, "facility": 6}),
    ("poor", 2, {**POOR, "facility": 1}),
]


def test_each_branch_of_the_rule():
    tables, _ = submit(
        *(road(f"R{n:02}", surface=code, **items) for n, (_, code, items) in enumerate(CASES))
    )
    ratings = [rating for (rating,) in tables.rows("SELECT rating FROM federal_ratings")]
    assert ratings == [rating for rating, _, _ in CASES]


def test_shares_are_of_lane_length_by_system_and_leave_the_missing_outside():
    interstate = {"surface": 2, "system": 1, "nhs": 1}
    _, rows = submit(
        road("A", lanes=6, **GOOD, **interstate),
        road("B", lanes=4, miles=0.05, **POOR, **interstate),
        road("C", lanes=2, iri=60, **interstate),
        road("D", lanes=8, structure=1, **POOR, **interstate),
        road("E", lanes=2, surface=2, system=3, nhs=1, **POOR),
        road("F", surface=2, system=3, nhs=1, **GOOD | {"iri": 100}),
        road("G", lanes=4, surface=2, system=5, **GOOD),
    )
    assert shares(rows[2022, "interstate"]) == [75, 0, 25, 20]
    assert shares(rows[2022, "other_nhs"]) == [0, 50, 50, 0]
    assert shares(rows[2022, "all"]) == [62.5, 12.5, 25, 11.111]
    assert rows[2022, "interstate"]["assumed"] is None
    assert "Lanes are unknown on 1 of 2 sections" in rows[2022, "other_nhs"]["assumed"]


def test_a_year_without_surface_types_goes_by_what_was_rated_and_says_so():
    tables, rows = submit(
        road("A", year=2021, iri=60, crack=16, fault=0.2),
        road("A", year=2022, surface=7, **GOOD),
    )
    assert tables.rows("SELECT surface, rating FROM federal_ratings") == [
        ("jointed", "poor"),
        ("asphalt", "good"),
    ]
    assert "surface type is unknown on all sections" in rows[2021, "all"]["assumed"]
    assert "surface type" not in rows[2022, "all"]["assumed"]
    assert "weighted by length alone" in rows[2022, "all"]["assumed"]


def test_a_repeated_survey_counts_in_each_submission_and_unsurveyed_nhs_is_missing():
    _, rows = submit(
        *(road("A", year, day="5/2020", nhs=1, **GOOD) for year in (2021, 2022)),
        road("B", 2021, nhs=1, **POOR),
        road("B", 2022, nhs=1),
        road("C", 2021, **POOR),
    )
    assert {year for year, _ in rows} == {2021, 2022}
    assert shares(rows[2021, "other_nhs"]) == [50, 0, 50, 0]
    assert shares(rows[2022, "all"]) == [100, 0, 0, 50]


def test_a_facility_type_that_makes_ramps_of_the_network_is_not_believed():
    _, rows = submit(
        road("A", miles=60, facility=4, **GOOD), road("B", miles=40, facility=2, **POOR)
    )
    assert shares(rows[2022, "all"]) == [60, 0, 40, 0]
    assert "Facility_Type calls 60%" in rows[2022, "all"]["assumed"]


def test_a_network_without_federal_cracking_has_no_federal_measures():
    assert submit(road("A", iri=60, rut=0.1))[1] == {}


def by_hand(folder):
    """The rule as it is printed, on the files' own rows and in decimal arithmetic."""
    sections = {}
    for path in folder.glob("*.csv"):
        with path.open(encoding="utf-8") as file:
            for row in csv.DictReader(file, delimiter="|"):
                place = row["RouteID"], Decimal(row["BeginPoint"]), Decimal(row["EndPoint"])
                sections.setdefault(place, {})[row["DataItem"]] = Decimal(row["ValueNumeric"])

    miles = Counter()
    for (_, begin, end), items in sections.items():
        if items["SURFACE_TYPE"] == 11:
            continue
        is_asphalt = items["SURFACE_TYPE"] == 6
        limits = {"IRI": ("95", "170"), "CRACKING_PERCENT": ("5", "20" if is_asphalt else "15")}
        limits |= {"RUTTING": ("0.20", "0.40")} if is_asphalt else {"FAULTING": ("0.10", "0.15")}
        if not set(limits) <= set(items):
            miles["missing"] += end - begin
            continue

        good = poor = 0
        for item, (low, high) in limits.items():
            value = items[item].quantize(Decimal(low), ROUND_HALF_UP)
            good, poor = good + (value < Decimal(low)), poor + (value > Decimal(high))
        miles["good" if good == 3 else "poor" if poor >= 2 else "fair"] += end - begin

    known = miles.total() - miles["missing"]
    parts = [miles[name] / known for name in ("good", "fair", "poor")]
    return [float(100 * part) for part in (*parts, miles["missing"] / miles.total())]


@pytest.mark.slow
def test_west_virginia_agrees_with_the_rule_applied_to_its_files(real_data):
    _, rows = rated(read_folder(real_data / "hpms", 'layout = "hpms"'))
    expected = by_hand(real_data / "hpms" / "2023")
    assert shares(rows[2023, "all"]) == pytest.approx(expected, abs=0.01)
