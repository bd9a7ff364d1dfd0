"""What the three condition models share: families, priors, refusals and honest scoring."""

import numpy as np
import pytest
from pydantic import ValidationError

from pavecast.history.batches import part_of
from pavecast.models.condition.settings import IndexSettings
from pavecast.models.registry import get_model
from tests.pipeline.models.condition.networks import (
    changed,
    exhibit,
    first_batch,
    fitted,
    predicted,
)

INDEX_MODELS = ["condition_curve", "time_to_trigger"]
MODELS = [*INDEX_MODELS, "distress_risk"]
WORSE = "UPDATE observations SET pci = 0.9 * pci, rut_mm = 1.5 * rut_mm"


@pytest.mark.parametrize("model", MODELS)
def test_a_thin_family_borrows_from_its_parent_and_says_so(small_mto, model):
    rare = """UPDATE cycle_features SET aadt = 1e6 WHERE cycle_id IN (
        SELECT cycle_id FROM cycle_features WHERE material = 'HL3' AND surveys > 5
        ORDER BY cycle_id LIMIT 3)"""
    tables = {"db": changed(small_mto["db"], rare)}

    file = fitted(model, tables, classes={"aadt": [900_000]})

    notes = exhibit(file.fit, next(iter(file.fit.exhibits)))["note"]
    assert "borrows from HL3." in notes["HL3 / aadt over 900,000"]
    assert "HL3 / aadt over 900,000 (from HL3)" in file.fit.warnings[0]
    found = predicted(file, material=["HL3", "HL3", "new mix"], aadt=[1e4, 1e6, 1e4], age_yr=8)
    assert found["borrowed"].tolist() == [False, True, True]


@pytest.mark.parametrize("model", MODELS)
def test_held_out_sites_do_not_move_the_fit_that_they_score(small_mto, model):
    tables = small_mto, {"db": changed(small_mto["db"], f"{WORSE} WHERE held_out")}

    before, after = (fitted(model, each, families=["material"]).fit for each in tables)

    assert after.statistics["unseen_sites_fit"] == before.statistics["unseen_sites_fit"]
    assert after.parameters != before.parameters


@pytest.mark.parametrize("model", MODELS)
def test_later_surveys_do_not_move_the_fit_that_they_score(mto, mto_models, model):
    db = changed(mto["db"], f"{WORSE} WHERE survey_date > '{mto['cutoff']}'")

    before, after = mto_models[model].fit, fitted(model, mto | {"db": db}).fit

    assert after.statistics["later_years_fit"] == before.statistics["later_years_fit"]
    assert after.parameters != before.parameters


@pytest.mark.parametrize("model", MODELS)
def test_two_survey_years_support_no_model(small_mto, model):
    db = changed(small_mto["db"], "DELETE FROM observations WHERE year(survey_date) < 2024")

    fit = fitted(model, {"db": db}).fit

    assert fit.status == "skipped"
    assert "only two years" in fit.reason


@pytest.mark.parametrize("model", INDEX_MODELS)
def test_a_prior_serves_an_agency_with_too_few_cycles_of_its_own(mto_models, small_mto, model):
    few = """DELETE FROM observations WHERE cycle_id NOT IN (
        SELECT cycle_id FROM cycle_features WHERE surveys > 8 ORDER BY cycle_id LIMIT 5)"""
    tables, prior = {"db": changed(small_mto["db"], few)}, mto_models[model]

    alone, helped = (fitted(model, tables, each, families=[]).fit for each in (None, prior))

    life = "age_yr" if model == "condition_curve" else "mean_yr"
    ours, theirs = (exhibit(fit, "families")[life].iloc[0] for fit in (helped, prior.fit))
    assert alone.status == "skipped"
    assert ours == pytest.approx(theirs, rel=0.25)
    assert ours != theirs


@pytest.mark.parametrize("model", INDEX_MODELS)
def test_a_prior_for_another_index_is_refused(mto_models, small_mto, model):
    fit = fitted(model, small_mto, mto_models[model], index="rut_mm", trigger=8).fit

    assert fit.status == "failed"
    assert "The prior's `index` is pci" in fit.reason


@pytest.mark.parametrize("model", INDEX_MODELS)
def test_a_forecast_does_not_depend_on_the_rest_of_its_batch(mto, mto_models, model):
    batch, forecast = first_batch(mto["db"]), get_model(model).forecast

    [whole], [part] = (
        forecast(mto_models[model], each) for each in (batch, part_of(batch, np.array([3, 70])))
    )

    assert part.upper == pytest.approx(whole.upper[[3, 70]])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"families": ["colour"]}, "`families` names `colour`"),
        ({"families": ["aadt", "length_km"]}, "Cut it into classes"),
        ({"classes": {"material": [1]}}, "no numeric family column"),
        ({"trigger": 100}, "Every cycle was past the trigger"),
        ({"index": "rqi", "trigger": 2}, "No survey has a number for `rqi`"),
    ],
)
def test_settings_that_the_data_cannot_meet_are_named(small_mto, settings, words):
    assert words in fitted("time_to_trigger", small_mto, **settings).fit.reason


def test_an_index_other_than_pci_needs_its_own_trigger():
    with pytest.raises(ValidationError, match="set `trigger`"):
        IndexSettings(index="rqi")
