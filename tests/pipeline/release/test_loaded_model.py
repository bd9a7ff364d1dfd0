import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from pavecast import load_model, open_release
from pavecast.base.errors import ReleaseError, UsageError
from pavecast.release.reader import model_path

KEY = ["network", "model", "section_id", "measure", "year"]
FORECAST_AGAIN = """
import pathlib, pandas, pavecast
models = [pavecast.load_model(path) for path in pathlib.Path().glob("*.json")]
frames = [model.forecast("histories").assign(network=model.file.network) for model in models]
pandas.concat(frames).to_parquet("again.parquet")
"""


@pytest.fixture(scope="module")
def release(demo_project):
    with open_release(demo_project) as opened:
        yield opened


@pytest.mark.slow
def test_model_files_alone_give_the_release_s_forecasts_in_a_new_process(release, tmp_path):
    published = release.query("FROM forecasts").set_index(KEY).sort_index()
    for network, model in published.index.droplevel(KEY[2:]).unique():
        shutil.copy(release.path / model_path(network, model), tmp_path / f"{network}-{model}.json")

    # The copy keeps the sections' histories, and neither models nor results.
    results = ("models", "tables", "forecasts.parquet", "remaining_life.*", "priorities.*")
    shutil.copytree(release.path, tmp_path / "histories", ignore=shutil.ignore_patterns(*results))
    subprocess.run([sys.executable, "-c", FORECAST_AGAIN], cwd=tmp_path, check=True)

    again = pd.read_parquet(tmp_path / "again.parquet").set_index(KEY)
    assert published.index.unique("model").size >= 5
    pd.testing.assert_frame_equal(again.reindex(published.index), published, atol=1.1e-4, rtol=0)


def test_a_section_s_forecast_does_not_depend_on_its_company(release):
    firsts = release.query(
        "SELECT model, arg_max(network, section_id) AS network, max(section_id) AS section_id "
        "FROM forecasts GROUP BY model"
    )
    for model, network, section in firsts.itertuples(index=False):
        alone = release.models[network][model].forecast(release, [section])
        published = release.query(
            "SELECT * EXCLUDE (network) FROM forecasts "
            "WHERE network = ? AND model = ? AND section_id = ? ORDER BY measure, year",
            [network, model, section],
        )
        pd.testing.assert_frame_equal(alone, published, atol=1.1e-4, rtol=0)


def test_the_demo_s_forecasts_are_complete_and_physically_possible(release):
    faults = {
        "a model could not forecast": "FROM forecast_coverage WHERE problem IS NOT NULL",
        "a section has none": "FROM forecast_gaps",
        "an interval is out of order": "FROM forecasts WHERE NOT 0 <= lower OR NOT lower <= upper",
        "a chance is over 1": "FROM forecasts WHERE measure LIKE '%probability' AND upper > 1",
        "a chance falls": "FROM forecasts WHERE measure LIKE '%probability' QUALIFY mean + 2e-4 < "
        "lag(mean) OVER (PARTITION BY network, section_id, measure ORDER BY year)",
        "an unvalidated model was used": "FROM forecasts JOIN models USING (network, model) "
        "WHERE status <> 'validated' AND basis = 'model'",
    }
    assert [fault for fault, sql in faults.items() if len(release.query(f"{sql} LIMIT 1"))] == []


def test_params_are_the_parameters_view(release):
    view = release.query("FROM parameters WHERE network = 'wsdot' AND model = 'crack_cox'")
    model = release.models["wsdot"]["crack_cox"]

    assert model.params.to_dict() == dict(zip(view["term"], view["estimate"], strict=True))


def test_forecasting_names_an_unknown_section_and_a_model_that_makes_none(release):
    models = release.models["wsdot"]

    with pytest.raises(UsageError, match="no section 'nowhere'"):
        models["iri_growth"].forecast(release, ["nowhere"])
    with pytest.raises(UsageError, match="makes no yearly forecasts"):
        models["distress_risk"].forecast(release)
    with pytest.raises(UsageError, match="punchout is skipped"):
        models["punchout"].predict({})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format_version": 3}', "model format 3.*Upgrade"),
        ('{"model": "crack', "is damaged"),
        ('{"model": "crack_cox", "network": "north"}', "fit: Field required"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(tmp_path, text, message):
    (tmp_path / "model.json").write_text(text)

    with pytest.raises(ReleaseError, match=message):
        load_model(tmp_path / "model.json")


def test_damage_inside_a_predictor_is_named(release, tmp_path):
    document = json.loads((release.path / model_path("wsdot", "crack_cox")).read_text())
    document["fit"]["predictor"]["state"] = {}
    (tmp_path / "model.json").write_text(json.dumps(document))

    with pytest.raises(ReleaseError, match="may be damaged"):
        load_model(tmp_path / "model.json").predict({"overlay_mm": 50})
