import pytest

from tests.pipeline.forecast.projections import rising_chance, straight_line
from tests.pipeline.history.cycles.networks import features_of, survey

CHANCES = (
    "SELECT year, mean, model FROM forecasts WHERE section_id = ? AND measure = ? ORDER BY year"
)


@pytest.fixture(scope="module")
def network():
    return features_of(
        surveys=[
            survey("showing", "2020-07-01", pci=85, alligator_pct=3),
            survey("clean", "2020-07-01", pci=95, alligator_pct=0),
        ]
    )


def test_the_chance_of_the_trigger_the_life_and_the_outlook_are_one_distribution(network, forecast):
    models = {
        "condition_curve": straight_line("pci", -4, spread=10, trigger=65, falling=True),
        "time_to_trigger": rising_chance(
            "trigger_probability", 0.01, trigger=65, ends_life_of="pci"
        ),
    }
    out = forecast(network, models)
    chances = out.execute(CHANCES, ["showing", "trigger_probability"]).fetchall()

    # In 2026 the two are uniform on 51 to 71 and on 61 to 81.
    assert chances[4:6] == [(2025, 0.5, "condition_curve"), (2026, 0.7, "condition_curve")]
    assert out.value("SELECT work_year FROM remaining_life WHERE section_id = 'showing'") == 2025
    assert out.value("SELECT poor_pct FROM network_outlook WHERE year = 2026") == (70 + 20) / 2
