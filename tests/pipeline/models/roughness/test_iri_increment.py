import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pavecast.models.roughness.iri_increment import MODEL
from pavecast.simulate.ltpp.network import ROUGHNESS
from pavecast_contracts.model_file import ModelFile
from pavecast_models import FitError
from tests.pipeline.history.cycles.networks import features_of, work, yearly
from tests.pipeline.models.networks import (
    current_batch,
    fitted,
    score,
    simulated,
    trials_of,
)
from tests.pipeline.models.reading import exhibit, projected


@pytest.fixture(scope="module")
def network():
    return simulated("ltpp", 600)


@pytest.fixture(scope="module")
def model(network):
    file = fitted(network, "iri_increment", trials_of(network, [2019]))
    return ModelFile.model_validate_json(file.model_dump_json())


def test_it_recovers_a_known_equation():
    random = np.random.default_rng(3)
    surveys, works, structures = [], [], []
    for number in range(200):
        name, thickness = f"S{number}", random.uniform(100, 300)
        changes = 0.2 - 0.0004 * thickness + random.normal(0, 0.02) + random.normal(0, 0.02, 8)
        changes[4] -= 0.7 * (number % 2)
        surveys += yearly(name, 2001, iri_m_km=(1.5 + changes.cumsum()).tolist())
        works += [work(name, "2005-01-01")] * (number % 2)
        structures.append({"section_id": name, "asphalt_mm": thickness})

    db = features_of(0.25, surveys=surveys, works=works, structures=structures)
    file = fitted(db, "iri_increment", formula="asphalt_mm + overlay")

    for parameter, truth in zip(file.fit.parameters, [0.2, -0.0004, -0.7], strict=True):
        assert abs(parameter.estimate - truth) < 3 * parameter.std_error
    assert file.fit.statistics["section_variance"] == pytest.approx(0.02**2, rel=0.3)
    assert file.fit.statistics["breusch_pagan_p_value"] < 1e-6
    assert exhibit(file.fit, "tests")["p_value"]["Breusch-Pagan"] < 1e-6
    assert file.variants["ols"].statistics["section_variance"] == 0


def test_it_recovers_the_simulators_yearly_growth(model):
    change = MODEL.predict(model.fit.predictor, pd.DataFrame({"iri_m_km": [1.3]}))[
        "iri_change_m_km_yr"
    ]
    assert change.item() == pytest.approx(1.3 * np.expm1(ROUGHNESS.slope_per_yr), rel=0.2)


@pytest.mark.parametrize("split", ["unseen_sites", "later_years"])
def test_its_rolled_forecasts_beat_the_last_value_and_their_intervals_hold(model, split):
    error = score(model.fit, "rmse_against_last_value", split)

    assert error.value < error.baseline
    assert score(model.fit, "coverage_90", split).value > 0.85


def test_a_forecast_is_the_known_yearly_change_from_the_last_survey():
    noise = np.random.default_rng(2).normal(0, 0.01, (30, 6)).cumsum(axis=1)
    values = 1 + 0.1 * np.arange(6) + noise
    surveys = [
        row for n, each in enumerate(values) for row in yearly(f"S{n:02}", 2001, iri_m_km=each)
    ]
    db = features_of(surveys=surveys)

    [found] = projected(fitted(db, "iri_increment", formula="1"), current_batch(db, 4))

    assert_allclose(found.mean, values[:, -1:] + 0.1 * np.arange(5), atol=0.01)
    assert_allclose((found.upper - found.lower)[:, 4], 2 * 1.645 * 0.01 * 2, rtol=0.2)
    assert found.chance_above(found.upper[0, 4])[0, 4] == pytest.approx(0.05)


def test_the_replication_explains_pure_noise_and_is_labelled_so():
    noise = np.random.default_rng(5).normal(0, 0.03, (150, 8)).cumsum(axis=1)
    surveys = [
        row
        for number, walk in enumerate(noise)
        for row in yearly(f"S{number}", 2001, iri_m_km=(2 + walk).tolist())
    ]
    file = fitted(features_of(0.25, surveys=surveys), "iri_increment")
    replication = file.variants["replication"]

    # The sign of a normal variable explains 2 / pi of its variance.
    assert score(replication, "r_squared").value == pytest.approx(2 / np.pi, abs=0.06)
    assert file.fit.statistics["r_squared"] < 0.02
    assert replication.status == "unvalidated"
    assert replication.predictor is None


def test_rolling_forward_feeds_each_year_into_the_next(model):
    start = pd.DataFrame({"iri_m_km": [1.2], "age_yr": 3.0})
    first = MODEL.predict(model.fit.predictor, start)["iri_change_m_km_yr"].item()
    then = pd.DataFrame({"iri_m_km": [1.2 + first], "age_yr": 4.0})
    second = MODEL.predict(model.fit.predictor, then)["iri_change_m_km_yr"].item()

    rolled = MODEL.predict(model.fit.predictor, start.assign(years_ahead=2))
    assert_allclose(rolled["rolled_iri_m_km"], 1.2 + first + second)
    assert "asphalt_mm" in rolled["assumed"].item()
    with pytest.raises(FitError, match=r"iri_m_km.*row 1 has 95"):
        MODEL.predict(model.fit.predictor, start.assign(iri_m_km=95))


def test_a_prior_keeps_terms_that_a_small_agency_lacks(model):
    small = simulated("ltpp", 40, seed=2, change="DELETE FROM climate")
    alone = {each.term: each for each in fitted(small, "iri_increment").fit.parameters}
    update = {
        each.term: each for each in fitted(small, "iri_increment", prior=model).fit.parameters
    }
    prior = {each.term: each for each in model.fit.parameters}

    assert "fill(min_temp_c)" not in alone
    assert list(update) == list(prior)
    assert update["iri_m_km"].std_error < alone["iri_m_km"].std_error
    cold = update["fill(min_temp_c)"]
    assert abs(cold.estimate - prior["fill(min_temp_c)"].estimate) < cold.std_error


def test_a_formula_that_cannot_be_used_is_named(network):
    file = fitted(network, "iri_increment", formula="iri_m_km + colour")
    assert file.fit.status == "skipped"
    assert "colour" in file.fit.reason


def test_a_very_large_network_is_sampled_and_told_so(model, network, monkeypatch):
    steps = model.fit.counts["steps"]
    monkeypatch.setattr("pavecast.models.roughness.iri_increment.MAX_SURVEYS", steps // 2)

    fit = fitted(network, "iri_increment").fit

    assert 0.3 * steps < fit.counts["steps"] < 0.7 * steps
    assert "seeded sample" in fit.description
