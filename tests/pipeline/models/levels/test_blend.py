"""The rules of the road, for a measure of any scale and direction."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.changing_network import changing_network
from pavecast.base.contract import Training
from pavecast.base.projection import gathered
from pavecast.history.measures import read_measures
from pavecast.models.levels import fitting
from pavecast.models.levels.blend import Blend
from pavecast.models.registry import FORECAST, OWN_MODELS, get_model
from pavecast.models.what_if import made_up
from tests.pipeline.history.cycles.networks import features_of, work, yearly
from tests.pipeline.models.networks import current_batch, derive, fitted, score, trials_of

MEASURES = ["iri_m_km", "alligator_pct", "rut_mm", "psr"]


@cache
def changing():
    db = changing_network(400, 9, seed=11)
    db.execute("UPDATE surveys SET psr = round(5 * exp(-0.26 * iri_m_km), 2)")
    return derive(db)


@cache
def forecaster(measure):
    model = get_model(OWN_MODELS.get(measure, measure + FORECAST))
    predictor = model.fit(Training(changing(), model.settings()))
    return lambda batch: model.forecast(predictor, batch)


def after_surveys(measure, shares):
    """The forecast of a surface whose yearly surveys lay at these shares of the usual range."""
    scale = read_measures(changing())[measure]
    worst = {"iri_m_km": 9, "rut_mm": 40}.get(measure, scale.worst)
    values = scale.best + np.array(shares) * (worst - scale.best)
    rows = pd.DataFrame({measure: values[-1:], "pavement_type": "asphalt"})
    batch = made_up(rows, np.array([True]), np.array([40.0]))
    history = batch.observations.loc[[0] * len(values)].reset_index(drop=True)
    history = history.assign(**{measure: values, "time_yr": np.arange(1 - len(values), 1.0)})
    [found] = forecaster(measure)(replace(batch, observations=history))
    return scale, values, found


@pytest.mark.parametrize("measure", MEASURES)
@given(shares=st.lists(st.floats(0, 1), min_size=1, max_size=6))
def test_any_history_is_forecast_within_range_and_never_heals(measure, shares):
    scale, values, found = after_surveys(measure, shares)
    sign, (low, high) = -1 if scale.falling else 1, scale.limits

    assert (low <= found.lower).all()
    assert (found.upper <= high).all()
    assert ((found.lower <= found.mean) & (found.mean <= found.upper)).all()
    for path in (found.lower, found.mean, found.upper):
        assert (sign * np.diff(path) >= -1e-9).all()
    assert (sign * found.mean >= (sign * values).min() - 1e-9).all()


@pytest.mark.parametrize("measure", MEASURES)
@given(share=st.floats(0.01, 0.6))
def test_a_slightly_worse_survey_makes_only_a_slight_difference(measure, share):
    _, value, found = after_surveys(measure, [share])
    _, worse, other = after_surveys(measure, [share + 1e-4])

    assert np.abs(other.mean - found.mean)[0, :6].max() <= 20 * abs(worse - value).item()


@pytest.mark.parametrize("measure", MEASURES)
def test_the_chances_are_those_of_the_interval(measure):
    found = after_surveys(measure, [0.2, 0.25])[2]

    assert found.chance_above(found.lower[0, 3])[0, 3] == pytest.approx(0.95, abs=0.01)
    assert found.chance_above(found.upper[0, 3])[0, 3] == pytest.approx(0.05, abs=0.01)


def test_far_ahead_growth_eases_to_the_plain_rate():
    drift = fitting.fit_baseline(Training(changing(), None), read_measures(changing())["rut_mm"])
    path = after_surveys("rut_mm", [0.05, 0.12, 0.19, 0.26, 0.33])[2].mean[0]

    assert path[2] - path[1] != pytest.approx(drift.typical.drift, rel=0.2)
    assert path[-1] - path[-2] == pytest.approx(drift.typical.drift, rel=0.03)


def test_it_beats_drift_in_years_that_differ_with_intervals_that_hold():
    fit = fitted(changing(), "rut_mm_forecast", trials_of(changing(), [2004, 2006])).fit
    error = score(fit, "rmse", "later_years")

    assert fit.status == "validated"
    assert error.value < 0.97 * error.baseline
    assert 0.86 < score(fit, "coverage_90", "later_years").value < 0.95


def surveyed(measure, histories, **tables):
    surveys = [
        row
        for number, values in enumerate(histories)
        for row in yearly(f"S{number:03}", 2011, **{measure: list(values.round(3))})
    ]
    return features_of(surveys=surveys, **tables)


def test_surveys_that_improve_on_average_give_a_flat_forecast_and_a_caution():
    noise = np.random.default_rng(1).normal(0, 0.5, (40, 6))
    db = surveyed("rut_mm", 9 - 0.3 * np.arange(6) + noise)
    fit = fitted(db, "rut_mm_forecast").fit

    [found] = Blend.read(fit.predictor).forecast(current_batch(db))

    assert fit.statistics["no_wear_seen"]
    assert "No wear could be seen" in fit.warnings[0]
    assert np.abs(np.diff(found.mean)).max() < 0.01


def test_where_no_young_surface_was_seen_a_new_one_is_typical_and_flagged():
    noise = np.random.default_rng(1).normal(0, 0.05, (40, 6)) + np.linspace(0, 1, 40)[:, None]
    db = surveyed("iri_m_km", 3 + 0.1 * np.arange(6) + noise, works=[work("S000", "2016-12-01")])
    batch = current_batch(db)

    found = get_model("iri_growth").forecast(fitted(db, "iri_growth").fit.predictor, batch)

    assert gathered(found, "iri_m_km", "mean", batch)[0, 1] == pytest.approx(1.1, abs=0.1)
    assert gathered(found, "iri_m_km", "extrapolated", batch)[:2, 1].tolist() == [True, False]


def test_a_large_network_is_fitted_on_a_sample_of_sites(monkeypatch):
    monkeypatch.setattr(fitting, "FIT_SURVEYS", 1000)
    sample = fitting.read_sample(changing(), "rut_mm")

    assert 1000 <= len(sample.observations) < 1100
    assert (sample.cycles.groupby("site_id")["section_id"].nunique() == 8).all()
    assert 2000 <= len(fitting.read_sample(changing(), "rut_mm", 2000).observations) < 2100
