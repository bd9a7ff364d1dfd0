import numpy as np
import pandas as pd
import pytest

from benchmarks.treated_network import RATE, after_overlay
from pavecast.base.errors import UsageError
from pavecast.history.work_done import work_done
from pavecast.models.treatments.effects import Effects
from pavecast.release.loaded_model import LoadedModel
from tests.pipeline.models.networks import changed, fitted, score

OVERLAY = {"work_type": "overlay", "cost_per_km": 1e5}


def test_an_overlays_true_law_is_recovered(network):
    rows = pd.DataFrame({"iri_m_km": [2.0, 2.8, 2.4, 2.4], "thickness_mm": [50, 50, 30, 100]})
    rows = rows.assign(work_type="overlay", years_ahead=[1, 1, 1, 5])
    found = LoadedModel(network.models["iri_m_km_effects"]).predict(rows)

    true = after_overlay(rows["iri_m_km"], rows["thickness_mm"]) + RATE * rows["years_ahead"]
    assert found["mean"].to_numpy() == pytest.approx(true, abs=0.06)


def test_it_beats_one_average_reset_on_the_surveys_after_work(network):
    fit = network.models["iri_m_km_effects"].fit

    assert fit.status == "validated" and "one average reset" in fit.reason
    assert score(fit, "coverage_90", "later_years").value == pytest.approx(0.9, abs=0.06)
    assert {row.horizon_yr for row in fit.backtests} == {None, 1, 2, 3, 4, 5}


def test_the_rebound_from_a_noisy_survey_is_not_taken_for_an_effect(network):
    patched = work_done(network.db, "iri_m_km").query("work_type == 'maintenance'")
    first = patched.drop_duplicates("work")
    rebound = (first["last"] + RATE - first["found"]).mean()

    effects = Effects.read(network.models["iri_m_km_effects"].fit.predictor)
    assert rebound > 0.12
    assert effects.kinds["maintenance"].law.gain_at(np.array([first["last"].mean()])) < rebound / 3


def test_a_network_with_no_work_has_no_effects_to_learn(network):
    untreated = changed(network.db, "DELETE FROM observations WHERE maintenance > 0 OR age_yr > 0")
    fit = fitted(untreated, "iri_m_km_effects").fit
    assert fit.status == "skipped" and "No kind of work" in fit.reason


def test_each_effect_says_where_it_came_from(network):
    stated = {"iri_m_km": {"reset_to": 0.8, "wear_per_yr": 0.1}}
    treatments = {
        "learned": OVERLAY,
        "stated": OVERLAY | {"effects": stated},
        "gain": OVERLAY | {"effects": {"iri_m_km": {"improve_by": 0.5, "lasts_yr": 5}}},
        "prior": OVERLAY | {"work_type": "construction"},
    }
    views = network.plan(treatments, years=1)
    effects = views["treatment_effects"].set_index("treatment")

    assert effects["source"].tolist() == ["learned", "stated", "stated", "prior"]
    assert effects.loc["stated", ["value_after", "value_after_5yr"]].tolist() == [0.8, 1.3]
    assert effects.loc["gain", "value_after"] == pytest.approx(2.6831 - 0.5)
    assert views["programme_notes"]["message"].str.contains("prior on iri_m_km is a prior").any()


def test_another_networks_model_serves_as_a_prior(network, tmp_path, monkeypatch):
    theirs = network.models["iri_m_km_effects"]
    (tmp_path / "iri_m_km_effects.json").write_text(theirs.model_dump_json())
    own = network.plan(years=1)["treatment_effects"]
    monkeypatch.delitem(network.models, "iri_m_km_effects")
    borrowed = network.plan(years=1, prior=".", folder=tmp_path)["treatment_effects"]

    assert set(borrowed["source"]) == {"prior"}
    assert borrowed["value_after"].tolist() == own["value_after"].tolist()


def test_a_stated_effect_must_lie_on_its_measures_scale(network):
    with pytest.raises(UsageError, match=r"treatments\.x\.effects\.iri_m_km\.reset_to"):
        network.plan({"x": OVERLAY | {"effects": {"iri_m_km": {"reset_to": 60}}}})
