import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from pavecast_models.errors import TooLittleDataError
from pavecast_models.survival_metrics import concordance, interval_coverage
from tests.models.lifetime.simulated import lives

ROW = st.tuples(st.integers(1, 6), st.sampled_from([0, 1, 2, np.inf]), st.integers(0, 9))


@given(st.lists(ROW, max_size=40))
def test_concordance_is_the_count_over_every_pair(rows):
    lower, width, predicted = np.array([(0, 1, 3), (2, 1, 4), *rows]).T
    upper = lower + width
    touching = (upper[:, None] == lower) & (width > 0)
    ordered = (upper[:, None] < lower) | touching
    agreement = (np.sign(predicted - predicted[:, None]) + 1) / 2

    found = concordance(lower, upper, predicted)
    assert found.pairs == ordered.sum()
    assert found.value == pytest.approx(agreement[ordered].mean())


def test_right_censored_concordance_agrees_with_lifelines():
    from lifelines.utils import concordance_index

    frame = lives()
    times, failed = np.ceil(frame["life"]), frame.index % 3 > 0
    found = concordance(times, np.where(failed, times, np.inf), frame["x"].round(1))
    assert found.value == pytest.approx(concordance_index(times, frame["x"].round(1), failed))


def test_the_clustered_error_is_the_jackknifes():
    frame = lives(600, group_rows=10, frailty=0.7)
    frame["x"] += frame["group"] % 3

    def score(rows):
        return concordance(rows["lo"], rows["hi"], rows["x"], rows["group"])

    without = [score(frame[frame["group"] != group]).value for group in range(60)]
    assert score(frame).std_error == pytest.approx(np.std(without) * np.sqrt(59), rel=0.06)


def test_overlapping_lives_cannot_be_ranked():
    with pytest.raises(TooLittleDataError, match="No two lives are known to differ"):
        concordance([1, 2], [5, np.inf], [1, 2])


@pytest.mark.parametrize(("true_scale", "held"), [(1.0, 0.9), (1.5, 0.727)])
def test_coverage_of_censored_lives_is_that_of_the_hidden_ones(true_scale, held):
    random = np.random.default_rng(4)
    log_life = true_scale * random.normal(size=2000)
    surveys = np.sort(random.uniform(-3, 3, (2000, 8)), axis=1)
    lower = np.where(surveys < log_life[:, None], surveys, -np.inf).max(axis=1)
    upper = np.where(surveys >= log_life[:, None], surveys, np.inf).min(axis=1)

    value, error = interval_coverage(special.ndtr(np.c_[lower, upper]), np.arange(2000))

    assert abs(value - held) < 0.03 and 0.002 < error < 0.03
