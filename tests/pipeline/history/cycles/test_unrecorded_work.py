"""Cycles that are inferred from the surveys."""

import numpy as np
import pytest

from benchmarks.inferred_cycles import KINDS, agreement, rightly_cut, simulated_cycles
from pavecast.base.rules import Rules
from pavecast.simulate.settings import SimulationSettings
from tests.pipeline.history.cycles.networks import cycles_of, day, rows, work, yearly


def steady_network(sections=60):
    """IRI of sections by the years 2005 to 2010, which grows 3% a year with 3% noise."""
    noise = np.random.default_rng(0).normal(0, 0.03, (sections, 6))
    return 2.0 * np.exp(0.03 * np.arange(6) + noise)


def surveys_of(iri):
    made = [row for at, row in enumerate(iri) for row in yearly(f"{at:03}", 2005, iri_m_km=row)]
    return [row for row in made if not np.isnan(row["iri_m_km"])]


PAVED = [2.0, 2.1, 2.2, 1.0, 1.05, 1.1]

COPIED = yearly("copied blip", 2005, iri_m_km=[2.0, 2.1, 1.0, 1.0, 2.2, 2.3])
COPIED[3]["carried_forward"] = "iri_m_km"

NETWORK = {
    "surveys": [
        *yearly("paved", 2005, iri_m_km=PAVED),
        *yearly("blip", 2005, iri_m_km=[2.0, 2.1, 2.2, 1.0, 2.3, 2.4]),
        *yearly("spike", 2005, iri_m_km=[1.0, 1.05, 2.2, 1.1, 1.15, 1.2]),
        *yearly("noise", 2005, iri_m_km=[2.0, 2.1, 2.2, 2.0, 2.05, 2.1]),
        *yearly("last survey", 2005, iri_m_km=PAVED[:4]),
        *yearly("patched", 2005, iri_m_km=PAVED),
        *yearly("ground", 2005, iri_m_km=PAVED, alligator_pct=[20, 22, 24, 25, 27, 30]),
        *yearly("punched", 2005, iri_m_km=PAVED, punchout_count=[10, 12, 15, 16, 18, 19]),
        *yearly("sealed", 2005, iri_m_km=[2.0] * 6, alligator_pct=[20, 22, 24, 0, 0, 1]),
        *COPIED,
        *surveys_of(steady_network()),
    ],
    "works": [work("patched", "2008-01-15", "maintenance")],
}


def inferred(db):
    return [name for (name,) in rows(db, "SELECT section_id FROM cycles WHERE inferred_from <> ''")]


@pytest.fixture(scope="module")
def db():
    return cycles_of(**NETWORK)


def test_a_lasting_improvement_starts_a_cycle_midway_between_the_two_surveys(db):
    assert rows(
        db,
        "SELECT start_reason, start_after, start_date, start_before, prior_iri_m_km "
        "FROM cycles WHERE cycle_id = 'paved#02'",
    ) == [("inferred", day("2007-07-01"), day("2007-12-31"), day("2008-07-01"), 2.2)]


@pytest.mark.parametrize(
    "section",
    [
        "blip",
        "spike",
        "noise",
        "last survey",
        "patched",
        "ground",
        "punched",
        "sealed",
        "copied blip",
    ],
)
def test_an_improvement_that_is_no_new_surface_starts_no_cycle(db, section):
    assert rows(db, f"SELECT start_reason FROM cycles WHERE section_id = '{section}'") == [
        ("unknown",)
    ]


def test_inference_can_be_turned_off():
    assert inferred(cycles_of(rules=Rules(infer_cycles=False), **NETWORK)) == []


def test_a_network_wide_step_starts_no_cycle_but_hides_no_paving():
    iri = steady_network()
    iri[:, 3:] *= 0.65
    iri[7, 3:] *= 0.5
    iri[8, 3] = np.nan

    assert inferred(cycles_of(surveys=surveys_of(iri))) == ["007"]


def test_sections_that_missed_a_survey_while_being_paved_are_no_network_wide_step():
    iri = steady_network()
    iri[:6, 2] = np.nan
    iri[:6, 3:] *= 0.5

    assert inferred(cycles_of(surveys=surveys_of(iri))) == [f"{at:03}" for at in range(6)]


def test_an_improvement_at_the_last_survey_is_provisional_where_such_improvements_last():
    iri = steady_network(100)
    iri[:25, 2:] *= 0.5
    iri[99, 5] *= 0.5

    db = cycles_of(surveys=surveys_of(iri))
    assert rows(db, "SELECT section_id FROM cycles WHERE date_source = 'provisional'") == [("099",)]


def test_surveys_at_held_out_sites_do_not_change_the_noise_that_training_sites_are_judged_by():
    iri = steady_network()
    db = cycles_of(0.3, surveys=surveys_of(iri))
    held_out = [int(site) for (site,) in rows(db, "SELECT site_id FROM sites WHERE held_out")]
    iri[held_out, ::2] *= 1.5
    changed = cycles_of(0.3, surveys=surveys_of(iri))

    assert held_out
    for table in ("survey_noise", "network_changes"):
        assert rows(db, f"FROM {table}") == rows(changed, f"FROM {table}") != []


@pytest.mark.parametrize("kind", KINDS)
def test_simulated_unrecorded_and_misdated_overlays_are_found(kind):
    db = simulated_cycles(kind, 1_000, 3, SimulationSettings(unrecorded=0.2, misdated=0.2))
    found = agreement(db)

    assert found.unrecorded > 50
    assert found.precision >= 0.9
    assert found.recall >= 0.9
    assert rightly_cut(db, misdated=True) >= 0.9
    assert rightly_cut(db, misdated=False) >= 0.99
