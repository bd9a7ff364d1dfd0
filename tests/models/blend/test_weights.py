import numpy as np
import pytest
from scipy.optimize import minimize

from pavecast_models.blend.weights import blend_weights, eased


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
