from datetime import date

import pytest

from pavecast.ingest.raw.measures import store_measures
from pavecast_contracts.measures import Measure
from tests.pipeline.forecast.projections import rising_chance, straight_line
from tests.pipeline.history.cycles.networks import by_year, features_of, rows, survey, work

ROUGHENING = {"iri_growth": straight_line("iri_m_km", rate=0.2, spread=0.5)}
BOTH = ROUGHENING | {"crack_progression": straight_line("alligator_pct", rate=2, spread=5)}
AT_THREE = {"triggers": {"iri_m_km": 3.0}}


@pytest.fixture(scope="module")
def network():
    return features_of(
        surveys=[
            survey("rough", "2020-07-01", iri_m_km=2.0, alligator_pct=0),
            survey("cracked", "2018-07-01", alligator_pct=14),
            survey("cracked", "2020-07-01", iri_m_km=1.0),
            survey("failed", "2020-07-01", iri_m_km=3.2, pci=40),
            survey("busy", "2020-07-01", iri_m_km=3.1),
            survey("rutted", "2020-07-01", iri_m_km=1.0, rut_mm=15),
            survey("retired", "2015-07-01", iri_m_km=4.0),
            survey("sealed", "2019-07-01", iri_m_km=2.4, pci=85),
            survey("repaved", "2019-07-01", iri_m_km=4.0),
        ],
        works=[
            work("sealed", "2018-01-01", "overlay"),
            work("sealed", "2020-03-01", "maintenance"),
            work("sealed", "2020-04-01", "surface_treatment"),
            work("rough", "2019-04-01", "maintenance"),
            work("repaved", "2020-05-01"),
        ],
        traffic=by_year("busy", aadt={2020: 90_000}) + by_year("failed", aadt={2020: 500}),
    )


def life(out, section):
    return out.records("FROM priorities WHERE section_id = ?", [section])[0]


def test_life_and_interval_are_when_the_chance_reaches_5_50_and_95_percent(network, forecast):
    # The chance of being over 3 in year t is (2 + 0.2 t + 0.5 - 3) / 1: 0.1 at 3, 0.9 at 7.
    found = life(forecast(network, ROUGHENING, **AT_THREE), "rough")

    assert (found["lower_yr"], found["remaining_life_yr"], found["upper_yr"]) == (2.5, 5, 7.5)
    assert (found["outcome"], found["work_year"]) == ("within_horizon", 2025)
    assert found["work_probability"] == 0.5


def test_the_first_distress_to_reach_its_trigger_governs_with_its_own_last_reading(
    network, forecast
):
    found = life(forecast(network, BOTH, **AT_THREE), "cracked")

    assert (found["governing_measure"], found["trigger"]) == ("alligator_pct", 20)
    assert found["remaining_life_yr"] == 3
    assert (found["last_value"], found["last_value_date"]) == (14, date(2018, 7, 1))
    assert found["last_survey_date"] == date(2020, 7, 1)


def test_the_chance_of_any_work_is_the_union_of_the_distresses(network, forecast):
    out = forecast(network, BOTH, triggers={"iri_m_km": 3.0, "alligator_pct": 11})
    found = life(out, "rough")

    assert found["work_probability"] == 0.5
    assert found["any_work_probability"] == pytest.approx(1 - 0.5 * 0.6)


def test_a_life_beyond_the_horizon_is_blank_and_not_the_horizon(network, forecast):
    found = life(forecast(network, ROUGHENING, horizon_yr=4, **AT_THREE), "rough")

    assert found["outcome"] == "beyond_horizon"
    assert found["remaining_life_yr"] is found["upper_yr"] is found["work_year"] is None
    assert found["lower_yr"] == 2.5


def test_a_life_is_extrapolated_when_its_own_year_is(network, forecast):
    out = forecast(network, ROUGHENING, triggers={"iri_m_km": 3.5})

    assert not life(out, "rough")["extrapolated"]  # 7.5 years
    assert life(out, "cracked")["extrapolated"]  # 12.5 years


def test_a_measure_with_no_forecast_ends_a_life_only_when_surveyed_past_its_trigger(
    network, forecast
):
    found = life(forecast(network, ROUGHENING), "rutted")
    ignored = life(forecast(network, ROUGHENING, triggers={"rut_mm": False}), "rutted")

    assert (found["outcome"], found["governing_measure"]) == ("past_trigger", "rut_mm")
    assert (found["basis"], found["model"]) == ("survey", None)
    assert ignored["governing_measure"] == "iri_m_km"


def test_a_surveyed_distress_that_the_life_does_not_weigh_is_named(network, forecast):
    named = "SELECT section_id, not_forecast FROM remaining_life WHERE not_forecast NOT NULL"

    assert dict(rows(forecast(network, ROUGHENING), named)) == {
        "cracked": "alligator_pct",
        "rough": "alligator_pct",
        "sealed": "pci",
    }
    assert rows(forecast(network, BOTH), named) == [("sealed", "pci")]


def test_a_falling_index_ends_a_life_from_above(network, forecast):
    models = {"condition_curve": straight_line("pci", -4, spread=10, trigger=65, falling=True)}
    out = forecast(network, models, triggers={"iri_m_km": False})

    assert life(out, "sealed")["remaining_life_yr"] == 5
    assert life(out, "failed")["outcome"] == "past_trigger"


def test_a_life_fitted_to_one_trigger_is_not_used_for_another(network, forecast):
    model = rising_chance("trigger_probability", 0.1, trigger=65, ends_life_of="pci")
    models = {"time_to_trigger": model}
    same = forecast(network, models)
    other = forecast(network, models, triggers={"pci": 50})

    assert life(same, "rough")["remaining_life_yr"] == 5
    assert rows(other, "FROM priorities WHERE model IS NOT NULL") == []


def test_the_first_crack_is_no_need_for_work(network, forecast):
    out = forecast(network, {"crack_initiation": rising_chance("crack_probability", 0.5)})

    assert rows(out, "SELECT DISTINCT basis FROM remaining_life") == [("survey",)]


def test_failed_roads_rank_by_traffic_then_the_rest_by_chance_and_the_long_unseen_last(
    network, forecast
):
    out = forecast(network, ROUGHENING, **AT_THREE)
    ranked = [name for (name,) in rows(out, "SELECT section_id FROM priorities ORDER BY rank")]

    assert ranked == ["busy", "failed", "rutted", "sealed", "rough", "cracked", "retired"]
    assert rows(out, "SELECT section_id FROM priorities WHERE NOT recent") == [("retired",)]


def test_work_that_no_survey_has_shown_is_named(network, forecast):
    model = rising_chance("trigger_probability", 0.1, trigger=65, ends_life_of="pci")
    out = forecast(network, {"time_to_trigger": model})
    named = "SELECT section_id, work_since_survey FROM priorities WHERE work_since_survey NOT NULL"

    assert dict(rows(out, named)) == {"sealed": "surface_treatment", "repaved": "overlay"}


def test_a_survey_of_the_old_surface_does_not_condemn_the_new(network, forecast):
    out = forecast(network, ROUGHENING)

    assert rows(out, "FROM priorities WHERE section_id = 'repaved'") == []
    assert "not been surveyed since" in out.value(
        "SELECT reason FROM forecast_gaps WHERE section_id = 'repaved'"
    )


def test_a_rating_in_whole_points_is_past_its_trigger_when_at_it(forecast):
    db = features_of(surveys=[survey(f"{n}", "2020-07-01", psr=n) for n in (2, 3)])
    store_measures(db, [Measure("psr", "Rating", 5, 0, trigger=2)])
    models = {"psr_forecast": straight_line("psr", -0.1, spread=0.5, trigger=2, falling=True)}

    out = forecast(db, models)

    assert (life(out, "2")["work_probability"], life(out, "3")["remaining_life_yr"]) == (1, 5)
