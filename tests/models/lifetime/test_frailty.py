import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from pavecast_models import FitError, fit_lifetime
from pavecast_models.bounds import Bounds
from pavecast_models.lifetime.distributions import DISTRIBUTIONS
from pavecast_models.lifetime.frailty import SharedFrailty
from tests.models.lifetime.simulated import lives

WEIBULL = DISTRIBUTIONS["weibull"]


def test_exact_lognormal_lives_give_the_one_way_analysis_of_variance():
    logs = np.log(lives(240, group_rows=6, frailty=0.6)["life"].to_numpy()).reshape(40, 6)
    frame = pd.DataFrame({"t": np.exp(logs.ravel()), "group": np.arange(240) // 6})
    result = fit_lifetime(frame, "1", "t", "t", "lognormal", frailty="group")

    within, between = logs.var(axis=1, ddof=1).mean(), logs.mean(axis=1).var()
    assert_allclose(result.params["Intercept"], logs.mean(), rtol=1e-4)
    assert_allclose(result.std_errors["Intercept"], np.sqrt(between / 40), rtol=1e-4)
    assert_allclose([result.scale**2, result.frailty_sd**2], [within, between - within / 6], 1e-4)


def test_with_late_entry_the_likelihood_and_its_derivatives_match_numerical_ones():
    frame = lives(40, group_rows=4, frailty=0.5)
    bounds = Bounds.of(frame["lo"], frame["hi"], frame["lo"] / 2)
    columns, params = np.array([np.ones(40), frame["x"]]), np.array([1.9, 0.3, -0.6, 0.4])
    objective = SharedFrailty(columns, bounds, WEIBULL, None, frame["group"].to_numpy())
    value, gradient, hessian = objective(params)

    grid = np.linspace(-8, 8, 2001)[:, None]
    law = stats.weibull_min(np.exp(0.6), scale=np.exp(params[:2] @ columns + 0.4 * grid))

    def marginal(chances):
        joint = chances.reshape(-1, 10, 4).prod(axis=2) * stats.norm.pdf(grid)
        return np.log(integrate.trapezoid(joint, grid, axis=0)).sum()

    seen = law.sf(bounds.lower) - law.sf(bounds.upper)
    assert value == pytest.approx(marginal(seen) - marginal(law.sf(bounds.entry)), abs=1e-4)

    moved = [(objective(params + step), objective(params - step)) for step in 1e-3 * np.eye(4)]
    assert_allclose(gradient, [(up[0] - down[0]) / 2e-3 for up, down in moved], atol=2e-3)
    assert_allclose(hessian, [(up[1] - down[1]) / 2e-3 for up, down in moved], atol=2e-2)


@pytest.mark.parametrize(("group_rows", "frailty"), [(5, 0.6), (100, 0.6), (5, 0.0)])
def test_the_true_frailty_is_recovered(group_rows, frailty):
    frame = lives(5000, group_rows=group_rows, frailty=frailty).sample(frac=1, random_state=0)
    result = fit_lifetime(frame, "x", "lo", "hi", frailty="group", cluster="group")

    summary = result.summary()
    assert (
        abs(summary["estimate"] - [2, 0.4, np.log(0.5), frailty]) < 3 * summary["std_error"]
    ).all()
    assert summary["std_error"].max() < 0.2


def test_a_frailty_needs_shared_groups_within_clusters():
    with pytest.raises(FitError, match="No two rows share a `group`"):
        fit_lifetime(lives(), "x", "lo", "hi", frailty="group")
    crossed = lives(group_rows=4).assign(site=np.arange(400) % 7)
    with pytest.raises(FitError, match="within one cluster"):
        fit_lifetime(crossed, "x", "lo", "hi", frailty="group", cluster="site")
