import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.optimize import approx_fprime

from benchmarks.markov import RATES, georgia_scores, simulated
from pavecast_models import FitError, fit_markov
from pavecast_models.errors import FitWarning
from pavecast_models.markov import MarkovResult
from pavecast_models.markov.chain import Chain
from pavecast_models.markov.histories import read_histories
from pavecast_models.markov.likelihood import Likelihood

HERE = Path(__file__).parent
RATINGS = pd.read_csv(HERE / "ratings.csv").rename(columns={"section": "section_id"})
PEERS = pd.read_csv(HERE / "peers.csv").groupby(["case", "what"])["value"]
PROBE = pd.DataFrame({"load": [2.5], "kind": ["b"]})


def fit(rows=RATINGS, formula="load + kind", rating="rated", classes=(1, 2, 3, 4), **options):
    return fit_markov(rows, formula, rating, "time", classes=classes, **options)


def rated(*histories):
    """Yearly ratings from strings such as "aab"."""
    rows = [(place, *each) for place, text in enumerate(histories) for each in enumerate(text)]
    return pd.DataFrame(rows, columns=["section_id", "time", "rated"])


@pytest.mark.parametrize(
    ("case", "formula", "rating"),
    [
        ("plain", "1", "true"),
        ("covariates", "load + kind", "true"),
        ("raters", "load + kind", "rated"),
    ],
)
def test_agrees_with_msm(case, formula, rating):
    result = fit(formula=formula, rating=rating)
    ours = {
        "estimate": result.params,
        "std_error": result.std_errors,
        "log_likelihood": [result.log_likelihood],
        "matrix": result.transition_matrix(PROBE, 3.5).to_numpy().ravel(),
    }
    for what, values in ours.items():
        assert_allclose(values, PEERS.get_group((case, what)), rtol=0, atol=1e-4, err_msg=what)


def test_two_classes_worked_by_hand():
    # Three of four stay for the year, so exp(-rate) is 3/4, with a binomial error.
    result = fit(rated("aa", "aa", "aa", "ab"), "1", classes="ab")
    rate = np.log(4 / 3)

    assert result.transition_matrix(years=2).loc["a", "a"] == pytest.approx(9 / 16, rel=1e-4)
    assert result.predict_years_in_class(PROBE)["a"].item() == pytest.approx(1 / rate, rel=1e-4)
    assert result.std_errors.item() == pytest.approx(np.sqrt(1 / 12) / rate, rel=1e-4)


def test_a_simulated_truth_is_recovered_through_the_raters_errors():
    rows = simulated(3000, 1, slips=0.08)
    result = fit(rows, "load", classes=range(5))

    misses = (result.params.iloc[:5] - [*np.log(RATES), 0.5]) / result.std_errors.iloc[:5]
    assert misses.abs().max() < 3 and result.std_errors.max() < 0.06
    clustered = fit(rows, "load", classes=range(5), cluster="section_id")
    assert_allclose(clustered.std_errors, result.std_errors, rtol=0.1)
    assert result.rating_chances.loc["2", "1"] == pytest.approx(0.08, abs=0.01)

    # Its history says more of a road's true class than its last rating does.
    current = result.current_classes(rows, "rated", "time")
    last = rows.loc[current.index]
    assert np.mean(current.to_numpy().argmax(axis=1) != last["true"]) < 0.7 * np.mean(
        last["rated"] != last["true"]
    )


def test_scores_match_a_numerical_gradient():
    histories = read_histories(RATINGS, "rated", "time", "section_id", list("1234"), 2)
    columns = RATINGS[["load"]].to_numpy()[histories.rows[~histories.is_last]]
    likelihood = Likelihood(histories, columns, 4, hidden=True)

    params = np.random.default_rng(0).normal(-1, 0.4, 9)
    numerical = approx_fprime(params, lambda each: likelihood(each)[0], 1e-7)
    assert_allclose(likelihood(params)[1].sum(axis=0), numerical, atol=1e-3)


@given(
    st.lists(st.sampled_from([0.001, 0.2, 0.2 + 1e-12, 5.0]), min_size=1, max_size=9),
    st.floats(0, 300),
)
def test_any_rates_and_horizon_give_the_matrix_exponential_and_no_healing(rates, years):
    chain = Chain(np.array(rates))
    start = np.eye(chain.classes)
    later = chain.advance(start, np.full(chain.classes, years))

    # Rounded, since SciPy loses digits where rates differ in their last ones.
    assert_allclose(later, expm(chain.generator.round(9) * years), atol=1e-8)
    assert not np.tril(later, -1).any() and (later >= 0).all()


def test_a_large_rise_is_work_and_starts_a_new_history():
    result = fit(rated("abcda", "aabbc", "bccdd", "cdaab"), "1", classes="abcd")
    assert result.counts == {"histories": 5, "pairs": 14, "falls": 9, "rises": 0, "restarts": 2}


def test_a_class_that_is_never_left_borrows_its_rate_with_a_warning():
    with pytest.warns(FitWarning, match="class c"):
        result = fit(rated("aab", "abb", "bbc", "acc"), "1", classes="abcd")
    assert 0.01 < result.transition_matrix().loc["c", "d"] < 0.5


def test_order_dates_and_storage_change_nothing():
    result = fit()
    days = pd.Timestamp("2001-01-01") + pd.to_timedelta(RATINGS["time"] * 365.25, "D")
    shuffled = fit(RATINGS.assign(time=days).sample(frac=1, random_state=1))
    stored = MarkovResult.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False)))

    assert_allclose(shuffled.params, result.params, atol=1e-5)
    pd.testing.assert_frame_equal(stored.summary(), result.summary())
    assert_allclose(stored.predict_classes(PROBE, 2, 7), result.transition_matrix(PROBE, 7)[1:2])


def test_copies_of_a_section_in_one_cluster_add_no_certainty():
    copies = pd.concat(
        RATINGS.assign(site=RATINGS["section_id"], section_id=RATINGS["section_id"] + 1000 * copy)
        for copy in range(4)
    )
    once = fit(rating="true", cluster="section_id").std_errors
    assert_allclose(fit(copies, rating="true", cluster="site").std_errors, once, rtol=1e-4)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (rated("ab", "ax"), "holds 'x', which is none of the classes"),
        (rated("aa", "bb"), "never gets worse"),
        (rated("a", "b"), "has two ratings"),
        (rated(), "has two ratings"),
        (rated("ab").assign(time=3), "section_id 0 is rated twice at 3"),
        (rated("ab").assign(time=[1, None]), "`time` is missing in 1 rows"),
    ],
)
def test_ratings_that_cannot_be_fitted_are_refused_by_name(rows, words):
    with pytest.raises(FitError, match=words):
        fit(rows, "1", classes="ab")


@pytest.mark.slow
def test_georgias_slabs_are_foreseen_two_years_on_better_than_by_no_change(real_data):
    scores = georgia_scores(real_data)
    assert scores["chain"] < 0.95 * scores["no change"]
