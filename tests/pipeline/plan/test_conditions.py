from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pavecast.base.errors import UsageError
from pavecast.plan.conditions import eligibility
from pavecast.plan.roads import Roads
from pavecast.plan.settings import TreatmentSettings
from pavecast_contracts.measures import MeasureSettings

GRADE = MeasureSettings(classes=["good", "fair", "poor"], trigger="poor").measure("grade")


def rules(**when):
    sections = pd.DataFrame({"kind": ["A", None, "b"], "aadt": [1.234, 900, np.nan]})
    level = SimpleNamespace(measure=GRADE, known=np.array([True, True, False]))
    limits = SimpleNamespace(measures={"grade": GRADE})
    roads = Roads(sections, {}, None, None, None, [level], limits, [], None)
    treatment = TreatmentSettings(work_type="overlay", cost_per_km=1, when=when)
    return eligibility(roads, treatment.when, "when")


def test_a_column_is_tested_as_the_mapping_tests_a_cell():
    assert rules(kind=["A", ""]).allowed.tolist() == [True, True, False]
    assert rules(aadt={"max": 100}).allowed.tolist() == [True, False, False]


def test_a_forecast_of_classes_counts_as_the_nearest_class():
    found = rules(grade=["fair", "poor"])
    assert found.wear_tests[0](np.array([0.4, 0.6, 2.0])).tolist() == [False, True, True]
    assert found.allowed.tolist() == [True, True, False]

    with pytest.raises(UsageError, match="none of the classes"):
        rules(grade="bad")
