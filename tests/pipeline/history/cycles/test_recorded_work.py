"""Cycles from work records, on cases worked by hand. Each case is one section of one network."""

import pytest

from pavecast.base.rules import Rules
from tests.pipeline.history.cycles.networks import cycles_of, day, rows, survey, work, yearly


def built(section, when="2000-06-01", **more):
    return {"section_id": section, "constructed_date": day(when), **more}


CRACKED_UNTIL_2009 = {"alligator_pct": [20, 25, 0, 0, 1]}
CRACKED_UNTIL_2010 = {"alligator_pct": [20, 25, 30, 0, 1]}

NETWORK = {
    "sections": [
        built("plain"),
        built("minor"),
        built("old", surface_predates_records=True),
        built("early survey"),
        built("older road"),
    ],
    "works": [
        work("plain", "2010-08-01", thickness_mm=50),
        work("180 days", "2010-01-01", thickness_mm=60, material="binder", milled=True),
        work("180 days", "2010-06-30", thickness_mm=40, material="wearing", milled=False),
        work("listed twice", "2010", thickness_mm=50),
        work("listed twice", "2010-09-01", thickness_mm=50),
        work("181 days", "2010-01-01"),
        work("181 days", "2010-07-01"),
        work("patched between", "2010-01-01"),
        work("patched between", "2010-05-01", "maintenance"),
        work("patched between", "2010-09-01"),
        work("sealed first", "2010-06-01", "surface_treatment", thickness_mm=10),
        work("sealed first", "2010-08-01", thickness_mm=50),
        work("minor", "2005-06-01", "maintenance"),
        work("minor", "2008-06-01", "surface_treatment", thickness_mm=12),
        work("same day", "2010-07-01"),
        work("old", "2010-08-01"),
        work("paved before survey", "2010"),
        work("paved after survey", "2010"),
        work("dated early", "2009-08-01"),
        work("dated late", "2011-08-01"),
        work("dated right", "2010-08-01"),
    ],
    "surveys": [
        survey("plain", "2008-07-01", alligator_pct=12, longitudinal_pct=30, iri_m_km=1.9),
        survey("plain", "2009-07-01", alligator_pct=15),
        survey("plain", "2011-07-01", alligator_pct=0, longitudinal_pct=0, iri_m_km=0.9),
        survey("180 days", "2010-03-01", iri_m_km=1.4),
        survey("same day", "2010-07-01", alligator_pct=20),
        survey("same day", "2010-07-02", alligator_pct=0),
        survey("old", "2005-07-01", alligator_pct=10),
        survey("no records", "2005-07-01", alligator_pct=10),
        survey("early survey", "2000-05-01", iri_m_km=1.0),
        survey("older road", "1995-05-01", iri_m_km=2.0),
        *yearly("paved before survey", 2008, "year", **CRACKED_UNTIL_2009),
        *yearly("paved after survey", 2008, "year", **CRACKED_UNTIL_2010),
        *yearly("dated early", 2008, **CRACKED_UNTIL_2010),
        *yearly("dated late", 2008, **CRACKED_UNTIL_2010),
        *yearly("dated right", 2008, **CRACKED_UNTIL_2010),
    ],
}


@pytest.fixture(scope="module")
def db():
    return cycles_of(**NETWORK)


def cycles(db, section, columns="start_reason, start_date::VARCHAR"):
    return rows(
        db, f"SELECT {columns} FROM cycles WHERE section_id = '{section}' ORDER BY cycle_id"
    )


def test_a_cycle_runs_from_construction_or_an_overlay_to_the_next(db):
    assert cycles(db, "plain", "start_reason, start_date, end_date, overlay_mm, is_current") == [
        ("construction", day("2000-06-01"), day("2010-08-01"), None, False),
        ("overlay", day("2010-08-01"), None, 50, True),
    ]


def test_prior_condition_is_the_last_known_value_of_each_measure(db):
    assert cycles(db, "plain", "prior_alligator_pct, prior_longitudinal_pct, prior_iri_m_km") == [
        (None, None, None),
        (15, 30, 1.9),
    ]


def test_records_up_to_180_days_apart_are_one_job_whose_layers_add_up(db):
    job = cycles(db, "180 days", "start_date, overlay_mm, material, milled")
    assert job == [(day("2010-01-01"), 100, "binder", True)]
    assert len(cycles(db, "181 days")) == 2


def test_work_listed_by_its_year_and_again_by_its_day_is_one_layer(db):
    assert cycles(db, "listed twice", "start_date, overlay_mm") == [(day("2010-09-01"), 50)]


def test_a_survey_in_the_middle_of_a_job_belongs_to_no_cycle(db):
    assert cycles(db, "180 days", "surveys") == [(0,)]


def test_patching_does_not_chain_two_overlays_into_one_job(db):
    assert cycles(db, "patched between") == [("overlay", "2010-01-01"), ("overlay", "2010-09-01")]


def test_a_seal_under_an_overlay_gives_it_neither_date_nor_thickness(db):
    assert cycles(db, "sealed first", "start_date, overlay_mm") == [(day("2010-08-01"), 50)]


def test_maintenance_and_surface_treatments_start_no_cycle(db):
    assert cycles(db, "minor") == [("construction", "2000-06-01")]


def test_a_survey_on_the_day_of_the_work_belongs_to_the_old_cycle(db):
    assert cycles(db, "same day", "start_reason, last_survey_date") == [
        ("unknown", day("2010-07-01")),
        ("overlay", day("2010-07-02")),
    ]


def test_a_surface_older_than_the_records_has_no_start(db):
    assert cycles(db, "no records") == [("unknown", None)]
    assert cycles(db, "old") == [("unknown", None), ("overlay", "2010-08-01")]


def test_only_a_survey_long_before_construction_shows_an_older_road(db):
    assert cycles(db, "early survey") == [("construction", "2000-06-01")]
    assert cycles(db, "older road") == [("unknown", None), ("construction", "2000-06-01")]


def test_where_work_and_survey_share_a_year_the_condition_decides_the_side(db):
    columns = "surveys, year(start_date)"
    assert cycles(db, "paved before survey", columns) == [(2, None), (3, 2010)]
    assert cycles(db, "paved after survey", columns) == [(3, None), (2, 2010)]


@pytest.mark.parametrize(
    ("section", "source"),
    [("dated early", "redated"), ("dated late", "redated"), ("dated right", "recorded")],
)
def test_work_dated_a_year_off_moves_to_where_the_surveys_show_it(db, section, source):
    assert cycles(db, section, "start_reason, start_date, date_source") == [
        ("unknown", None, None),
        ("overlay", day("2010-08-01"), source),
    ]


def test_each_rule_follows_its_setting():
    rules = Rules(job_window_days=30, surface_treatment_starts_cycle=True, redate_work=False)
    db = cycles_of(rules=rules, **NETWORK)

    assert len(cycles(db, "minor")) == 2
    assert cycles(db, "minor", "start_reason, overlay_mm")[1] == ("surface_treatment", 12)
    assert [reason for reason, _ in cycles(db, "180 days")] == ["overlay", "overlay"]
    assert cycles(db, "dated late") == [("unknown", None), ("overlay", "2011-08-01")]
