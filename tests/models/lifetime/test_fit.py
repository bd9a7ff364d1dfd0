import json
from dataclasses import FrozenInstanceError
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from pavecast_models import FitError, fit_lifetime
from pavecast_models.errors import TooLittleDataError
from pavecast_models.lifetime import LifetimeResult
from pavecast_models.lifetime.distributions import DISTRIBUTIONS
from tests.models.lifetime.simulated import lives

PEERS = Path(__file__).parent / "peers"
FORMULA = "thickness + log(traffic) + C(mix)"


def fit(frame, formula="x", **options):
    return fit_lifetime(frame, formula, lower="lo", upper="hi", **options)


@pytest.mark.parametrize("peer", json.loads((PEERS / "survreg.json").read_text()))
def test_agrees_with_survreg(peer):
    frame = pd.read_csv(PEERS / "lives.csv")
    options = {
        "distribution": peer["distribution"],
        "weights": "count" if peer["weighted"] else None,
    }
    plain, clustered = (
        fit(frame, FORMULA, **options),
        fit(frame, FORMULA, cluster="site", **options),
    )

    assert min(plain.counts.values()) > 10  # every kind of row is there
    assert_allclose(plain.params, peer["params"], rtol=1e-5)
    assert_allclose(1 / plain.shape, peer["scale"], rtol=1e-5)
    assert_allclose(plain.log_likelihood, peer["log_likelihood"], rtol=1e-9)
    assert_allclose(plain.summary()["std_error"], peer["errors"], rtol=1e-5)
    assert_allclose(clustered.summary()["std_error"], peer["clustered_errors"], rtol=1e-5)
    assert_allclose(plain.predict_quantile(frame[:5], 0.25), peer["lower_quartiles"], rtol=1e-5)

    simple = frame.query("lo == 0 or lo == hi or hi != hi")
    robust = fit(simple, FORMULA, cluster="site", distribution=peer["distribution"]).summary()
    assert_allclose(robust["std_error"], peer["clustered_errors_without_intervals"], rtol=1e-5)


@pytest.mark.parametrize("name", ["weibull", "lognormal"])
def test_late_entry_agrees_with_lifelines(name):
    import lifelines

    frame = lives(500)
    frame["entry"] = np.linspace(0.5, 4, len(frame))
    frame = frame[frame["life"] > frame["entry"]].copy()
    frame["lo"] = frame["life"].clip(upper=10)
    frame["hi"] = frame["life"].where(frame["life"] < 10)

    peer = lifelines.WeibullAFTFitter() if name == "weibull" else lifelines.LogNormalAFTFitter()
    seen = frame[["x", "lo", "entry"]].assign(failed=frame["hi"].notna())
    peer.fit(seen, "lo", "failed", entry_col="entry", fit_options={"ftol": 1e-14})
    location = peer.params_.index[0][0]

    result = fit(frame, entry="entry", distribution=name)
    assert_allclose(result.params, peer.params_[location][result.params.index], rtol=1e-5)
    errors = peer.standard_errors_[location][result.params.index]
    assert_allclose(result.std_errors, errors, rtol=1e-5)
    assert_allclose(result.log_likelihood, peer.log_likelihood_, rtol=1e-9)


def test_exact_lognormal_lives_give_the_mean_and_deviation_of_their_logs():
    times = np.exp([1.0, 2.0, 3.0, 6.0])
    result = fit(pd.DataFrame({"lo": times, "hi": times}), "1", distribution="lognormal")

    assert_allclose([result.params["Intercept"], result.scale**2], [3, 3.5], rtol=1e-6)
    assert_allclose(result.std_errors["Intercept"], np.sqrt(3.5 / 4), rtol=1e-6)


def test_ignoring_censoring_shortens_lives_and_flattens_effects():
    frame = lives(20_000)  # enough to take the path through a sample and several blocks
    result = fit(frame)
    assert_allclose([*result.params, result.shape], [2, 0.4, 2], rtol=0.03)

    seen = frame["hi"].where(np.isfinite(frame["hi"]), frame["lo"])
    naive = fit(frame.assign(lo=seen, hi=seen))
    assert 2 - naive.params["Intercept"] > 10 * result.std_errors["Intercept"]
    assert naive.params["x"] < 0.2


def test_ignoring_late_entry_lengthens_lives():
    frame = lives(6000)
    frame = frame[frame["lo"] >= 4].assign(entry=lambda rows: rows["lo"] % 1 + 4)

    assert fit(frame, entry="entry").params["Intercept"] == pytest.approx(2, abs=0.08)
    ignored = fit(frame)
    assert ignored.params["Intercept"] - 2 > 10 * ignored.std_errors["Intercept"]


@given(
    st.sampled_from(list(DISTRIBUTIONS)), st.floats(-9, 12), st.floats(-6, 8), st.integers(0, 99)
)
def test_units_and_row_order_change_nothing(name, time_power, column_power, seed):
    frame, unit, size = lives(150, seed), 10**time_power, 10**column_power
    scaled = frame.assign(lo=frame["lo"] * unit, hi=frame["hi"] * unit, x=frame["x"] * size)
    first, second = fit(frame, distribution=name), fit(scaled[::-1], distribution=name)

    assert_allclose(second.params * [1, size] - [np.log(unit), 0], first.params, rtol=1e-6)
    assert_allclose(second.std_errors * [1, size], first.std_errors, rtol=1e-6)
    assert_allclose(second.log_likelihood, first.log_likelihood, rtol=1e-10)


@given(st.integers(0, 99))
def test_weights_are_counts(seed):
    frame = lives(100, seed).assign(count=np.arange(100) % 4)
    weighted, repeated = (
        fit(frame, weights="count"),
        fit(frame.loc[frame.index.repeat(frame["count"])]),
    )

    assert_allclose(weighted.summary().iloc[:, :2], repeated.summary().iloc[:, :2], rtol=1e-6)
    assert_allclose(weighted.log_likelihood, repeated.log_likelihood)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_rows_far_in_the_tails_are_fitted(name):
    far = pd.DataFrame({"x": 0.0, "lo": [0, 1e-30, 1e9, 1e9], "hi": [1e-30, 2e-30, 2e9, np.inf]})
    frame = pd.concat([lives(3000), far])
    result = fit(frame, distribution=name)

    assert result.scale > fit(lives(3000), distribution=name).scale
    assert np.isfinite(result.summary()).all(axis=None)


def test_predictions_are_scipys_weibull():
    frame = lives()
    result, rows = fit(frame), pd.DataFrame({"x": [0.5]}, index=["road"])
    law = stats.weibull_min(result.shape, scale=np.exp(result.params @ [1, 0.5]))

    assert_allclose(result.predict_survival(rows, [0, 3, 9]).loc["road"], law.sf([0, 3, 9]))
    assert_allclose(result.predict_hazard(rows, 4).loc["road"], law.pdf(4) / law.sf(4))
    assert_allclose(result.predict_median(rows), law.median())
    assert_allclose(result.predict_mean(rows), law.mean())


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_means_error_is_that_of_simulated_estimates(name):
    result, row = fit(lives(2000), distribution=name), pd.DataFrame({"x": [1.5]})
    draws = np.random.default_rng(0).multivariate_normal(
        result.estimates.values, result.covariance, 4000
    )
    scale = np.exp(draws[:, 2])
    law = {"weibull": stats.weibull_min(1 / scale), "lognormal": stats.lognorm(scale)}
    means = np.exp(draws[:, :2] @ [1, 1.5]) * law.get(name, stats.fisk(1 / scale)).mean()

    interval = result.predict_mean_interval(row).iloc[0]
    assert interval["mean"] == pytest.approx(means.mean(), rel=0.005)
    assert interval["std_error"] == pytest.approx(means.std(), rel=0.04)


def test_a_result_is_frozen_and_survives_json():
    frame = pd.read_csv(PEERS / "lives.csv")
    result = fit(frame, "ns(thickness, 3) + mix", cluster="site")
    stored = json.loads(json.dumps(result.to_dict()))

    loaded = LifetimeResult.from_dict(stored)
    pd.testing.assert_frame_equal(
        loaded.predict_mean_interval(frame), result.predict_mean_interval(frame)
    )
    with pytest.raises(FrozenInstanceError):
        result.distribution = "lognormal"
    with pytest.raises(FitError, match="damaged"):
        LifetimeResult.from_dict(stored | {"estimates": stored["estimates"][1:]})


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("side", ["never_failed", "failed_unseen"])
def test_separation_names_the_term(name, side):
    frame = lives()
    picked = np.isinf(frame["hi"]) if side == "never_failed" else frame["lo"] == 0
    frame["sealed"] = picked & (frame.index < 100)
    with pytest.raises(FitError, match="Separation: the coefficient of `sealed` runs"):
        fit(frame, "x + sealed", distribution=name)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize(
    ("lower", "upper", "trend"),
    [
        ([5, 5, 5, 5], [5, 5, 5, 5], "zero"),
        ([1, 2, 3, 4], [6, 7, 8, np.inf], "zero"),
        ([0, 0, 0, 2, 8, 9, 9], [1, 2, 9, *[np.inf] * 4], "infinity"),
    ],
)
def test_a_scale_that_runs_away_is_named(name, lower, upper, trend):
    with pytest.raises(FitError, match=f"No convergence: the scale runs to {trend}"):
        fit(pd.DataFrame({"lo": lower, "hi": upper}), "1", distribution=name)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"y": 3.3}, {"formula": "x + y"}, "`y` is constant"),
        ({"y": lambda f: 2 * f["x"] + 1}, {"formula": "x + y"}, "`y` is collinear with `x`"),
        ({"lo": -1.0}, {}, "negative in 400 of 400 rows"),
        ({"lo": np.nan}, {}, "lower bound is missing"),
        ({"hi": lambda f: f["lo"] / 2}, {}, "upper bound is below the lower"),
        ({"entry": 50}, {"entry": "entry"}, "by the time of entry"),
        ({"count": -1}, {"weights": "count"}, "Weights are counts"),
        ({"site": None}, {"cluster": "site"}, "cluster is missing"),
        ({}, {"cluster": "nowhere"}, "no column `nowhere`"),
        ({}, {"distribution": "gamma"}, "Use one of: weibull"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with pytest.raises(FitError, match=message):
        fit(lives().assign(**change), **options)


def test_too_few_events_are_named():
    with pytest.raises(TooLittleDataError, match="Too few events: 0 in 400 rows"):
        fit(lives().assign(hi=np.nan))
    with pytest.raises(TooLittleDataError, match="failed when first seen"):
        fit(lives().assign(lo=0, hi=3))


def test_the_interval_of_a_life_that_few_failures_fix_stays_above_zero():
    rows = pd.DataFrame({"lower": [3, 5, 6, 8] + [9] * 300, "upper": [3, 5, 6, 8] + [np.inf] * 300})
    interval = fit_lifetime(rows, "1", "lower", "upper").predict_mean_interval(rows[:1]).iloc[0]
    assert interval[["lower", "upper"]].tolist() == pytest.approx([7.6, 985], rel=0.01)
