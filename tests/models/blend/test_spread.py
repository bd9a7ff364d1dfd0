import numpy as np
import pytest

from pavecast_models.blend.spread import Situation, fit_spread
from pavecast_models.blend.wear import Pairs
from tests.models.blend.panels import panel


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
