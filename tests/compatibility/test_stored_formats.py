"""Projects stored by earlier versions open whole, forecast the same and can be refreshed."""

import pandas as pd
import pytest

from pavecast import open_release
from pavecast.settings import load_settings
from tests.compatibility.archives import unpack
from tests.projects import pavecast, rows, tiny_project


@pytest.fixture(params=["format1-ltpp", "format1-mto", "format2-mto"])
def stored(request, tmp_path):
    return unpack(request.param, tmp_path)


def test_the_settings_and_every_view_open(stored):
    release = open_release(stored)
    (network,) = release.networks

    assert load_settings(stored).settings.networks[network].forecast.horizon_yr == 5
    assert pavecast("releases", stored, "--verify").code == 0
    for table, count in release.manifest.networks[network].tables.items():
        assert len(release.query(f"FROM {table}")) == count


def test_the_model_files_still_give_the_stored_estimates_and_forecasts(stored):
    release = open_release(stored)
    (models,) = release.models.values()
    key = ["section_id", "measure", "year"]

    for name, model in models.items():
        estimates = release.query("SELECT estimate FROM parameters WHERE model = ?", [name])
        assert list(model.params) == list(estimates["estimate"])

    used = release.query("FROM forecasts").groupby("model")
    assert len(used) >= 3
    for name, then in used:
        now = models[name].forecast(release).set_index(key)
        then = then.set_index(key)[["mean", "lower", "upper"]]
        pd.testing.assert_frame_equal(
            now.loc[then.index, then.columns], then, atol=2e-4, check_index_type=False
        )


def test_every_fitted_model_still_predicts(stored):
    release = open_release(stored)
    (models,) = release.models.values()
    cycles = release.query(
        "SELECT *, 8 * annual_esal AS cumulative_esal FROM cycle_features "
        "WHERE start_reason = 'construction' ORDER BY cycle_id LIMIT 3"
    ).assign(age_yr=8, years_ahead=5, alligator_pct=6, iri_m_km=1.5)

    fitted = [model for model in models.values() if model.fit.predictor]
    assert len(fitted) >= 6
    for model in fitted:
        assert len(model.predict(cycles)) == 3, model


@pytest.mark.slow
def test_a_refresh_carries_the_stored_network_and_its_history(tmp_path):
    folder = tiny_project(unpack("format1-mto", tmp_path))
    forecasts = "SELECT count(*) FROM forecasts WHERE network = 'mto'"
    before = rows(folder, forecasts)

    # The stored network's extracts are not kept, so it goes stale beside the new one.
    result = pavecast("run", folder, "--format", "json")

    assert (result.json["action"], result.json["networks"]["mto"]["stale"]) == ("published", True)
    assert rows(folder, forecasts) == before
    assert rows(folder, "SELECT count(DISTINCT release_id) FROM history_models") == [(2,)]
