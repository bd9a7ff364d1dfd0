import pytest

from pavecast.backtest.verdict import judge
from pavecast_contracts.model_file import Metric


def verdict(unseen, later, sites=30):
    """Each lead is in standard errors, or None where that test could not be made."""
    leads = {"unseen_sites": unseen, "later_years": later}
    scored = {"baseline": 1.0, "better": "lower", "gain_std_error": 0.01, "decisive": True}
    metrics = [
        Metric(metric="rmse", value=1 - lead / 100, split=split, rows=50, **scored)
        for split, lead in leads.items()
        if lead is not None
    ]
    return judge(metrics, dict.fromkeys(leads, sites), "drift")


@pytest.mark.parametrize(
    ("unseen", "later", "status"),
    [
        (2.1, -0.9, "validated"),
        (-0.2, 2.9, "validated"),
        (1.9, 1.9, "unvalidated"),
        (9.0, -1.1, "unvalidated"),
        (-1.1, 9.0, "unvalidated"),
        (None, None, "unvalidated"),
    ],
)
def test_validated_is_two_errors_ahead_on_one_test_and_not_one_behind_on_the_other(
    unseen, later, status
):
    assert verdict(unseen, later)[0] == status


def test_too_few_sites_decide_nothing():
    assert verdict(9, 9, sites=4)[0] == "unvalidated"


def test_the_reason_gives_both_tests():
    assert "3.0 standard errors ahead. It could not be judged on later years" in verdict(3, None)[1]
