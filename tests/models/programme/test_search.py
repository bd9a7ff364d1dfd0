from hypothesis import given
from hypothesis import strategies as st

from pavecast_models.programme.search import least_budget


@given(st.floats(1, 900), st.floats(0.5, 2))
def test_the_least_budget_is_enough_and_within_a_hundredth(need, power):
    found = least_budget(
        lambda budget: need**power - budget**power, [need / 1.5, 1.4 * need], 2_000
    )
    assert need * (1 - 1e-12) <= found <= 1.011 * need


def test_the_least_budget_is_zero_if_none_is_needed_and_none_if_the_most_falls_short():
    assert least_budget(lambda budget: -1, [], 10) == 0
    assert least_budget(lambda budget: 11 - budget, [5], 10) is None
