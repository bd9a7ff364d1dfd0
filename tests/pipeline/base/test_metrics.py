import numpy as np
import pytest
import statsmodels.api as sm

from pavecast.base.metrics import mean_metric, rmse_metric


def test_the_error_of_a_mean_is_that_of_statsmodels_clustered():
    rng = np.random.default_rng(1)
    sites = rng.integers(0, 12, 200)
    scores = rng.normal(size=200) + rng.normal(size=12)[sites]

    peer = sm.OLS(scores, np.ones(200)).fit(cov_type="cluster", cov_kwds={"groups": sites})

    assert mean_metric("m", scores, None, sites, None).std_error == pytest.approx(peer.bse[0])


def test_the_error_of_an_rmse_is_that_of_normal_theory():
    errors = np.random.default_rng(1).normal(0, 2, 20_000)

    metric = rmse_metric("rmse", errors, 2 * errors, np.arange(20_000))

    assert metric.std_error == pytest.approx(2 / np.sqrt(2 * 20_000), rel=0.03)
    assert metric.baseline == pytest.approx(2 * metric.value)
