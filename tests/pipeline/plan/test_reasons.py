import pytest

from pavecast.plan.reasons import state_in_words
from pavecast_contracts.measures import BUILT_IN, MeasureSettings

GRADE = MeasureSettings(label="Grade", classes=["good", "fair", "poor"]).measure("grd_cd")


@pytest.mark.parametrize(
    ("measure", "value", "trigger", "expected"),
    [
        (
            BUILT_IN["iri_m_km"],
            2.904,
            2.683,
            "Roughness would be 2.9 m/km, past its trigger of 2.68.",
        ),
        (BUILT_IN["pci"], 71.26, None, "Condition index would be 71.3."),
        (BUILT_IN["transverse_m_km"], 1234.5, None, "Transverse cracking would be 1,234 m/km."),
        (BUILT_IN["cracking_pct"], 8, None, "Cracking, by the federal definition, would be 8%."),
        (GRADE, 2.4, None, "Grade would be fair."),
        (GRADE, 2.6, 2.5, "Grade would be poor, which calls for work."),
    ],
)
def test_a_road_s_state_is_told_by_label_unit_and_class(measure, value, trigger, expected):
    assert state_in_words(measure, value, trigger, trigger is not None) == expected
