import pytest

from pavecast.publish.guard import turn_for_worse
from pavecast.settings.guard import GuardSettings
from pavecast_contracts.model_file import Fit, Metric, ModelFile


def model(status, rmse=None, error=0.01, **settings):
    score = {"metric": "rmse", "baseline": 0.4, "better": "lower", "decisive": True}
    metrics = [Metric(value=rmse, gain_std_error=error, **score)] if rmse else []
    fit = Fit(status=status, reason="", metrics=metrics)
    return ModelFile(model="iri_growth", network="n", settings=settings, fit=fit)


@pytest.mark.parametrize(
    ("old", "new", "held"),
    [
        (model("validated", 0.3), model("validated", 0.34), False),
        (model("validated", 0.3), model("validated", 0.36), True),
        (model("validated", 0.3), model("unvalidated", 0.41), True),
        (model("validated", 0.3), model("failed"), True),
        (model("validated", 0.3), model("skipped"), True),
        (model("validated", 0.3), model("skipped", enabled=False), False),
        (model("validated", 0.395), model("unvalidated", 0.405), False),
        (model("validated", 0.3), model("validated", 0.39, scale="esal"), False),
        (model("validated", 0.3), model("unvalidated", 0.41, scale="esal"), True),
        (model("unvalidated", 0.5), model("failed"), False),
    ],
)
def test_only_a_clear_turn_for_the_worse_holds_a_release(old, new, held):
    assert (turn_for_worse(old, new, GuardSettings()) is not None) == held
