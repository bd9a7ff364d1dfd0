import pytest

from pavecast.report.model_pages import model_page
from pavecast_contracts.model_file import Fit, Metric, ModelFile


def error(value, **labels):
    return Metric(
        metric="rmse", value=value, baseline=0.3, better="lower", gain_std_error=0.01, **labels
    )


def page(*metrics, status="validated"):
    fit = Fit(status=status, reason="", metrics=list(metrics))
    return model_page(ModelFile(model="roughness", network="north", fit=fit), "Roughness", "si")


CLEAR_LEAD, LATER_LEAD = error(0.2, decisive=True), error(0.2, decisive=True, split="later_years")


def test_a_clear_lead_with_honest_intervals_is_trusted():
    found = page(CLEAR_LEAD, LATER_LEAD, Metric(metric="coverage_90", value=0.9))

    assert found.verdict.startswith("Yes")
    assert "clearly better" in found.key_scores.rows[0]


@pytest.mark.parametrize(
    ("metrics", "cautions"),
    [
        ([CLEAR_LEAD], ["The record is too short to try it on later years."]),
        (
            [CLEAR_LEAD, error(0.305, decisive=True, split="later_years")],
            ["On later years it did worse than its baseline."],
        ),
        (
            [CLEAR_LEAD, LATER_LEAD, Metric(metric="coverage_90", value=0.7)],
            ["On unseen sites its 90% intervals held 70% of the time."],
        ),
    ],
)
def test_a_validated_model_s_weak_scores_temper_the_verdict(metrics, cautions):
    found = page(*metrics)

    assert (found.verdict, found.cautions) == ("With care.", cautions)


def test_an_unvalidated_model_says_so():
    assert "not been shown to beat" in page(error(0.4, decisive=True), status="unvalidated").verdict
