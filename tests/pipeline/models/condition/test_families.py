"""What the three condition models share: families, priors and refusals."""

import pytest

from pavecast.models.registry import get_model
from tests.pipeline.models.networks import changed, fitted
from tests.pipeline.models.reading import exhibit, predicted

INDEX_MODELS = ["condition_curve", "time_to_trigger"]
MODELS = [*INDEX_MODELS, "distress_risk"]


@pytest.mark.parametrize("model", MODELS)
def test_a_thin_family_borrows_from_its_parent_and_says_so(small_mto, model):
    rare = """UPDATE cycle_features SET aadt = 1e6 WHERE cycle_id IN (
        SELECT cycle_id FROM cycle_features WHERE material = 'HL3' AND surveys > 5
        ORDER BY cycle_id LIMIT 3)"""
    tables = changed(small_mto, rare)

    file = fitted(tables, model, classes={"aadt": [900_000]})

    notes = exhibit(file.fit, "risks" if model == "distress_risk" else "families")["note"]
    assert "borrows from HL3." in notes["HL3 / aadt over 900,000"]
    assert "HL3 / aadt over 900,000 (from HL3)" in file.fit.warnings[0]
    found = predicted(file, material=["HL3", "HL3", "new mix"], aadt=[1e4, 1e6, 1e4], age_yr=8)
    assert found["borrowed"].tolist() == [False, True, True]


@pytest.mark.parametrize("model", MODELS)
def test_two_survey_years_support_no_model(small_mto, model):
    db = changed(small_mto, "DELETE FROM observations WHERE year(survey_date) < 2024")

    fit = fitted(db, model).fit

    assert fit.status == "skipped"
    assert "only two years" in fit.reason


@pytest.mark.parametrize("model", INDEX_MODELS)
def test_a_prior_serves_an_agency_with_too_few_cycles_of_its_own(mto_models, small_mto, model):
    few = """DELETE FROM observations WHERE cycle_id NOT IN (
        SELECT cycle_id FROM cycle_features WHERE surveys > 8 ORDER BY cycle_id LIMIT 5)"""
    tables, prior = changed(small_mto, few), mto_models[model]

    alone, helped = (fitted(tables, model, prior=each, families=[]).fit for each in (None, prior))

    life = "age_yr" if model == "condition_curve" else "mean_yr"
    ours, theirs = (exhibit(fit, "families")[life].iloc[0] for fit in (helped, prior.fit))
    assert "families" not in alone.exhibits
    assert ours == pytest.approx(theirs, rel=0.25)
    assert ours != theirs


@pytest.mark.parametrize("model", INDEX_MODELS)
def test_a_prior_for_another_index_is_refused(mto_models, small_mto, model):
    fit = fitted(small_mto, model, prior=mto_models[model], index="rut_mm", trigger=8).fit

    assert fit.status == "failed"
    assert "The prior's `index` is pci" in fit.reason


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"families": ["colour"]}, "`families` names `colour`"),
        ({"families": ["aadt", "length_km"]}, "Cut it into classes"),
        ({"classes": {"material": [1]}}, "no numeric family column"),
        ({"trigger": 100}, "Every cycle was past the trigger"),
        ({"trigger": 0.5}, "0 of"),
        ({"index": "iri_m_km", "trigger": 1.2, "falling": True}, "Check `falling`"),
        ({"index": "transverse_m_km"}, "Set `trigger`"),
        ({"index": "rqi", "trigger": 2}, "No survey has a number for `rqi`"),
    ],
)
def test_settings_that_the_data_cannot_meet_are_named_without_fitting(small_mto, settings, words):
    model = get_model("time_to_trigger")

    assert words in model.lacks(small_mto, model.settings(**settings))
