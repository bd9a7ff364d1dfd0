import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pavecast_models.growth.model import GrowthModel
from tests.models.growth.laws import at_last, drawn, panel, training

YEARS = np.arange(61.0)[:, None]


def loaded(count, seed, effect=0.5):
    """Roads that rise by about 0.08 exp(effect * load) a year, in skewed steps."""
    random = np.random.default_rng(seed)
    load = random.normal(size=count)
    rises = random.gamma(2, 0.04 * np.exp(effect * load)[:, None], (count, 12))
    values = random.uniform(0.8, 2, (count, 1)) + rises.cumsum(axis=1)
    return values * random.lognormal(0, 0.03, values.shape), load


@pytest.fixture(scope="module")
def roads():
    values, load = loaded(600, 1)
    return training(panel(values), "load", load=load)


@pytest.fixture(scope="module")
def fitted(roads):
    return roads.fit("equation")


def test_the_equation_recovers_a_known_effect_on_growth(fitted):
    equation = fitted.equation
    estimates = dict(zip(equation.terms, equation.params, strict=True))
    assert estimates["load"] == pytest.approx(0.5, abs=0.03)
    assert np.exp(estimates["Intercept"]) == pytest.approx(0.08, rel=0.12)
    assert estimates["horizon_power"] == pytest.approx(1, abs=0.07)


def test_intervals_and_chances_hold_on_new_roads(fitted):
    values, load = loaded(3000, 2)
    known = training(panel(values[:, :5]), load=load)
    outlook, later = fitted.outlook(*at_last(fitted, known), YEARS[1:8]), values[:, 5:].T

    assert np.mean(later < outlook.lower) == pytest.approx(0.05, abs=0.02)
    assert np.mean(later > outlook.upper) == pytest.approx(0.05, abs=0.02)
    assert_allclose(outlook.chance_above(outlook.lower), 0.95)
    assert_allclose(outlook.chance_above(outlook.upper), 0.05)

    chance = outlook.chance_above(2.2)
    for low, high in ((0.1, 0.4), (0.6, 0.9)):
        group = (chance > low) & (chance < high)
        assert np.mean(later[group] > 2.2) == pytest.approx(chance[group].mean(), abs=0.05)


@pytest.mark.parametrize(
    "candidate", ["straight", "wandering", "heavy_tails", "equation", "survey_years"]
)
def test_far_forecasts_rise_stay_plausible_and_survive_json(roads, candidate):
    model = roads.fit(candidate)
    origins, inputs = at_last(model, roads)
    outlook = model.outlook(origins, inputs, YEARS)

    assert (np.diff(outlook.mean, axis=0) >= 0).all()
    assert ((outlook.lower < outlook.mean) & (outlook.mean < outlook.upper)).all()
    assert (outlook.mean[-1] <= np.maximum(8, 1.25 * outlook.mean[10]) + 1e-6).all()
    assert (outlook.lower[-1] >= outlook.lower[10] - 1e-6).all()
    assert_array_equal(model.outside(origins, inputs, YEARS).mean(axis=1), YEARS[:, 0] > 10)

    stored = GrowthModel.from_dict(json.loads(json.dumps(model.to_dict())))
    assert_array_equal(stored.outlook(*at_last(stored, roads), YEARS).upper, outlook.upper)


def test_a_blank_or_unseen_input_is_flagged_and_stops_no_forecast(fitted):
    odd = training(panel(np.full((4, 3), 1.5)), load=[0.0, np.nan, 10.0, 50.0])
    mean = fitted.mean(*at_last(fitted, odd), YEARS[5])

    assert fitted.outside(*at_last(fitted, odd), YEARS[5]).tolist() == [False, True, True, True]
    assert mean[1] == pytest.approx(mean[0], rel=0.03)
    assert mean[2] == mean[3]


def test_a_prior_rules_a_small_agency_and_yields_to_a_large_one(fitted):
    def agency(count, surveys):
        values, load = loaded(count, 3, effect=0.2)
        return training(panel(values[:, :surveys]), "load", load=load)

    small, large = agency(3, 3), agency(600, 12)
    own = large.fit("equation").equation.params[1]
    assert own < 0.3
    assert small.update(fitted, 0.1).equation.params[1] == pytest.approx(0.5, abs=0.06)
    assert large.update(fitted, 0.25).equation.params[1] == pytest.approx(own, abs=0.015)


def test_a_short_record_leaves_the_far_future_in_doubt():
    few = training(panel(drawn(12, 3)))
    model = few.fit("straight")
    outlook = model.outlook(*at_last(model, few), YEARS[20])
    error = model.tracker.families["all"].std_errors["slope"]
    assert (np.log(outlook.upper / outlook.lower) > 2 * 1.645 * 20 * error).all()
