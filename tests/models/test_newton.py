import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess

from pavecast_models import FitError
from pavecast_models.newton import maximise


def valley(x):
    return -rosen(x), -rosen_der(x), -rosen_hess(x)


def test_it_climbs_from_where_the_surface_is_not_concave():
    found = maximise(valley, np.array([0.0, 3.0]))

    assert found.converged
    assert_allclose(found.params, [1, 1], atol=1e-5)
    assert_allclose(found.covariance(), np.linalg.inv(rosen_hess(np.ones(2))), rtol=1e-4)


def test_it_steps_back_from_where_the_value_is_not_finite():
    def gamma(x):
        return np.log(x[0]) - x[0], 1 / x - 1, -np.diag(1 / x**2)

    assert_allclose(maximise(gamma, np.array([30.0])).params, [1], rtol=1e-5)


def test_a_small_last_step_is_taken_without_another_evaluation():
    full = maximise(valley, np.array([-1.2, 1.0]), tolerance=1e-20)
    quick = maximise(valley, np.array([-1.2, 1.0]), tolerance=1e-20, last_step=1e-4)

    assert quick.converged
    assert quick.iterations < full.iterations
    assert_allclose(quick.params, [1, 1], atol=1e-7)
    assert_allclose(quick.hessian, -rosen_hess([1.0, 1.0]), rtol=1e-3)


def test_an_unfinished_search_says_so():
    found = maximise(valley, np.array([0.0, 3.0]), max_iterations=0)

    assert not found.converged
    with pytest.raises(FitError, match="not definite"):
        found.covariance()
