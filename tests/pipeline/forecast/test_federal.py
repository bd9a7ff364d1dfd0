"""Forecast federal measures, against a simulation of the surveys that they foresee."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ndtr

from pavecast.base.projection import Projection
from pavecast.forecast.federal import Federal
from pavecast.forecast.settings import ForecastSettings
from tests.pipeline.forecast.submissions import GOOD, road, submit

SECTIONS, YEARS = 120, 5
RANDOM = np.random.default_rng(7)
LANES = RANDOM.choice([2, 4, 6], SECTIONS)
MILES = RANDOM.integers(50, 101, SECTIONS) / 1000
WEIGHTS = LANES * MILES

# In the rule's units: each measure's size in ours, levels, yearly wear, and own and shared errors.
WEAR = {
    "iri_m_km": (1 / 63.36, RANDOM.uniform(50, 190, SECTIONS), 5, 10, 6),
    "cracking_pct": (1, RANDOM.uniform(0, 22, SECTIONS) ** 2 / 22, 0.8, 2, 1),
    "rut_mm": (25.4, RANDOM.uniform(0.05, 0.4, SECTIONS), 0.01, 0.03, 0.01),
}


def projection(measure, rows):
    size, levels, rate, own, shared = WEAR[measure]
    mean = levels[rows, None] + rate * np.arange(YEARS)
    return Projection(
        measure,
        rows,
        *[size * mean] * 3,
        extrapolated=mean < 0,
        chance_above=lambda value: ndtr((mean - value / size) / np.hypot(own, shared)),
        chance_given=lambda value, shock: ndtr((mean + shock * shared - value / size) / own),
    )


def forecast(rutted=SECTIONS, mean_rut=None, **targets):
    roads = (
        road(f"R{n:03}", miles=MILES[n], lanes=LANES[n], surface=2, system=1, **GOOD)
        for n in range(SECTIONS)
    )
    db, _ = submit(*roads)
    if mean_rut:
        db.put("surveys", db.frame(f"SELECT *, {mean_rut} AS mean_rut_mm FROM surveys"))
    dates = [date(2022 + ahead, 7, 1) for ahead in range(YEARS)]
    federal = Federal(db, dates, ForecastSettings(federal_targets=targets))

    cycles = db.frame("SELECT section_id, pavement_type, 1 AS surveys FROM sections ORDER BY 1")
    batch = SimpleNamespace(cycles=cycles, time_yr=np.zeros((SECTIONS, YEARS)))
    counts = {"iri_m_km": SECTIONS, "cracking_pct": SECTIONS, "rut_mm": rutted}
    federal.outlook.add(
        batch, [projection(name, np.arange(count)) for name, count in counts.items()]
    )
    federal.finish()
    return db


def simulated_shares(ahead, draws=20_000):
    random = np.random.default_rng(1)
    shock = random.normal(size=(draws, 1))
    iri, cracking, rut = (
        levels + rate * ahead + shared * shock + own * random.normal(size=(draws, SECTIONS))
        for _, levels, rate, own, shared in WEAR.values()
    )
    iri, cracking, rut = iri.round(), cracking.round(), rut.round(2)
    good = (iri < 95) & (cracking < 5) & (rut < 0.2)
    poor = np.sum([iri > 170, cracking > 20, rut > 0.4], axis=0) >= 2
    return [100 * rated @ WEIGHTS / WEIGHTS.sum() for rated in (good, poor)]


def test_shares_intervals_and_chances_are_those_of_simulated_surveys():
    simulated = {ahead: simulated_shares(ahead) for ahead in (2, 4)}
    good_targets = [round(np.quantile(good, 0.3), 1) for good, _ in simulated.values()]
    poor_targets = [round(np.quantile(poor, 0.2), 1) for _, poor in simulated.values()]
    db = forecast(interstate={"good_pct": good_targets, "poor_pct": poor_targets})

    expected_chances = {}
    for ahead, good_target, poor_target in zip(simulated, good_targets, poor_targets, strict=True):
        good, poor = simulated[ahead]
        (row,) = db.records(
            "FROM federal_measures WHERE system = 'all' AND basis = 'forecast' AND year = ?",
            [2022 + ahead],
        )
        for name, shares in (("good", good), ("poor", poor)):
            assert row[f"{name}_pct"] == pytest.approx(shares.mean(), abs=0.1)
            assert [row[f"{name}_lower_pct"], row[f"{name}_upper_pct"]] == pytest.approx(
                np.quantile(shares, [0.05, 0.95]), abs=0.35
            )
        expected_chances["good", ahead] = np.mean(good.round(1) >= good_target)
        expected_chances["poor", ahead] = np.mean(poor.round(1) <= poor_target)

    rows = db.rows("SELECT share, horizon_yr, chance FROM federal_targets")
    assert {row[:2]: row[2] for row in rows} == pytest.approx(expected_chances, abs=0.03)


def test_no_road_heals_without_work(monkeypatch):
    size, levels, _, own, shared = WEAR["iri_m_km"]
    monkeypatch.setitem(WEAR, "iri_m_km", (size, levels, -30, own, shared))

    ahead = "FROM federal_measures WHERE system = 'all' AND basis = 'forecast'"
    rows = forecast().rows(f"SELECT good_pct, poor_pct {ahead} ORDER BY year")
    good, poor = np.diff(rows, axis=0).T
    assert len(rows) > 1
    assert (good <= 0).all()
    assert (poor >= 0).all()


def test_a_section_that_lacks_a_forecast_is_missing_and_a_surveyed_target_is_decided():
    targets = {"good_pct": [100, 50]}
    db = forecast(rutted=100, baseline_year=2020, interstate=targets, other_nhs=targets)

    assert db.rows(
        "SELECT DISTINCT sections, missing_pct FROM federal_measures WHERE basis = 'forecast'"
    ) == [(100, round(100 * WEIGHTS[100:].sum() / WEIGHTS.sum(), 3))]
    assert db.rows("SELECT system, year, basis, chance FROM federal_targets") == [
        ("interstate", 2022, "survey", 1),
        ("interstate", 2024, "forecast", 0),
        ("other_nhs", 2022, None, None),
        ("other_nhs", 2024, None, None),
    ]


@pytest.mark.parametrize(("mean_rut", "said"), [("rut_mm", False), ("rut_mm * 0.8", True)])
def test_a_forecast_says_when_it_rates_another_rut_than_the_surveys(mean_rut, said):
    query = "SELECT DISTINCT assumed FROM federal_measures WHERE basis = 'forecast'"

    assert ("mean_rut_mm" in forecast(mean_rut=mean_rut).value(query)) == said
