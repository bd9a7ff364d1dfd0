"""Censoring bounds, on cases worked by hand. Every surface here was laid on 1 July 2000."""

import pytest

from pavecast.base.rules import Rules
from tests.pipeline.history.cycles.networks import (
    by_year,
    day,
    features_of,
    rows,
    survey,
    work,
    yearly,
)

# Days from the paving to the surveys of 1 July 2001 to 2004.
AGES = [days / 365.25 for days in (365, 730, 1095, 1461)]


def copied_in_2002(section, flagged, **values):
    """Sound in 2001, the same in 2002 with its `flagged` values copied, and cracked in 2003."""
    return [
        survey(section, "2001-07-01", alligator_pct=0, **values),
        survey(section, "2002-07-01", alligator_pct=0, carried_forward=flagged, **values),
        survey(section, "2003-07-01", alligator_pct=8),
    ]


SURVEYS = [
    *copied_in_2002("rating copied", "longitudinal_pct", longitudinal_pct=3),
    *copied_in_2002("all copied", "iri_m_km,pci,rut_mm", iri_m_km=1.1, pci=88, rut_mm=3),
    *copied_in_2002("profile copied", "iri_m_km,rut_mm", iri_m_km=1.1, rut_mm=3),
    *yearly("left", 2001, alligator_pct=[5, 9]),
    *yearly("interval", 2001, alligator_pct=[0, 4.9, 6, 8]),
    *yearly("right", 2001, alligator_pct=[0, 1, 4], longitudinal_pct=[0, 2, 4]),
    *yearly("longitudinal", 2001, alligator_pct=[0, 0], longitudinal_pct=[0, 120]),
    *yearly("dip", 2001, alligator_pct=[0, 6, 3, 7]),
    *yearly("blank", 2001, alligator_pct=[0, None, 6], iri_m_km=[1, 1.1, 1.2]),
    *yearly("rounded", 2001, alligator_pct=[0, 5 - 1e-15]),
    *yearly("treated", 2001, alligator_pct=[0, 3, 0, 9]),
    *yearly("sealed, then paved", 2001, alligator_pct=[0, 3, 0]),
    *yearly("overlaid", 2001, alligator_pct=[0, 3, 0]),
    *yearly("unrated", 2001, iri_m_km=[1, 1.1]),
    *yearly("slabs", 2001, cracked_slabs_pct=[0, 10]),
    *yearly("watched", 1999, alligator_pct=[30, 35, 0, 6]),
    *yearly("copied", 2001, alligator_pct=[3]),
    survey("copied", "2002-07-01", alligator_pct=3, carried_forward="alligator_pct"),
    survey("copied", "2003-07-01", alligator_pct=8),
    survey("half copied", "2001-07-01", alligator_pct=3, iri_m_km=1.0),
    survey("half copied", "2002-07-01", alligator_pct=4, iri_m_km=1.0, carried_forward="iri_m_km"),
]
NETWORK = {
    "surveys": [*SURVEYS, *yearly("unknown", 2001, alligator_pct=[0, 9])],
    "works": [
        *(work(name, "2000-07-01") for name in sorted({row["section_id"] for row in SURVEYS})),
        work("treated", "2002-09-01", "surface_treatment"),
        work("sealed, then paved", "2003-06-01", "surface_treatment"),
        work("sealed, then paved", "2003-09-01"),
        work("overlaid", "2002-09-01"),
    ],
    "traffic": by_year("interval", esal={2000: 366_000, 2001: 365_000, 2002: 730_000}),
}


@pytest.fixture(scope="module")
def db():
    return features_of(**NETWORK)


def life(db, section, columns="censoring, lower_age_yr, upper_age_yr"):
    return rows(db, f"SELECT {columns} FROM lifetimes WHERE section_id = '{section}'")


@pytest.mark.parametrize(
    ("section", "bounds"),
    [
        ("left", ("left", 0, AGES[0])),
        ("interval", ("interval", AGES[1], AGES[2])),
        ("right", ("right", AGES[2], None)),
        ("longitudinal", ("interval", AGES[0], AGES[1])),
        ("rounded", ("interval", AGES[0], AGES[1])),
    ],
)
def test_a_surface_cracks_at_the_first_survey_with_5_percent_of_either_kind(db, section, bounds):
    assert life(db, section) == [bounds]


def test_a_later_dip_does_not_undo_cracking(db):
    assert life(db, "dip") == [("interval", AGES[0], AGES[1])]


@pytest.mark.parametrize("section", ["blank", "copied", "rating copied", "all copied"])
def test_a_blank_or_carried_forward_value_does_not_show_the_surface_sound(db, section):
    assert life(db, section) == [("interval", AGES[0], AGES[2])]


def test_the_fresh_measures_of_a_partly_copied_survey_are_kept(db):
    assert rows(
        db, "SELECT alligator_pct, iri_m_km FROM observations WHERE section_id = 'half copied'"
    ) == [(3, 1.0), (4, None)]
    assert life(db, "profile copied") == [("interval", AGES[1], AGES[2])]


@pytest.mark.parametrize("section", ["treated", "sealed, then paved"])
def test_a_surface_treatment_ends_the_watch_for_cracking(db, section):
    assert life(db, section) == [("right", AGES[1], None)]


def test_surfaces_covered_before_cracking_are_marked_and_counted(db):
    counts = dict(rows(db, "SELECT name, count FROM cycle_counts"))

    assert rows(db, "SELECT cycle_id FROM lifetimes WHERE ended_by_work") == [
        ("overlaid#01",),
        ("sealed, then paved#01",),
        ("treated#01",),
    ]
    assert counts["overlaid_before_cracking"] == 2
    assert counts["cracking_ended_by_work"] == 3


def test_a_cycle_with_no_start_or_no_crack_survey_has_no_lifetime_but_keeps_its_surveys(db):
    counts = dict(rows(db, "SELECT name, count FROM cycle_counts"))

    assert life(db, "unknown") == life(db, "unrated") == []
    assert rows(db, "SELECT age_yr FROM observations WHERE section_id = 'unknown'") == [(None,)] * 2
    assert counts["cracking_unknown_start"] == 2
    assert counts["observations"] + counts["surveys_carried_forward"] == db.count("surveys")


def test_bounds_in_esals_count_part_years_by_days(db):
    # 184 days of 2000, all of 2001, and 181 days of 2002; then 2003 is filled from 2002.
    lower = 184 * 1_000 + 365_000 + 181 * 2_000
    assert life(db, "interval", "lower_esal, upper_esal") == [(lower, lower + 730_000)]


def test_without_traffic_the_esal_bounds_are_unknown_and_not_zero(db):
    assert life(db, "left", "lower_esal, upper_esal") == [(None, None)]


def test_a_cycle_older_than_the_records_enters_at_its_first_sound_survey(db):
    assert life(db, "interval", "predates_records, entry_age_yr") == [(True, AGES[0])]
    assert life(db, "left", "predates_records, entry_age_yr") == [(True, None)]
    assert life(db, "watched", "predates_records, entry_age_yr") == [(False, 0)]


def test_cracked_slabs_are_an_event_of_their_own(db):
    assert life(db, "slabs", "event, upper_age_yr") == [("slab_cracking", AGES[1])]


def test_thresholds_and_treatment_cycles_are_settings():
    rules = Rules(alligator_threshold_pct=7, surface_treatment_starts_cycle=True)
    db = features_of(rules=rules, **NETWORK)
    sealed = day("2002-09-01")
    since_seal = [(day(f"{year}-07-01") - sealed).days / 365.25 for year in (2003, 2004)]

    assert life(db, "interval") == [("interval", AGES[2], AGES[3])]
    assert life(db, "treated") == [("right", AGES[1], None), ("interval", *since_seal)]
