import numpy as np
import pytest
from numpy.testing import assert_allclose

from pavecast_models.bounds import Bounds
from pavecast_models.lifetime.distributions import DISTRIBUTIONS
from pavecast_models.lifetime.nested_effects import NestedEffects, nested_effects
from tests.models.lifetime.simulated import watch

WEIBULL = DISTRIBUTIONS["weibull"]


def nested(rows, sizes, deviations):
    random = np.random.default_rng(3)
    codes = {name: np.arange(rows) // size for name, size in sizes.items()}
    effect = sum(
        sd * random.normal(size=rows)[code]
        for sd, code in zip(deviations, codes.values(), strict=True)
    )
    return {name: code.astype(str) for name, code in codes.items()}, effect, random


def test_nested_effects_of_exact_lognormal_lives_are_the_best_linear_predictions():
    keys, effect, random = nested(60, {"site": 12, "job": 3}, [0.6, 0.8])
    logs = effect + 0.5 * random.normal(size=60)
    bounds, law = Bounds.of(np.exp(logs), np.exp(logs)), DISTRIBUTIONS["lognormal"]
    effects = nested_effects(keys, bounds, law, np.zeros(60), 0.5, 1.0, shares=[0.36, 0.64])

    same_site, same_job = (key[:, None] == key for key in keys.values())
    inverse = np.linalg.inv(0.36 * same_site + 0.64 * same_job + 0.25 * np.eye(60))
    new_job = {"site": keys["site"], "job": np.full(60, "new")}
    for asked, link in ((keys, 0.36 * same_site + 0.64 * same_job), (new_job, 0.36 * same_site)):
        mean, deviation = effects.lookup(asked, 60)
        assert_allclose(mean, link @ inverse @ logs, atol=1e-6)
        assert_allclose(deviation**2, 1 - np.diag(link @ inverse @ link.T), atol=1e-6)
    assert_allclose(effects.lookup({}, 1), [[0], [1]])


def test_censored_nested_effects_recover_each_level_with_honest_errors():
    keys, effect, random = nested(7200, {"region": 48, "site": 12, "job": 4}, [0.3, 0.5, 0.4])
    bounds = Bounds.of(*watch(np.exp(2 + effect) * random.weibull(2, 7200), 2.0, 12.0))
    effects = nested_effects(keys, bounds, WEIBULL, np.full(7200, 2.0), 0.5, np.sqrt(0.5))

    assert_allclose([level.deviation for level in effects.levels], [0.3, 0.5, 0.4], atol=0.06)
    mean, deviation = NestedEffects.from_list(effects.to_list()).lookup(keys, 7200)
    assert np.mean(abs(effect - mean) < 1.645 * deviation) == pytest.approx(0.9, abs=0.025)
