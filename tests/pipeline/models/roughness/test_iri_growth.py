import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from pavecast.models.levels.blend import Blend
from pavecast.models.roughness.iri_growth import MODEL, GrowthSettings
from pavecast.simulate.ltpp.network import ROUGHNESS
from pavecast_models import FitError
from tests.models.growth.laws import drawn
from tests.pipeline.history.cycles.networks import features_of, work, yearly
from tests.pipeline.models.networks import current_batch, fitted, score, simulated, trials_of


@pytest.fixture(scope="module")
def roads():
    return simulated("ltpp", 600)


@pytest.fixture(scope="module")
def model(roads):
    return fitted(roads, "iri_growth", trials_of(roads, [2019]))


def bare(values, **tables):
    """Surveys alone: no age, type or traffic."""
    surveys = [
        row
        for number, iri in enumerate(values)
        for row in yearly(f"S{number:03}", 2001, iri_m_km=list(iri))
    ]
    return features_of(surveys=surveys, **tables)


def predicted(file, **row):
    return MODEL.predict(file.fit.predictor, pd.DataFrame([row]))


def test_reml_recovers_the_simulators_law_on_asphalt_and_concrete(model):
    truth = ROUGHNESS.truth(1.0)
    for family in ("asphalt", "concrete"):
        found = {p.term: p for p in model.variants["reml"].parameters if p.family == family}
        for term, value in truth["parameters"].items():
            assert abs(found[term].estimate - value) < 3 * found[term].std_error
        for term in ("level_sd", "slope_sd", "noise_sd"):
            assert found[term].estimate == pytest.approx(truth[term], rel=0.2)


@pytest.mark.parametrize("split", ["unseen_sites", "later_years"])
def test_it_beats_drift_with_intervals_that_hold(model, split):
    error = score(model.fit, "rmse", split)
    assert model.fit.status == "validated"
    assert error.value < error.baseline - 2 * error.gain_std_error
    assert score(model.fit, "coverage_90", split).value == pytest.approx(0.9, abs=0.04)
    assert {1, 2, 3} <= {each.horizon_yr for each in model.fit.metrics if each.split == split}


def test_without_type_or_age_it_pools_and_flags_what_it_never_saw():
    fit = fitted(bare(drawn(120, 8).round(3)), "iri_growth").fit
    slope = next(each for each in fit.parameters if each.term == "age_yr")
    assert (slope.family, slope.estimate) == ("all", pytest.approx(0.04, abs=0.006))

    types = [None, None, "jointed_concrete"]
    rows = pd.DataFrame({"years_ahead": 3, "iri_m_km": [1.2, None, 1.2], "pavement_type": types})
    assert MODEL.predict(fit.predictor, rows)["extrapolated"].tolist() == [False, True, True]


def test_a_new_surface_s_mean_is_the_true_mean_and_not_the_median(model):
    spread = ROUGHNESS.level_sd**2 + (8 * ROUGHNESS.slope_sd) ** 2 + ROUGHNESS.noise_sd**2
    truth = np.exp(ROUGHNESS.intercept + 8 * ROUGHNESS.slope_per_yr + spread / 2)

    assert predicted(model, years_ahead=8)["mean_m_km"].item() == pytest.approx(truth, rel=0.04)


def test_a_what_if_is_the_forecast_of_a_section_with_that_history(roads):
    file = fitted(roads, "iri_growth", form="straight")
    batch = current_batch(bare([[1.4]], works=[work("S000", "1996-07-01")]))
    [section] = MODEL.forecast(file.fit.predictor, batch)

    row = predicted(file, years_ahead=6, iri_m_km=1.4, age_yr=5, is_overlay=True)

    assert row["upper_m_km"].item() == pytest.approx(section.upper[0, 6], rel=5e-3)
    assert row["assumed"].item() == "pavement_type"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"iri_m_km": 1.2}, "need a column `years_ahead`"),
        ({"years_ahead": 5, "iri_m_km": 95}, "iri_m_km.*Check its unit"),
        ({"years_ahead": 5, "pavement_type": "gravel"}, "pavement_type.*'gravel'"),
        ({"years_ahead": 5, "annual_esal": "heavy"}, "annual_esal"),
    ],
)
def test_a_bad_what_if_row_is_named(model, row, message):
    with pytest.raises(FitError, match=message):
        predicted(model, **row)


def test_a_prior_serves_an_agency_that_is_too_small_alone(model):
    db = bare(drawn(4, 3).round(3))
    alone, update = fitted(db, "iri_growth").fit, fitted(db, "iri_growth", prior=model)
    assert alone.status == "skipped"
    assert "prior" in alone.reason

    before, after = (predicted(each, years_ahead=5, iri_m_km=1.3) for each in (model, update))
    assert Blend.read(update.fit.predictor).structural.state["candidate"] == "survey_years"
    assert after["mean_m_km"].item() == pytest.approx(before["mean_m_km"].item(), rel=0.08)


def test_a_formula_or_a_prior_that_cannot_be_used_is_named(roads, model):
    assert "`colour`" in MODEL.lacks(roads, GrowthSettings(formula="colour"))

    other = model.model_copy(update={"fit": model.fit.model_copy(update={"predictor": None})})
    assert "prior must be" in fitted(roads, "iri_growth", prior=other).fit.reason
    with pytest.raises(ValidationError, match="has no terms"):
        GrowthSettings(form="straight", formula="tracked_level")
