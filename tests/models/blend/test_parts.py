import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from pavecast_models.blend.direct import NEIGHBOURS, Past, fit_direct
from pavecast_models.blend.spread import Situation, fit_spread
from pavecast_models.blend.wear import Pairs, Wear
from pavecast_models.blend.weights import blend_weights, eased


def panel(values):
    series, year = np.indices(values.shape).reshape(2, -1)
    return Wear(series, 30.5 + year, values.ravel(), series, series % 5)


def rate_effects(values, **inputs):
    wear = panel(values)
    frame = pd.DataFrame({name: each.ravel() for name, each in inputs.items()})
    frame = frame.assign(**dict.fromkeys(NEIGHBOURS, np.nan))
    direct, _ = fit_direct(
        wear, Past.of(wear, wear.drift(), 1.0, values.mean()), frame, Pairs.of(wear, 1)
    )
    per_unit = (direct.effects[: len(direct.scales)] / direct.scales)[len(direct.corrections) :]
    return dict(zip(direct.rates, per_unit, strict=True))


def test_a_term_that_follows_only_the_calendar_gets_no_effect_and_a_real_one_does():
    rng = np.random.default_rng(1)
    load = np.repeat(rng.normal(size=(4000, 1)), 8, axis=1)
    year = np.indices(load.shape)[1]
    rises = 1 + 0.1 * load + 0.2 * year + rng.normal(0, 1, load.shape)

    effects = rate_effects(20 + rises.cumsum(axis=1), load=load, year=year)

    assert effects["load"] == pytest.approx(0.1, rel=0.3)
    assert abs(effects["year"]) < 0.02


@pytest.mark.parametrize("shock", [0.1, 1.0])
def test_the_shock_that_a_network_shares_is_told_from_sections_own_errors(shock):
    rng = np.random.default_rng(2)
    shocks = rng.normal(0, shock, 60)
    wear = panel(100 + (0.2 + shocks + rng.normal(0, 1, (400, 60))).cumsum(axis=1))
    pairs = Pairs.of(wear, 1, most=10**6)
    mean = wear.values[pairs.origin] + wear.drift() * pairs.years
    at = Situation(mean, pairs.years, 0 * mean, 1 + 0 * mean)

    spread = fit_spread(wear.values[pairs.target] - mean, at, pairs, 400, 0.2)

    own = spread.size(Situation(*np.array([[mean.mean()], [4], [0], [1]]))).item()
    assert spread.yearly_shock == pytest.approx(shocks.std(), rel=0.25)
    assert own == pytest.approx(np.sqrt(4 * 2 / np.pi), rel=0.1)


def test_an_interval_holds_the_many_surveys_that_find_no_wear_at_all():
    rng = np.random.default_rng(4)
    wear = panel(rng.exponential(8, (3000, 4)) * (rng.random((3000, 4)) < 0.5))
    pairs = Pairs.of(wear, 1, most=10**6)
    mean, found = 2 + wear.values[pairs.origin] / 4 + pairs.years, wear.values[pairs.target]
    at = Situation(mean, pairs.years, 0 * mean, 1 + 0 * mean)

    spread = fit_spread(found - mean, at, pairs, 3000, 0.0)

    outlook = spread.outlook(Situation(*(each[:, None] for each in vars(at).values())), 100)
    assert np.mean(found < outlook.lower[:, 0]) < 0.01
    assert np.mean(found > outlook.upper[:, 0]) == pytest.approx(0.05, abs=0.02)
    assert fit_spread(found + 1 - mean, at, pairs, 3000, 0.0).sound_until == 0


def test_with_many_backtests_the_weights_are_those_of_least_squares_on_the_simplex():
    rng = np.random.default_rng(3)
    errors = rng.normal(size=(500, 1)) + rng.normal(size=(500, 3)) * [0.5, 1, 0.2]
    errors[:, 1] += 3 * errors[:, 2]
    peer = minimize(
        lambda weights: np.mean((errors @ weights) ** 2),
        np.full(3, 1 / 3),
        bounds=[(0, 1)] * 3,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        tol=1e-12,
    ).x

    assert blend_weights(errors, 10**6, 10**6) == pytest.approx(peer, abs=1e-4)
    assert blend_weights(errors, 2, 10**6) == pytest.approx((peer + 1 / 3) / 2, abs=1e-4)


def test_a_straight_path_s_rate_decays_to_the_plain_one():
    years = np.arange(0, 30, 0.001)
    rates = np.diff(eased(3 * years, years, years, 10)) / 0.001

    assert rates[[5_000, 15_000, 25_000]] == pytest.approx(1 + 2 * np.exp([0, -1, -3]), abs=1e-3)
