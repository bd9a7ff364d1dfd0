import numpy as np
import pytest
from scipy.special import ndtr

from tests.pipeline.forecast.projections import rising_chance, shocked, straight_line
from tests.pipeline.history.cycles.networks import features_of, rows, survey

LIMITS = {"thresholds": {"iri_m_km": {"good": 1.5, "poor": 2.5}}}
ROUGHENING = {"iri_growth": straight_line("iri_m_km", rate=0.1, spread=0.5)}
SHARES = "SELECT good_pct, fair_pct, poor_pct FROM {} WHERE measure = '{}' AND year = {}"


@pytest.fixture(scope="module")
def network():
    lengths = {"long": 3.0, "short": 1.0, "retired": 4.0}
    return features_of(
        sections=[{"section_id": name, "length_km": km} for name, km in lengths.items()],
        surveys=[
            survey("long", "2020-07-01", iri_m_km=1.0, alligator_pct=5, pci=90),
            survey("short", "2020-03-01", iri_m_km=2.4),
            survey("short", "2020-07-01", iri_m_km=2.6, alligator_pct=20, pci=50),
            survey("retired", "2010-07-01", iri_m_km=5.0),
        ],
    )


def test_a_section_counts_by_its_length_and_its_chance_of_each_class(network, forecast):
    # In 2023 the long one is uniform on 0.8 to 1.8, and the short one on 2.4 to 3.4.
    out = forecast(network, ROUGHENING, **LIMITS)

    assert rows(out, SHARES.format("network_outlook", "iri_m_km", 2023)) == [(52.5, 25, 22.5)]
    assert rows(out, "SELECT mean, sections, length_km FROM network_outlook WHERE year = 2023") == [
        (1.7, 2, 4)
    ]


def test_the_long_unseen_count_only_when_the_setting_reaches_back_to_them(network, forecast):
    out = forecast(network, ROUGHENING, recent_years=11, **LIMITS)

    assert rows(out, SHARES.format("network_outlook", "iri_m_km", 2023)) == [(26.25, 12.5, 61.25)]


def test_overall_is_good_on_every_measure_and_poor_on_two(network, forecast):
    cracking = {"crack_progression": straight_line("alligator_pct", rate=0, spread=5)}
    out = forecast(network, ROUGHENING | cracking, **LIMITS)

    good, poor = 0.75 * 0.7 * 0.5, 0.25 * 0.9 * 0.5
    assert rows(out, SHARES.format("network_outlook", "overall", 2023)) == [
        pytest.approx((100 * good, 100 * (1 - good - poor), 100 * poor))
    ]


def test_a_measure_without_limits_has_a_mean_and_no_shares(network, forecast):
    out = forecast(network, {"crack_initiation": rising_chance("crack_probability", 0.1)})

    means = "SELECT measure, mean, good_pct FROM network_outlook"
    assert rows(out, f"{means} WHERE year = 2022 AND good_limit IS NULL") == [
        ("crack_probability", 0.2, None)
    ]


def test_a_rating_is_poor_past_its_trigger_and_good_halfway_back_to_its_best(network, forecast):
    out = forecast(network, {"condition_curve": straight_line("pci", -2, falling=True)})
    limits = "SELECT DISTINCT good_limit, poor_limit FROM {} WHERE measure = 'pci'"

    for view in ("network_outlook", "network_condition"):
        assert rows(out, limits.format(view)) == [(82.5, 65)]
        assert rows(out, SHARES.format(view, "pci", 2020)) == [(75, 0, 25)]


def test_the_shock_that_sections_share_does_not_average_out(forecast):
    # Every section is forecast at its limit of poor, give or take 0.3 of its own and 0.4 of all.
    many = features_of(surveys=[survey(f"{n}", "2020-07-01", iri_m_km=2.5) for n in range(400)])
    out = forecast(many, {"iri_growth": shocked("iri_m_km", own_sd=0.3, shared_sd=0.4)}, **LIMITS)
    [found] = out.records("FROM network_outlook WHERE year = 2023")

    assert found["poor_pct"] == 50
    assert found["mean_upper"] == pytest.approx(2.5 + 1.645 * np.hypot(0.4, 0.3 / 20), abs=1e-3)
    assert found["poor_lower_pct"] == pytest.approx(100 * ndtr(-1.645 * 0.4 / 0.3), abs=0.3)


def test_a_falling_index_is_good_above_its_limit(network, forecast):
    limits = {"pci": {"good": 80, "poor": 55}}
    out = forecast(network, {"condition_curve": straight_line("pci", -2)}, thresholds=limits)

    for view in ("network_outlook", "network_condition"):
        assert rows(out, SHARES.format(view, "pci", 2020)) == [(75, 0, 25)]


def test_past_shares_take_the_year_s_last_survey_and_a_value_on_a_limit_is_fair(network, forecast):
    out = forecast(network, {}, **LIMITS)

    assert rows(out, SHARES.format("network_condition", "iri_m_km", 2020)) == [(75, 0, 25)]
    assert rows(out, SHARES.format("network_condition", "alligator_pct", 2020)) == [(0, 100, 0)]


def test_the_default_roughness_limits_are_95_and_170_inches_a_mile(network, forecast):
    out = forecast(network, ROUGHENING)
    ((good, poor),) = rows(out, "SELECT DISTINCT good_limit, poor_limit FROM network_outlook")

    assert (good * 63.36, poor * 63.36) == pytest.approx((95, 170))
