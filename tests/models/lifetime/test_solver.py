import numpy as np
import pytest
from scipy.optimize import lsq_linear

from pavecast_models.bounds import Bounds
from pavecast_models.lifetime.distributions import get_distribution
from pavecast_models.lifetime.frailty import SharedFrailty, group_blocks
from pavecast_models.lifetime.objective import IndependentRows
from pavecast_models.lifetime.row_derivatives import row_derivatives
from pavecast_models.lifetime.shrinkage import ridge_prior
from pavecast_models.lifetime.solver import estimate
from pavecast_models.newton import UNLIMITED

TERMS = ("Intercept", "x")
LAW = get_distribution("lognormal")


def exact_lives(rows):
    random = np.random.default_rng(2)
    matrix = np.column_stack([np.ones(rows), random.normal(50, 10, rows)])
    return matrix, matrix @ [1.0, 0.02] + random.normal(0, 0.5, rows)


def test_a_shrunk_log_normal_fit_to_exact_lives_is_ridge_regression():
    matrix, log_life = exact_lives(100)
    bounds = Bounds.of(np.exp(log_life), np.exp(log_life))
    found = estimate(matrix, TERMS, bounds, LAW, prior=ridge_prior(matrix, TERMS, 300))

    x, variance = matrix[:, 1] - matrix[:, 1].mean(), np.exp(2 * found.values[2])
    assert found.values[1] == pytest.approx(x @ log_life / (x @ x + 300 * x.var() * variance))


def test_the_optimism_is_what_leaving_out_each_cluster_would_cost():
    matrix, log_life = exact_lives(600)
    clusters, wanted = np.arange(600) // 4, 0.0
    log_life += np.random.default_rng(3).normal(0, 0.5, 150)[clusters]
    for cluster in range(150):
        seen = clusters != cluster
        errors = log_life - matrix @ np.linalg.lstsq(matrix[seen], log_life[seen])[0]
        variance = np.mean(errors[seen] ** 2)
        densities = -(errors**2 / variance + np.log(2 * np.pi * variance)) / 2 - log_life
        wanted += densities[~seen].sum()

    bounds = Bounds.of(np.exp(log_life), np.exp(log_life))
    found = estimate(matrix, TERMS, bounds, LAW, clusters=clusters)
    assert found.optimism > 4  # three parameters would cost 3, if the rows were independent
    assert found.optimism == pytest.approx(found.log_likelihood - wanted, rel=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_a_limited_log_normal_fit_to_exact_lives_is_bounded_least_squares(seed):
    random = np.random.default_rng(seed)
    matrix = np.c_[np.ones(80), random.normal(3, 1, (80, 4)) @ random.normal(size=(4, 4))]
    log_life = matrix @ random.normal(0, 0.2, 5) + random.normal(0, 0.5, 80)
    limits = {"a": (0, np.inf), "b": (-np.inf, 0), "c": (0.3, np.inf)}
    ends = np.transpose([UNLIMITED, *limits.values(), UNLIMITED])

    bounds = Bounds.of(np.exp(log_life), np.exp(log_life))
    found = estimate(matrix, ("Intercept", *"abcd"), bounds, LAW, limits=limits)

    wanted = lsq_linear(matrix, log_life, ends, method="bvls")
    assert wanted.active_mask.any()
    np.testing.assert_allclose(found.values[:5], wanted.x, atol=1e-6)


@pytest.mark.parametrize("groups", [None, np.arange(12) // 3])
def test_row_derivatives_match_moving_one_rows_location(groups):
    matrix, log_life = exact_lives(12)
    lower = np.floor(np.exp(log_life))
    bounds = Bounds.of(lower, np.where(lower > 9, np.inf, lower + 1), np.where(lower > 7, 3, 0))
    params = np.array([1.0, 0.02, -0.7] + ([] if groups is None else [0.3]))

    def moved(shift):
        columns = np.vstack([shift * np.eye(12)[4], matrix.T])
        arguments = (columns, bounds, LAW, None)
        whole = IndependentRows(*arguments) if groups is None else SharedFrailty(*arguments, groups)
        value, gradient, _ = whole(np.r_[1.0, params])
        return np.r_[value, gradient[1:]]

    scores, slopes, cross = row_derivatives(params, matrix, bounds, LAW, groups)
    np.testing.assert_allclose(scores.sum(axis=0), moved(0)[1:], rtol=1e-5)
    wanted = (moved(1e-4) - moved(-1e-4)) / 2e-4
    np.testing.assert_allclose(np.r_[slopes[4], cross[4]], wanted, rtol=1e-3)


def test_a_groups_mode_is_found_where_the_likelihood_is_almost_straight():
    """Log-logistic tails are straight, and plain Newton steps hop over the mode for ever."""
    lives = np.exp(np.repeat(np.linspace(-3, 3, 200), 4))
    law, groups = get_distribution("loglogistic"), np.arange(800) // 4
    [(_, block)] = group_blocks(groups, Bounds.of(lives, lives * 1.01), law, None)

    block.nodes(np.zeros(800), np.log(0.2), 1.0)

    slopes = block.totals(block.likelihood(block.modes[groups], np.log(0.2)).m) - block.modes
    assert np.abs(slopes).max() < 1e-3
