"""`check` finds what planning would stumble on, in the same words."""

import re

import pytest

from benchmarks.programme_truth import TREATMENTS
from pavecast.base.errors import UsageError
from pavecast.forecast.settings import ForecastSettings
from pavecast.plan.build import read_brief
from pavecast.plan.check import check_brief
from pavecast.plan.example import example
from pavecast.plan.settings import ProgrammeSettings, TreatmentSettings
from tests.projects import append, pavecast

OVERLAY = {"work_type": "overlay", "cost_per_km": 150_000}


def check(network, treatments, **programme):
    brief = read_brief(ProgrammeSettings(budget=1, **programme), treatments, None)
    check_brief(network.db, ForecastSettings(), brief)


def test_sound_settings_raise_nothing(network):
    check(network, TREATMENTS, weights={"iri_m_km": 1}, target={"poor_pct": 2})


@pytest.mark.parametrize(
    ("treatment", "programme", "fault"),
    [
        ({"when": {"iri": {"min": 2}}}, {}, "when.iri: the sections have no such"),
        ({"when": {"iri_m_km": "rough"}}, {}, "when.iri_m_km is a number"),
        ({"when": {"age_yr": {"min": 9, "max": 1}}}, {}, "when.age_yr: `min` is over"),
        ({"cost_per_km": None, "cost_per_m2": 9}, {}, "needs `width_m`"),
        ({"effects": {"iri": {"reset_to": 1}}}, {}, "effects.iri: there is no such"),
        ({"effects": {"iri_m_km": {"reset_to": 60}}}, {}, "reset_to must be a number"),
        ({}, {"weights": {"iri": 1}}, "weights.iri: there is no such"),
        ({}, {"budgets": {"a": {"share_pct": 5, "when": {"ward": "1"}}}}, "a.when.ward: the"),
    ],
)
def test_a_fault_is_the_one_that_planning_raises(network, treatment, programme, fault):
    with pytest.raises(UsageError, match=re.escape(fault)) as checked:
        check(network, {"own": TreatmentSettings(**OVERLAY | treatment)}, **programme)

    with pytest.raises(UsageError, match=re.escape(str(checked.value))):
        network.plan({"own": OVERLAY | treatment}, **programme)


def test_the_command_reads_the_commitments_and_tries_the_conditions(project):
    settings, commitments = project / "pavecast.toml", project / "c.csv"
    append(settings, example("north").replace("years = 10", 'commitments = "c.csv"'))
    commitments.write_text("section_id,year,treatment\n101,2016,chip_seal\n")
    assert pavecast("check", project).code == 0

    append(settings, "when.pavment_type = 'asphalt'\n")
    result = pavecast("check", project)
    assert (result.code, "Did you mean pavement_type?" in result.err) == (1, True)

    append(commitments, "old,soon,chip_seal\n")
    assert "row 2 (old, soon, chip_seal)" in pavecast("check", project).err
