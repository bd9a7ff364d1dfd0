from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from pavecast.forecast.settings import ForecastSettings
from pavecast.history.batches import part_of, read_batches
from pavecast.history.calendar import forecast_dates
from pavecast.models.roughness.iri_growth import MODEL, GrowthSettings
from pavecast.simulate.ltpp.network import ROUGHNESS
from pavecast_contracts.model_file import ModelFile
from pavecast_models import FitError
from tests.models.growth.laws import drawn
from tests.pipeline.history.cycles.networks import features_of, work, yearly
from tests.pipeline.models.roughness.networks import fitted, score, simulated


def through_json(file):
    return ModelFile.model_validate_json(file.model_dump_json())


@pytest.fixture(scope="module")
def model(roughness_tables):
    return through_json(fitted("iri_growth", roughness_tables))


@pytest.fixture(scope="module")
def equation(roughness_tables):
    return through_json(fitted("iri_growth", roughness_tables, form="survey_years"))


def batch_of(db):
    return next(read_batches(db, forecast_dates(db, 20), ForecastSettings()))


def bare(values, holdout=0.25, **tables):
    """Surveys alone: no age, type or traffic."""
    surveys = [
        row
        for number, iri in enumerate(values)
        for row in yearly(f"S{number:03}", 2001, iri_m_km=list(iri))
    ]
    return {"db": features_of(holdout, surveys=surveys, **tables)}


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


def test_held_out_sites_cannot_move_the_fit_that_they_score(equation):
    change = (
        "UPDATE surveys SET iri_m_km = iri_m_km * 1.3 WHERE section_id IN "
        "(SELECT section_id FROM sections JOIN sites USING (site_id) WHERE held_out)"
    )
    changed = fitted("iri_growth", simulated(600, change=change), form="survey_years").fit
    assert changed.statistics["unseen_sites_fit"] == equation.fit.statistics["unseen_sites_fit"]
    assert changed.parameters != equation.fit.parameters


def test_every_section_is_forecast_whatever_shares_its_batch(equation, roughness_tables):
    batch, file = batch_of(roughness_tables["db"]), equation
    surveyed, new = MODEL.forecast(file, batch)
    assert sorted([*surveyed.rows, *new.rows]) == list(range(len(batch.cycles)))
    assert surveyed.extrapolated[:, 1].mean() < 0.05
    assert surveyed.extrapolated[:, -1].all()
    assert_allclose(new.mean[:, 0], np.exp(ROUGHNESS.intercept), rtol=0.15)

    [alone] = MODEL.forecast(file, part_of(batch, surveyed.rows[[7]]))
    assert_allclose(alone.upper[0], surveyed.upper[7], rtol=1e-9)
    assert_allclose(alone.chance_above(2.0)[0], surveyed.chance_above(2.0)[7])


def test_an_unvalidated_model_forecasts_the_last_value_plus_drift():
    tables = bare(drawn(30, 6).round(3), holdout=0.0)
    file, batch = fitted("iri_growth", tables), batch_of(tables["db"])
    [projection] = MODEL.forecast(file, batch)

    last = batch.observations.groupby("row")["iri_m_km"].last().to_numpy()
    rise = file.fit.statistics["average_drift_m_km_yr"]
    assert (file.fit.status, projection.basis) == ("unvalidated", "baseline")
    assert_allclose(projection.mean[:, 4], last + 4 * rise, atol=1e-3)


def test_without_type_or_age_it_pools_and_flags_what_it_never_saw():
    fit = fitted("iri_growth", bare(drawn(120, 8).round(3))).fit
    slope = next(each for each in fit.parameters if each.term == "age_yr")
    assert fit.status == "validated"
    assert (slope.family, slope.estimate) == ("all", pytest.approx(0.04, abs=0.004))

    types = [None, None, "jointed_concrete"]
    rows = pd.DataFrame({"years_ahead": 3, "iri_m_km": [1.2, None, 1.2], "pavement_type": types})
    assert MODEL.predict(fit, rows)["extrapolated"].tolist() == [False, True, True]


def test_a_what_if_row_gives_the_true_mean_and_the_sections_own_forecast(model):
    new = MODEL.predict(model.fit, pd.DataFrame({"years_ahead": [8]}))
    spread = ROUGHNESS.level_sd**2 + (8 * ROUGHNESS.slope_sd) ** 2 + ROUGHNESS.noise_sd**2
    truth = np.exp(ROUGHNESS.intercept + 8 * ROUGHNESS.slope_per_yr + spread / 2)
    assert new["mean_m_km"].item() == pytest.approx(truth, rel=0.03)

    batch = batch_of(bare([[1.4]], works=[work("S000", "1996-07-01")])["db"])
    [section] = MODEL.forecast(model, batch)
    row = MODEL.predict(model.fit, pd.DataFrame([{"years_ahead": 6, "iri_m_km": 1.4, "age_yr": 5}]))
    assert row["upper_m_km"].item() == pytest.approx(section.upper[0, 6], rel=1e-3)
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
def test_a_bad_what_if_row_is_named(equation, row, message):
    with pytest.raises(FitError, match=message):
        MODEL.predict(equation.fit, pd.DataFrame([row]))


@pytest.mark.parametrize("source", ["model", "equation"])
def test_a_prior_serves_an_agency_that_is_too_small_alone(source, request):
    prior, tables = request.getfixturevalue(source), bare(drawn(5, 3).round(3))
    alone, update = fitted("iri_growth", tables).fit, fitted("iri_growth", tables, prior).fit
    assert alone.status == "skipped"
    assert "prior" in alone.reason

    row = pd.DataFrame([{"years_ahead": 5, "iri_m_km": 1.3}])
    before, after = (MODEL.predict(fit, row)["mean_m_km"].item() for fit in (prior.fit, update))
    assert before != after == pytest.approx(before, rel=0.06)


def test_a_formula_or_a_prior_that_cannot_be_used_is_named(roughness_tables, model):
    assert "colour" in fitted("iri_growth", roughness_tables, formula="colour").fit.reason

    other = model.model_copy(update={"fit": model.fit.model_copy(update={"predictor": None})})
    assert "prior must be" in fitted("iri_growth", roughness_tables, other).fit.reason
    with pytest.raises(ValidationError, match="has no terms"):
        GrowthSettings(form="straight", formula="tracked_level")


def test_a_large_network_is_fitted_on_a_stated_sample(roughness_tables, monkeypatch):
    monkeypatch.setattr("pavecast.models.roughness.growth_study.FIT_SURVEYS", 2000)
    fit = fitted("iri_growth", roughness_tables, form="straight").fit
    assert fit.counts["surveys"] == pytest.approx(2000, rel=0.3)
    assert fit.counts["surveys_in_network"] > 4000
    assert "seeded sample" in fit.description


def test_a_batch_without_any_iri_or_age_gets_no_forecast(model):
    batch = batch_of(bare([[1.4, 1.5]])["db"])
    blank = replace(batch, observations=batch.observations.assign(iri_m_km=np.nan))
    assert MODEL.forecast(model, blank) == []
