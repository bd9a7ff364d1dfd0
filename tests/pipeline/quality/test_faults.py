"""Each kind of fault, planted in a simulated network, is found and named."""

import json
from datetime import date

import pytest

from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.validation import ValidationSettings
from pavecast.ingest.raw.ingest import ingest
from pavecast.quality.assess import assess_quality
from pavecast.quality.settings import QualitySettings
from pavecast.settings import Network
from pavecast.simulate.networks import draw_network, simulate
from pavecast.simulate.settings import SimulationSettings
from pavecast_contracts.dictionary import COLUMNS

TODAY = date(2026, 3, 1)
WELL_KEPT = SimulationSettings(unrecorded=0, misdated=0)

ONE_SECTION = "section_id = (SELECT min(section_id) FROM sections)"
A_TENTH = "section_id IN (SELECT section_id FROM sections ORDER BY md5(section_id) LIMIT 40)"


def findings(db, today=TODAY, **settings):
    """Those that are raised, by check, table and column."""
    build_cycles(db, Rules(), ValidationSettings())
    build_features(db, Rules())
    assess_quality(db, QualitySettings(**settings), Rules(), today)
    assert db.count("findings") > 20

    raised = db.records("FROM findings WHERE NOT passed")
    return {(row["check_name"], row["table_name"], row["column_name"]): row for row in raised}


def planted(*faults, settings=WELL_KEPT):
    db = Warehouse(threads=1)
    draw_network("wsdot", 400, 1, settings).load(db)
    for fault in faults:
        db.execute(fault)
    return db


@pytest.mark.parametrize("layout", ["ltpp", "wsdot", "mto"])
def test_a_clean_extract_raises_nothing(layout, tmp_path):
    simulate(layout, tmp_path, 300, 1, WELL_KEPT)
    db = Warehouse(threads=1)
    ingest(db, Network(layout=layout, extracts=str(tmp_path)), tmp_path)

    assert findings(db) == {}


# Each fault's check, table and column; how it is planted; and words that must name it.
FAULTS = {
    ("incomplete_years", "surveys", "iri_m_km"): (
        "DELETE FROM surveys WHERE year(survey_date) = 2012",
        "iri_m_km, alligator_pct, longitudinal_pct, rut_mm are missing from 2012",
    ),
    ("incomplete_years", "traffic", "esal"): (
        "DELETE FROM traffic WHERE year > 2022",
        "missing from 2023, 2024",
    ),
    ("implausible_values", "surveys", "rut_mm"): (
        f"UPDATE surveys SET rut_mm = 99 WHERE {ONE_SECTION} AND year(survey_date) = 2009",
        "outside the usual 0 to 40 mm, such as 99",
    ),
    ("implausible_jumps", "surveys", "iri_m_km"): (
        f"UPDATE surveys SET iri_m_km = 7.7 WHERE {A_TENTH} AND year(survey_date) = 2015",
        "to 7.7",
    ),
    ("implausible_jumps", "traffic", "esal"): (
        f"UPDATE traffic SET esal = esal / 10 WHERE {A_TENTH} AND year = 2015",
        "fivefold",
    ),
    ("wrong_units", "works", "thickness_mm"): (
        "UPDATE works SET thickness_mm = thickness_mm / 25.4",
        "in all of works",
    ),
    ("wrong_units", "climate", "max_temp_c"): (
        "UPDATE climate SET max_temp_c = 32 + 1.8 * max_temp_c WHERE year = 2020",
        "It would be usual in degF",
    ),
    ("wrong_units", "surveys", "alligator_pct"): (
        "UPDATE surveys SET alligator_pct = alligator_pct / 100",
        "a fraction",
    ),
    ("network_step", "surveys", "iri_m_km"): (
        "UPDATE surveys SET iri_m_km = 0.8 * iri_m_km WHERE year(survey_date) >= 2019",
        "From 2018 to 2019",
    ),
    ("surveys_before_construction", "surveys", "survey_date"): (
        f"UPDATE sections SET constructed_date = '2011-01-01' WHERE {ONE_SECTION}",
        "built 2011-01-01",
    ),
    ("future_dates", "works", "work_date"): (
        "INSERT INTO works BY NAME SELECT min(section_id) AS section_id, "
        "DATE '2062-07-01' AS work_date, 'maintenance' AS work_type FROM sections",
        "on 2062-07-01",
    ),
    ("orphan_keys", "structures", "section_id"): (
        f"UPDATE structures SET section_id = ltrim(section_id, '0') WHERE {ONE_SECTION}",
        "neither listed nor surveyed",
    ),
    ("unmatched_sections", "climate", "section_id"): (
        f"DELETE FROM climate WHERE {A_TENTH}",
        "40 of 400 surveyed sections have no row in climate",
    ),
    ("zero_traffic", "traffic", "esal"): (
        f"UPDATE traffic SET esal = 0 WHERE {A_TENTH} AND year = 2018",
        "in 2018",
    ),
    ("carried_forward", "surveys", "rut_mm"): (
        f"UPDATE surveys SET carried_forward = 'rut_mm' WHERE {A_TENTH} "
        "AND year(survey_date) = 2022",
        "in 2022",
    ),
    ("falling_counts", "surveys", "punchout_count"): (
        f"UPDATE surveys SET punchout_count = 2030 - year(survey_date) WHERE {ONE_SECTION}",
        "fall on the same surface",
    ),
    ("unsurveyed_sections", "sections", "section_id"): (
        "INSERT INTO sections (section_id, site_id) VALUES ('{x}<b>', 'new')",
        "such as {x}<b>",
    ),
}


@pytest.fixture(scope="module")
def found():
    return findings(planted(*(fault for fault, _ in FAULTS.values())))


@pytest.mark.parametrize("place", FAULTS, ids="-".join)
def test_a_planted_fault_is_named_with_counts_examples_and_a_remedy(found, place):
    finding = found[place]

    assert FAULTS[place][1] in finding["message"]
    assert 0 < finding["failed_rows"] <= finding["total_rows"]
    assert json.loads(finding["examples"])
    assert finding["remedy"]


def test_one_odd_row_is_noted_and_many_are_a_warning(found):
    assert found["implausible_values", "surveys", "rut_mm"]["severity"] == "info"
    assert found["implausible_jumps", "surveys", "iri_m_km"]["severity"] == "warning"


def test_an_orphan_key_comes_with_the_section_that_it_resembles(found):
    (example,) = json.loads(found["orphan_keys", "structures", "section_id"]["examples"])
    assert example["resembles"] == "00" + example["section_id"]


def test_the_unharmed_network_raises_nothing_and_its_summaries_match_the_dictionary():
    db = planted()
    assert findings(db) == {}

    for table in ("completeness", "distributions"):
        assert list(db.columns(table)) == list(COLUMNS[table])
    assert list(db.columns("findings")) == list(COLUMNS["quality"])


def test_old_surveys_are_noted_and_warn_only_past_a_set_age():
    place = ("stale_data", "surveys", "survey_date")

    assert findings(planted(), date(2030, 1, 1))[place]["severity"] == "info"
    assert findings(planted(), stale_after_years=0.5)[place]["severity"] == "warning"


def test_gaps_in_the_work_records_are_named():
    db = planted(
        "DELETE FROM works WHERE year(work_date) > 2020",
        f"DELETE FROM works WHERE {A_TENTH}",
        f"UPDATE sections SET constructed_date = '1960-07-01' WHERE {A_TENTH}",
        f"DELETE FROM surveys WHERE {ONE_SECTION} AND year(survey_date) > 2015",
        settings=SimulationSettings(misdated=0.3),
    )
    found = findings(db)

    assert "stop in 2020" in found["stale_data", "works", "work_date"]["message"]
    assert found["old_surfaces", "works", None]["failed_rows"] == 40
    assert found["stale_sections", "surveys", "survey_date"]["failed_rows"] == 1
    assert ("unrecorded_work", "works", None) in found
    assert ("misdated_work", "works", "work_date") in found


def test_an_improvement_at_the_last_survey_is_unconfirmed_and_no_implausible_jump():
    db = planted(
        "DELETE FROM surveys WHERE year(survey_date) > 2010",
        "DELETE FROM works",
        "UPDATE surveys SET iri_m_km = 2",
        f"UPDATE surveys SET iri_m_km = 4 WHERE {ONE_SECTION} AND year(survey_date) = 2009",
    )
    found = findings(db)

    assert found["unconfirmed_improvements", "surveys", "iri_m_km"]["failed_rows"] == 1
    assert ("implausible_jumps", "surveys", "iri_m_km") not in found


def test_one_late_date_is_named_and_makes_no_other_year_look_missing():
    raised = findings(
        planted(
            "DELETE FROM surveys WHERE year(survey_date) > 2015",
            "UPDATE surveys SET survey_date = '2025-05-01' "
            f"WHERE {ONE_SECTION} AND year(survey_date) = 2009",
        )
    )

    stray = raised["stray_dates", "surveys", "survey_date"]
    assert stray["failed_rows"] == 1 and "on 2025-05-01" in stray["message"]
    assert not {"incomplete_years", "stale_sections"} & {check for check, _, _ in raised}
