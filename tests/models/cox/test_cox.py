import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.speed_cox import simulated_rows
from pavecast_models import fit_cox
from pavecast_models.cox import Baseline
from pavecast_models.errors import FitError, TooLittleDataError

HERE = Path(__file__).parent
PEERS = json.loads((HERE / "peers.json").read_text())
ROWS = pd.read_csv(HERE / "rows.csv")
PROBE = pd.DataFrame({"x": [0.5], "z": 60, "g": "b", "region": "north"})


def fit(rows=ROWS, formula="x + z + g", **options):
    return fit_cox(rows, formula, duration="t", event="cracked", **options)


@pytest.mark.parametrize(
    "case",
    PEERS["cases"],
    ids=lambda case: "-".join(
        [case["ties"], *(key for key in ("entry", "strata", "weights") if case[key])]
    ),
)
def test_agrees_with_coxph(case):
    options = {
        "ties": case["ties"],
        "entry": "start" if case["entry"] else None,
        "strata": "region" if case["strata"] else None,
        "weights": "w" if case["weights"] else None,
    }
    result = fit(robust=False, **options)

    def agrees(ours, key):
        np.testing.assert_allclose(ours, case[key], rtol=1e-5, err_msg=key)

    agrees(result.params, "params")
    agrees(result.std_errors, "std_errors")
    agrees(fit(cluster="site", **options).std_errors, "clustered")
    agrees([result.null_log_likelihood, result.log_likelihood], "log_likelihood")
    agrees(result.predict_survival(PROBE, PEERS["times"]).iloc[0], "survival")
    agrees(result.proportional_hazards_test()["chi_squared"], "zph")


def test_agrees_with_lifelines():
    from lifelines import CoxPHFitter

    columns = ROWS[["x", "z", "t", "cracked", "start"]]
    peer = CoxPHFitter().fit(
        columns, "t", "cracked", entry_col="start", fit_options={"precision": 1e-12}
    )
    result = fit(formula="x + z", entry="start")

    np.testing.assert_allclose(result.params, peer.params_, rtol=1e-4)
    np.testing.assert_allclose(result.std_errors, peer.standard_errors_, rtol=1e-4)
    assert result.log_likelihood == pytest.approx(peer.log_likelihood_)


def test_three_rows_worked_by_hand():
    # The likelihood is r / (2r + 1) * 1 / (r + 1), which peaks at r = 1 / sqrt(2).
    rows = pd.DataFrame({"t": [1, 2, 3], "cracked": True, "x": [1, 0, 1]})
    result = fit(rows, "x")
    ratio = 2**-0.5
    hazard = np.cumsum([1 / (2 * ratio + 1), 1 / (ratio + 1), 1 / ratio])

    assert result.summary().loc["x", "hazard_ratio"] == pytest.approx(ratio)
    np.testing.assert_allclose(
        result.predict_survival(rows, [1, 2, 3]).iloc[1], np.exp(-hazard), 1e-5
    )
    assert result.predict_median(rows)[1] == 2


def test_with_no_terms_the_baseline_is_nelson_aalen():
    rows = pd.DataFrame({"t": [1, 2, 3, 4], "cracked": [1, 0, 1, 0]})

    assert list(fit(rows, "1").baseline_survival["cumulative_hazard"]) == [1 / 4, 1 / 4 + 1 / 2]


def test_expected_life_gives_both_bounds_and_the_survival_left():
    baseline = Baseline(np.array([2.0, 6.0]), -np.log([0.8, 0.5]))
    life = baseline.expected_life(np.array([2.0])).iloc[0]

    assert life["upper"] == pytest.approx(2 * 1 + 4 * 0.64)
    assert life["lower"] == pytest.approx(2 * 0.64 + 4 * 0.25)
    assert life["mean"] == pytest.approx(3.42)
    assert life["survival_left"] == pytest.approx(0.25)


def test_a_thinned_baseline_brackets_the_full_ones_expected_life():
    times = np.sort(np.random.default_rng(0).weibull(2, 5000))
    full = Baseline(times, times**2)
    exact, thin = (curve.expected_life(np.ones(1)).iloc[0] for curve in (full, full.thinned(200)))

    assert thin["lower"] < exact["lower"] < exact["upper"] < thin["upper"]
    assert thin["mean"] == pytest.approx(np.sqrt(np.pi) / 2, rel=1e-3)


@given(st.integers(0, 1000), st.sampled_from([1e-6, 1.0, 1e7]))
def test_row_order_units_and_splitting_a_row_in_time_change_nothing(seed, unit):
    expected = fit(entry="start", cluster="site")
    cut = ROWS.start + (ROWS.t - ROWS.start) * np.random.default_rng(seed).uniform(
        0.1, 0.9, len(ROWS)
    )
    rows = pd.concat([ROWS.assign(t=cut, cracked=0), ROWS.assign(start=cut)])
    rows = rows.assign(z=(rows.z + 1000) * unit).sample(frac=1, random_state=seed)
    result = fit(rows, entry="start", cluster="site")

    np.testing.assert_allclose(result.params * [1, unit, 1, 1], expected.params, rtol=1e-6)
    np.testing.assert_allclose(result.std_errors * [1, unit, 1, 1], expected.std_errors, rtol=1e-6)


def test_the_proportional_hazards_test_finds_a_fading_effect_and_discounts_copies():
    random = np.random.default_rng(2)
    x = random.integers(0, 2, 400)
    rows = pd.DataFrame({"x": x, "z": random.normal(size=400), "cracked": 1, "site": range(400)})
    rows["t"] = random.weibull(np.where(x, 0.7, 2.0))
    once = fit(rows, "x + z", cluster="site", ties="breslow").proportional_hazards_test()
    copied = fit(pd.concat([rows] * 5), "x + z", cluster="site", ties="breslow")

    assert once.p_value["x"] < 1e-6 < 0.01 < once.p_value["z"]
    np.testing.assert_allclose(
        copied.proportional_hazards_test().chi_squared, once.chi_squared, 1e-4
    )


@pytest.mark.parametrize("options", [{}, {"entry": "start", "strata": "region"}])
@pytest.mark.parametrize(
    ("column", "message"),
    [
        (0.1, "`bad` is constant"),
        (2 * ROWS.x - ROWS.z, "`bad` is collinear with `x`, `z`"),
        ((ROWS.cracked == 0) & (ROWS.site < 20), "Separation: the coefficient of `bad` runs"),
        (ROWS.t < 3, "Separation: the coefficient of `bad` runs"),
        (ROWS.cracked * 0.4 - ROWS.t, "Separation: the coefficient of .*`bad` runs"),
    ],
)
def test_a_term_that_cannot_be_estimated_is_named(column, message, options):
    with pytest.raises(FitError, match=message):
        fit(ROWS.assign(bad=column), "x + z + bad", **options)


def test_a_term_that_only_differs_between_strata_is_constant():
    with pytest.raises(FitError, match=r"`region\[T.north\]` is constant"):
        fit(formula="x + region", strata="region")


@pytest.mark.parametrize(
    ("column", "value"),
    [("t", np.nan), ("t", -1), ("cracked", 2), ("start", 99), ("w", -1), ("region", None)],
)
def test_a_bad_cell_is_named_with_its_row(column, value):
    rows = ROWS.copy()
    rows.loc[7, column] = value

    with pytest.raises(FitError, match=f"`{column}` must .* first at row 7"):
        fit(rows, entry="start", weights="w", strata="region")


def test_no_events_and_unknown_strata_are_refused():
    with pytest.raises(TooLittleDataError, match="no events"):
        fit(ROWS.assign(cracked=0))
    with pytest.raises(FitError, match="'south' was not fitted"):
        fit(strata="region").predict_median(PROBE.assign(region="south"))


def test_the_smooth_baseline_follows_a_weibull_between_and_beyond_its_steps():
    times = np.linspace(2, 10, 400)
    baseline = Baseline(times, ((times + 0.01) / 8) ** 2.5)  # each step straddles the curve
    asked = np.array([0, 0.5, 2.2, 9.9, 20])

    np.testing.assert_allclose(baseline.smooth_at(asked), (asked / 8) ** 2.5, rtol=0.002)


@pytest.mark.parametrize("decimals", [0, 3, 9])
def test_many_rows_summed_in_blocks_agree_with_the_sums_that_allow_for_entry(decimals):
    random = np.random.default_rng(1)
    rows = pd.DataFrame(random.normal(size=(12_000, 2)), columns=["x", "z"])
    life = np.round(1 + random.exponential(np.exp(rows["x"] / 2)), decimals)
    rows = rows.assign(t=life, event=random.random(len(rows)) < 0.7, entry=0.0)

    blocked, whole = (fit_cox(rows, "x + z", "t", "event", entry) for entry in (None, "entry"))
    np.testing.assert_allclose(blocked.params, whole.params, atol=1e-9)
    np.testing.assert_allclose(blocked.covariance, whole.covariance, rtol=1e-7)


@pytest.mark.parametrize("size", [0.01, 7.3])
def test_weights_that_are_not_whole_give_the_robust_errors_of_coxph(size):
    peer = pd.read_csv(Path(__file__).with_name("weighted.csv"))
    result = fit(ROWS.assign(w=ROWS["w"] * size), weights="w")
    np.testing.assert_allclose(result.std_errors, peer["std_error"], rtol=1e-5)


def test_a_code_for_no_value_is_named_and_not_taken_for_separation():
    rows = ROWS.assign(x=-ROWS["x"])
    rows.loc[7, ["x", "t", "cracked"]] = -9999, 0.1, 1
    with pytest.raises(FitError, match="`x` has the outlier -9999 at row 7"):
        fit(rows)


def many_rows(decimals):
    """Enough of them for the climb to be steered by pools of rows."""
    rows = simulated_rows(20_000, decimals)
    weights = np.random.default_rng(2).uniform(0.5, 2, len(rows))
    return rows.assign(x=rows["x0"], z=rows["x11"], w=weights, start=-1.0)


@pytest.mark.parametrize("decimals", [0, 2, 8])
@pytest.mark.parametrize(
    "options",
    [{"cluster": "site"}, {"weights": "w", "ties": "breslow"}, {"limits": {"x": (0, np.inf)}}],
)
def test_a_roughly_steered_climb_ends_where_the_exact_one_does(decimals, options):
    steered, exact = (
        fit(many_rows(decimals), "x + z", entry=entry, **options) for entry in (None, "start")
    )

    assert steered._point.data.can_pool and not exact._point.data.can_pool
    np.testing.assert_allclose(steered.params, exact.params, atol=1e-8)
    np.testing.assert_allclose(steered.covariance, exact.covariance, rtol=1e-6)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("2 * x - z", "`bad` is collinear with `x`, `z`"),
        ("t == 0", "`bad` is constant"),  # among the rows that are ever at risk
        ("cracked == 0 and site < 20", "Separation: the coefficient of `bad` runs"),
        ("t < 3", "Separation: the coefficient of `bad` runs"),
    ],
)
def test_among_many_rows_a_term_that_cannot_be_estimated_is_named(column, message):
    rows = many_rows(2)
    rows.loc[:50, ["t", "cracked"]] = 0

    with pytest.raises(FitError, match=message):
        fit(rows.assign(bad=rows.eval(column)), "x + z + bad")
