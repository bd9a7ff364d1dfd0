import pytest

from pavecast.forecast.limits import Limits
from pavecast.forecast.settings import Band, ForecastSettings
from tests.pipeline.history.cycles.networks import inputs, survey


@pytest.mark.parametrize(
    ("values", "settings", "trigger"),
    [
        ({"cracking_pct": 80}, {}, 20),
        ({"cracking_pct": 80, "alligator_pct": 60}, {}, None),
        ({"cracking_pct": 80}, {"triggers": {"cracking_pct": False}}, None),
        ({"cracking_pct": 80}, {"thresholds": {"cracking_pct": Band(good=2, poor=9)}}, 9),
    ],
)
def test_federal_cracking_ends_a_life_unless_a_finer_measure_does(values, settings, trigger):
    db = inputs(surveys=[survey("a", "2020-07-01", **values)])

    assert Limits.of(db, ForecastSettings(**settings)).triggers.get("cracking_pct") == trigger
