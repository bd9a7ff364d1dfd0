import numpy as np
from numpy.testing import assert_allclose

from pavecast_models.bounds import Bounds
from pavecast_models.lifetime.distributions import DISTRIBUTIONS
from pavecast_models.lifetime.life import Life

WEIBULL = DISTRIBUTIONS["weibull"]


def test_a_life_with_an_uncertain_location_matches_simulation():
    random = np.random.default_rng(0)
    draws = np.exp(2 + 0.8 * random.normal(size=400_000)) * random.weibull(2.5, 400_000)
    life = Life(WEIBULL, np.array([2.0]), 0.4, np.array([0.8]))

    assert_allclose(life.survival([[3, 10]])[0], [(draws > 3).mean(), (draws > 10).mean()], 0.01)
    assert_allclose(
        [life.quantile(0.1), life.mean()], [[np.quantile(draws, 0.1)], [draws.mean()]], 0.01
    )
    assert_allclose(
        life.hazard(5), np.log(life.survival(4.999) / life.survival(5.001)) / 0.002, 1e-5
    )
    chance = np.exp(life.log_likelihood(Bounds.of([4], [9], [2])))
    assert_allclose(chance, ((draws > 4) & (draws <= 9)).sum() / (draws > 2).sum(), 0.01)
