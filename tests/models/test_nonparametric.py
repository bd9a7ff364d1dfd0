import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pavecast_models.errors import TooLittleDataError
from pavecast_models.nonparametric import kaplan_meier, log_rank, turnbull
from tests.models.lifetime.simulated import lives


def test_kaplan_meier_with_late_entry_by_hand():
    # At 2, one of three at risk fails; at 4, one of three, with the late entrant.
    curve = kaplan_meier([2, 4, 4, 6], [1, 1, 0, 0], entry=[0, 0, 0, 2])
    assert_allclose(curve.at([1.9, 2, 3, 4, 9]), [1, 2 / 3, 2 / 3, 4 / 9, 4 / 9])


def test_kaplan_meier_agrees_with_lifelines():
    from lifelines import KaplanMeierFitter

    times, failed = np.ceil(lives()["life"]), np.arange(400) % 3 > 0
    entry = np.where(np.arange(400) % 2, times / 2.1, 0)
    peer = KaplanMeierFitter(alpha=0.1).fit(times, failed, entry=entry, timeline=range(2, 16))
    curve = kaplan_meier(times, failed, entry)
    assert_allclose(curve.at(range(2, 16)), peer.survival_function_.to_numpy()[:, 0])
    assert_allclose(curve.band(range(2, 16)), np.sort(peer.confidence_interval_.to_numpy()).T)


def test_the_band_is_greenwoods_on_the_log_log_scale():
    curve = kaplan_meier([2, 4, 4, 6], [1, 1, 0, 0], entry=[0, 0, 0, 2])
    error = np.sqrt(2 / (3 * 2)) / -np.log(4 / 9)

    wanted = (4 / 9) ** np.exp(1.644854 * error * np.array([1, -1]))
    assert_allclose(curve.band([1, 5]), np.c_[[1, 1], wanted], rtol=1e-5)


def test_kaplan_meier_carries_on_across_a_time_when_nobody_is_at_risk():
    curve = kaplan_meier([1, 2, 6, 7], [1, 0, 1, 0], entry=[0, 0, 4, 4])

    assert_allclose(curve.at([3, 6]), [1 / 2, 1 / 4])


def test_the_log_rank_test_with_late_entry_by_hand():
    # Family a is 2 of 3 at risk at time 1, 1 of 2 at time 2, and 1 of 3 at time 3.
    found = log_rank([1, 3, 2, 5, 5], [1, 1, 1, 0, 0], list("aabbb"), entry=[0, 0, 0, 2, 2])

    surplus, variance = 2 - (2 / 3 + 1 / 2 + 1 / 3), 2 / 9 + 1 / 4 + 2 / 9
    assert (found.chi_squared, found.freedom) == (pytest.approx(surplus**2 / variance), 1)
    assert found.p_value == pytest.approx(0.5485, abs=1e-4)


def test_one_family_is_no_test():
    with pytest.raises(TooLittleDataError, match="two families"):
        log_rank([1, 2], [1, 1], ["a", "a"])


def test_turnbull_by_hand():
    # The likelihood is p * p * (p + q) * q, for p in (1, 2] and q in (3, 4].
    curve = turnbull([0, 1, 1, 3], [2, 2, 4, 5])
    assert_allclose([curve.starts, curve.times], [[1, 3], [2, 4]])
    assert_allclose(curve.at([1, 1.5, 2, 3, 4]), [1, 2 / 3, 1 / 3, 1 / 3, 0], atol=1e-5)


def test_turnbull_stays_at_one_where_nothing_failed():
    assert turnbull([1, 2], [np.inf, np.nan]).at(5) == 1


@given(st.lists(st.tuples(st.integers(1, 8), st.booleans()), min_size=1, max_size=30))
def test_turnbull_is_kaplan_meier_without_intervals(rows):
    times, failed = np.array(rows).T
    found = turnbull(times, np.where(failed, times, np.inf), tolerance=1e-13)
    assert_allclose(found.at(range(9)), kaplan_meier(times, failed).at(range(9)), atol=1e-4)


def test_turnbull_meets_the_condition_for_a_maximum():
    frame = lives(1500)
    curve = turnbull(frame["lo"], frame["hi"])
    chances = curve.at(frame["lo"]) - np.where(np.isinf(frame["hi"]), 0, curve.at(frame["hi"]))

    # Moving mass to any one time must not raise the likelihood (Gentleman and Geyer, 1994).
    times = np.unique(frame["hi"])[:, None]
    holds = (frame["lo"].to_numpy() < times) & (times <= frame["hi"].to_numpy())
    assert (holds / chances).mean(axis=1).max() < 1.002
