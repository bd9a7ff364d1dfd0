from types import SimpleNamespace

import numpy as np

from pavecast.base.projection import Projection
from pavecast.forecast.choice import Forecast
from pavecast.forecast.one_story import no_work_forecasts
from pavecast_contracts.measures import MeasureSettings


def test_with_no_work_the_chance_of_a_worse_class_never_falls():
    grade = MeasureSettings(classes=["good", "fair", "poor"], trigger="poor").measure("grade")
    chances = np.array([[0.9, 0.7, 0.95]])
    own = Projection(
        "grade",
        np.arange(1),
        *[chances] * 3,
        extrapolated=chances < 0,
        chance_above=lambda _: chances,
    )
    forecaster = SimpleNamespace(forecasts=lambda _: [Forecast("baseline", own)])

    (found,) = no_work_forecasts(forecaster, SimpleNamespace(measures={"grade": grade}), None)

    assert found.projection.chance_above(1.5).tolist() == [[0.9, 0.9, 0.95]]
