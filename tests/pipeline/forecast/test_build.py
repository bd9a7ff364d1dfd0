from dataclasses import replace

import numpy as np
import pytest

from pavecast.forecast.build import OUTPUTS
from pavecast.history import batches
from tests.pipeline.forecast.projections import rising_chance, straight_line
from tests.pipeline.history.cycles.networks import features_of, rows, survey

ROUGHENING = straight_line("iri_m_km", rate=0.1)
SOURCES = "SELECT DISTINCT section_id, model FROM forecasts ORDER BY ALL"


@pytest.fixture(scope="module")
def network():
    return features_of(
        sections=[{"section_id": "unseen"}],
        surveys=[
            survey("0101", "2020-07-01", iri_m_km=1.0),
            survey("101", "2019-07-01", iri_m_km=2.0),
            survey("o'brien", "2020-07-01", iri_m_km=2.5),
            survey("rated", "2020-07-01", pci=70),
        ],
    )


def test_forecasts_run_for_twenty_years_after_the_last_survey_year(network, forecast):
    out = forecast(network, {"iri_growth": ROUGHENING})
    found = rows(
        out, "SELECT year, mean, lower, upper, extrapolated FROM forecasts WHERE section_id = '101'"
    )

    assert [row[0] for row in found] == list(range(2021, 2041))
    assert found[0] == (2021, 2.1, 1.2, 3.0, False)
    assert found[-1] == (2040, 4.0, 3.1, 4.9, True)


def test_every_section_has_a_forecast_or_a_reason(network, forecast):
    out = forecast(network, {"iri_growth": ROUGHENING})
    gaps = dict(rows(out, "FROM forecast_gaps"))

    assert [name for name, _ in rows(out, SOURCES)] == ["0101", "101", "o'brien"]
    assert sorted(gaps) == ["rated", "unseen"]
    assert "unknown" in gaps["rated"]


def test_with_no_model_every_table_is_still_written(network, forecast):
    out = forecast(network, {})

    counts = {name: out.count(name) for name in OUTPUTS}  # a table that is absent raises

    assert counts["forecasts"] == 0
    assert counts["forecast_gaps"] == 5


def test_the_size_of_a_batch_changes_no_result(network, forecast, monkeypatch):
    whole = forecast(network, {"iri_growth": ROUGHENING})
    monkeypatch.setattr(batches, "BATCH_SECTIONS", 2)
    parts = forecast(network, {"iri_growth": ROUGHENING})

    for name in OUTPUTS:
        assert rows(parts, f"FROM {name} ORDER BY ALL") == rows(whole, f"FROM {name} ORDER BY ALL")


def test_a_rival_serves_only_the_sections_that_the_preferred_model_cannot(network, forecast):
    every = rising_chance("crack_probability", 0.1)

    def all_but_the_first(file, batch):
        (whole,) = every(file, batch)
        return [replace(whole, mean=np.where(whole.rows[:, None] == 0, np.nan, whole.mean))]

    out = forecast(network, {"crack_initiation": all_but_the_first, "crack_cox": every})
    sources = dict(rows(out, SOURCES))

    assert sources.pop("0101") == "crack_cox"
    assert set(sources.values()) == {"crack_initiation"}


def test_a_validated_rival_is_preferred_to_a_baseline(network, forecast):
    models = {
        "crack_initiation": rising_chance("crack_probability", 0.1, basis="baseline"),
        "crack_cox": rising_chance("crack_probability", 0.2),
    }
    out = forecast(network, models, unvalidated=["crack_initiation"])

    assert rows(out, "SELECT DISTINCT model, basis FROM forecasts") == [("crack_cox", "model")]


def test_a_baseline_s_forecasts_and_lives_say_so(network, forecast):
    models = {"iri_growth": straight_line("iri_m_km", rate=0.1, basis="baseline")}
    out = forecast(network, models, unvalidated=["iri_growth"])

    for view in ("forecasts", "remaining_life", "forecast_coverage"):
        assert rows(out, f"SELECT DISTINCT basis FROM {view}") == [("baseline",)]


def test_a_model_that_cannot_forecast_is_recorded_and_stops_no_other(network, forecast):
    def broken(file, batch):
        raise KeyError("slope")

    out = forecast(network, {"punchout": broken, "iri_growth": ROUGHENING})
    coverage = rows(out, "SELECT model, sections, problem FROM forecast_coverage ORDER BY model")

    assert coverage == [("iri_growth", 3, None), ("punchout", 0, "KeyError: 'slope'")]


def test_running_out_of_memory_is_not_blamed_on_a_model(network, forecast):
    def greedy(file, batch):
        raise MemoryError

    with pytest.raises(MemoryError):
        forecast(network, {"iri_growth": greedy})
