"""A model in one short file gets all that the others have."""

from pathlib import Path

import dagster as dg
import pytest

from benchmarks.changing_network import changing_network
from pavecast import definitions, open_release
from pavecast.models.registry import MODULES
from tests.pipeline.models import toy
from tests.projects import pavecast, rows


@pytest.mark.slow
def test_a_toy_model_gets_its_assets_backtests_status_forecasts_and_page(tmp_path, monkeypatch):
    assert len(Path(toy.__file__).read_text().splitlines()) < 60
    monkeypatch.setitem(MODULES, "toy", toy.__name__)
    settings = 'extracts = "in"\nsimulated = true\nmodels.rut_mm_forecast.enabled = false'
    (tmp_path / "pavecast.toml").write_text(f"[networks.north]\n{settings}\n")
    (tmp_path / "in").mkdir()
    ruts = changing_network(120, 5, 1).frame("SELECT section_id, survey_date, rut_mm FROM surveys")
    ruts.to_csv(tmp_path / "in" / "surveys.csv", index=False)

    assert pavecast("run", tmp_path).code == 0

    release = open_release(tmp_path)
    model, keys = release.models["north"]["toy"], definitions(tmp_path).resolve_all_asset_keys()
    assert {dg.AssetKey(["north", name]) for name in ("toy", "toy_backtests")} <= set(keys)
    assert "On later years, rmse" in model.fit.reason
    assert rows(tmp_path, "SELECT DISTINCT model, cutoff_year FROM backtests ORDER BY ALL") == [
        ("toy", 2003),
        ("toy", 2004),
    ]

    basis = {"validated": "model", "unvalidated": "baseline"}[model.status]
    assert rows(tmp_path, "SELECT DISTINCT model, measure, basis FROM forecasts") == [
        ("toy", "rut_mm", basis)
    ]
    ahead = model.predict({"rut_mm": 5.0, "years_ahead": 2})["mean"].item()
    assert ahead == 5 * (1 + 2 * model.params["growth"])
    assert "A toy model of rutting" in (release.path / "report.html").read_text(encoding="utf-8")
