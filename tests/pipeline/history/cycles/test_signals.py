"""Unrecorded work shows in any measure, whatever its scale."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pavecast.base.rules import Rules
from pavecast.history.cycles.build import build_cycles
from pavecast.history.validation import ValidationSettings
from pavecast.ingest.raw.measures import store_measures
from pavecast_contracts.measures import BUILT_IN, MeasureSettings
from tests.pipeline.history.cycles.networks import cycles_of, inputs, rows, yearly

FOUND = (
    "SELECT section_id, year(start_before), inferred_from FROM cycles WHERE start_before NOTNULL"
)


def inferred(histories, name="rating", **scale):
    surveys = [
        row
        for section, values in histories.items()
        for row in yearly(section, 2000, **{name: [float(value) for value in values]})
    ]
    db = inputs(surveys=surveys)
    store_measures(db, [*BUILT_IN.values(), MeasureSettings(**scale).measure(name)])
    build_cycles(db, Rules(), ValidationSettings(holdout_share=0))
    return rows(db, FOUND)


def test_a_rating_that_returns_to_new_starts_a_cycle_even_at_the_last_survey():
    histories = {"paved": [4, 3, 2, 2, 2, 1, 9], "rerated": [6, 5, 4, 4, 3, 3, 5]}
    assert inferred(histories, best=10, worst=1) == [("paved", 2006, "rating")]


def test_a_rise_of_one_class_is_the_rater_and_a_blip_is_no_work():
    histories = {
        "rater": [2, 3, 3, 2, 2, 2],
        "blip": [4, 4, 4, 1, 4, 5],
        "paved": [4, 4, 1, 1, 2, 2],
    }
    found = inferred(histories, "group", classes=["a", "b", "c", "d", "e"])
    assert found == [("paved", 2002, "group")]


@settings(max_examples=5)
@given(st.integers(-200, 200), st.integers(-200, 200).filter(bool))
def test_the_ends_and_direction_of_a_scale_change_nothing(best, span):
    worn = {"paved": [0.3, 0.45, 0.6, 0.05, 0.1], "left": [0.3, 0.4, 0.35, 0.5, 0.55]}
    histories = {name: best + span * np.array(shares) for name, shares in worn.items()}
    assert inferred(histories, best=best, worst=best + span) == [("paved", 2003, "rating")]


def test_paving_is_found_among_raters_who_are_often_a_point_out():
    random = np.random.default_rng(4)
    ages = random.uniform(6, 12, (150, 1)) + np.arange(8)
    ages[:50, 4:] = np.arange(4) + 0.5
    ratings = np.clip(np.round(10 - 0.4 * ages + random.normal(0, 0.45, ages.shape)), 1, 10)

    histories = {f"{place:03}": row for place, row in enumerate(ratings)}
    found = inferred(histories, best=10, worst=1)

    assert all(int(section) < 50 and year == 2004 for section, year, _ in found)
    assert len(found) >= 45


@pytest.mark.parametrize(
    ("measure", "values", "signal"),
    [
        ("faulting_mm", [4.0, 5.0, 5.5, 0.3, 0.5], "faulting"),
        ("cracking_pct", [20.0, 30.0, 35.0, 0.0, 1.0], "cracking"),
        ("transverse_m_km", [300.0, 400.0, 420.0, 0.0, 10.0], "cracking"),
        ("psr", [2.8, 2.5, 2.3, 4.4, 4.3], "psr"),
    ],
)
def test_each_of_our_measures_can_show_work(measure, values, signal):
    db = cycles_of(surveys=yearly("A", 2000, **{measure: values}))
    assert rows(db, FOUND) == [("A", 2003, signal)]


def test_a_rating_that_follows_the_ride_a_year_late_is_the_same_work():
    surveys = yearly("A", 2000, iri_m_km=[2.5, 2.6, 1.0, 1.0, 1.1], pci=[50.0, 48, 55, 95, 93])
    assert [year for _, year, _ in rows(cycles_of(surveys=surveys), FOUND)] == [2002]
