from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import gammaln
from scipy.stats import dirichlet_multinomial, norm

from pavecast_models.errors import TooLittleDataError
from pavecast_models.punchout.counts import GroupedCounts
from pavecast_models.punchout.pooled import PooledLaw, fit_pooled
from pavecast_models.punchout.pooled_likelihood import Cells

TRUTH = np.log([40, 2.0, 1.2, 150])
PANELS = 100


def draw(sections, seed=1):
    """Traffic and counts at five surveys of each section, from the pooled law itself."""
    rng = np.random.default_rng(seed)
    scale, shape, spread, concentration = np.exp(TRUTH)
    traffic = rng.uniform(1, 4, (sections, 1)) * np.arange(1, 6)
    hazard = rng.lognormal(0, spread, (sections, 1)) * (traffic / scale) ** shape
    weights = rng.gamma(concentration * np.diff(-np.expm1(-hazard), prepend=0, append=1))
    new = rng.multinomial(PANELS, weights / weights.sum(axis=1, keepdims=True))
    return traffic, new[:, :-1].cumsum(axis=1)


def grouped(traffic, counts):
    section = np.repeat(np.arange(len(traffic)), traffic.shape[1])
    return GroupedCounts.of(section, traffic.ravel(), counts.ravel(), np.full(len(traffic), PANELS))


def test_the_likelihood_is_scipys_dirichlet_multinomial_averaged_over_the_factor():
    traffic, counts, cells = np.array([5.0, 9, 14]), np.array([1, 4, 12]), np.array([1, 3, 8, 88])
    normal = np.linspace(-6, 4, 2001)
    hazard = np.exp(1.2 * normal)[:, None] * (traffic / 40) ** 2
    alpha = 150 * np.diff(-np.expm1(-hazard), prepend=0, append=1)
    chance = np.trapezoid(dirichlet_multinomial.pmf(cells, alpha, 100) * norm.pdf(normal), normal)
    orderings = gammaln(101) - gammaln(cells + 1).sum()

    ours = Cells.of(grouped(traffic[None], counts[None]))
    value, _ = ours.marginal(TRUTH, *ours.quadrature(TRUTH))

    assert value + orderings == pytest.approx(np.log(chance), abs=1e-4)


def test_the_scores_are_the_likelihoods_slopes():
    cells = Cells.of(grouped(*draw(20)))
    rule = cells.quadrature(TRUTH)

    numeric = approx_fprime(TRUTH, lambda theta: cells.marginal(theta, *rule)[0], 1e-7)

    assert cells.marginal(TRUTH, *rule)[1].sum(axis=0) == pytest.approx(numeric, abs=1e-3)


def test_the_pooled_fit_recovers_its_law():
    law = fit_pooled(grouped(*draw(600)), np.arange(600))

    errors = np.sqrt(np.diag(law.covariance))
    assert (np.abs(law.theta - TRUTH) < 3 * errors).all()
    assert (errors < 0.15).all()


def test_covariates_effects_on_life_are_recovered():
    traffic, counts = draw(600)
    inputs, effects = np.random.default_rng(7).normal(0, [1, 100], (600, 2)), [0.5, -0.002]
    data = replace(grouped(traffic * np.exp(inputs @ effects)[:, None], counts), inputs=inputs)

    law = fit_pooled(data, np.arange(600), covariates=["small", "large"])

    errors = np.sqrt(np.diag(law.covariance))
    assert (np.abs(law.theta - np.r_[TRUTH, effects]) < 3 * errors).all()
    assert errors[4] == pytest.approx(100 * errors[5], rel=0.25)
    assert errors[4] < 0.05


def test_forecasts_from_a_sections_own_counts_are_calibrated():
    traffic, counts = draw(3000, seed=2)
    law, rows = PooledLaw(TRUTH, np.eye(4)), np.arange(3000)

    future = law.future(grouped(traffic[:, :3], counts[:, :3]), rows, traffic[:, -1])
    blind = law.future(GroupedCounts.of([], [], [], [PANELS] * 3000), rows, traffic[:, -1])

    later = counts[:, -1]
    assert future.mean.mean() == pytest.approx(later.mean(), rel=0.03)
    assert future.chance_above(10).mean() == pytest.approx((later > 10).mean(), abs=0.015)
    assert (later > future.quantile(0.95)).mean() < 0.055
    assert (later >= future.quantile(0.95)).mean() > 0.045
    assert np.std(future.mean - later) < 0.6 * np.std(blind.mean - later)


def test_the_expected_count_is_the_limit_at_the_traffic_given_for_it():
    law = PooledLaw(TRUTH, np.eye(4))
    history = grouped(np.array([[5.0], [5.0], [30.0]]), np.array([[2], [15], [0]]))

    traffic = law.traffic_until(history, np.full(3, 10.0), most=35)

    assert law.future(history, [0], traffic[:1]).mean == pytest.approx(10)
    assert np.isnan(traffic[1:]).all()  # reached already, and not reached in time


def test_a_network_with_almost_no_punchouts_is_refused():
    traffic, counts = draw(30)
    counts[2:] = 0

    with pytest.raises(TooLittleDataError, match="of 30 sections have any punchouts"):
        fit_pooled(grouped(traffic, counts), np.arange(30))
