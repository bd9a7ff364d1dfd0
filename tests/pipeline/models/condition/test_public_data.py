"""The punchout and condition models on the public LTPP, Minnesota and Ontario files."""

import pytest

from pavecast import open_release
from pavecast_contracts.model_file import ModelFile
from tests.pipeline.models.networks import (
    score,
)
from tests.pipeline.models.reading import exhibit


@pytest.fixture
def published(public_release):
    def fit(network, model):
        [path] = (open_release(public_release(network)).path).rglob(f"{model}.json")
        return ModelFile.model_validate_json(path.read_text()).fit

    return fit


def test_ltpps_punchouts_are_pooled_and_the_studys_two_sections_have_their_own_laws(published):
    fit = published("ltpp", "punchout")

    sections = exhibit(fit, "sections")
    assert fit.status == "validated"
    assert sections["punchouts"][["45_5035", "48_5323"]].tolist() == [75, 71]
    assert (sections["shape"][["45_5035", "48_5323"]] > 1).all()
    assert "Its count fell" in sections["note"]["48_5323"]
    assert sections["note"].str.contains("No punchouts").sum() > len(sections) / 2


def test_ltpps_punchouts_come_sooner_on_a_cement_treated_base_as_the_study_says(published):
    effects = exhibit(published("ltpp", "punchout"), "effects")

    assert effects["upper"]["C(fill(base_type))[T.cement_treated]"] < 0


def test_ltpps_concrete_is_not_given_the_distress_risk_of_its_asphalt(published):
    chances = exhibit(published("ltpp", "distress_risk"), "whole_cycle")["any"]

    assert (
        chances.filter(regex="^[a-z]+_concrete").max() < chances.filter(regex="^asphalt").min() / 2
    )


@pytest.mark.parametrize("model", ["condition_curve", "time_to_trigger"])
def test_minnesotas_lives_are_longer_than_its_records_and_are_marked_so(published, model):
    fit = published("minnesota", model)

    assert "extrapolated" in exhibit(fit, "families")["note"]["whole network"]


@pytest.mark.parametrize("split", ["unseen_sites", "later_years"])
def test_the_intervals_of_minnesotas_ride_index_hold(published, split):
    fit = published("minnesota", "condition_curve")

    assert fit.status == "validated"
    assert 0.87 < score(fit, "coverage_90", split).value < 0.93


@pytest.mark.parametrize("model", ["condition_curve", "time_to_trigger", "distress_risk"])
def test_ontario_is_told_that_two_years_are_too_few(published, model):
    assert "only two years" in published("ontario", model).reason
