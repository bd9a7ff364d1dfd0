"""Stored releases and model files give what they gave in the version that wrote them."""

import json
import re
import shutil

import dagster as dg
import duckdb
import pytest

from pavecast import definitions, load_model, open_release
from pavecast.settings import load_settings
from tests.compatibility.answers import column_types, digest, estimates, totals
from tests.compatibility.archives import HERE, PROJECTS, frozen, unpack, unpack_model
from tests.compatibility.what_ifs import FORECASTERS, INPUTS, fits, plain
from tests.projects import latest, pavecast, rows


@pytest.fixture(scope="module")
def unpacked(built_once):
    """A stored project's folder, to be read only."""
    return lambda name: built_once(name, lambda folder: unpack(name, folder))


def about(value):
    return pytest.approx(value, rel=1e-6, abs=1e-9) if isinstance(value, float) else value


def assert_columns(now, then, where):
    """Later versions may add columns, and reword a `note`."""
    for column, values in then.items():
        assert column in now, (where, column)
        if column != "note":
            assert now[column] == [about(value) for value in values], (where, column)


def assert_predicts(model, then, key):
    assert model.status == then["status"], key
    assert_columns(estimates(model), then["estimates"], key)
    for case in ("least", "most"):
        now = model.predict(then[f"{case} rows"])
        assert_columns(plain(now), then[f"{case} predicted"], (key, case))


def assert_forecasts(model, release, then, key):
    now = model.forecast(release)
    kept = now[now["section_id"].isin(then["forecast"]["section_id"])]
    assert_columns(plain(kept), then["forecast"], key)
    assert totals(now).keys() == then["forecast totals"].keys(), key
    assert_columns(totals(now), then["forecast totals"], key)


def test_every_model_is_stored_with_both_statuses():
    stored = {
        (key.split("/")[1], fit["status"], "forecast" in fit)
        for name in PROJECTS
        for key, fit in frozen(name)["fits"].items()
        if key.count("/") == 1
    }
    statuses = ("validated", "unvalidated")
    assert stored >= {(name, each, name in FORECASTERS) for name in INPUTS for each in statuses}


@pytest.mark.parametrize("name", PROJECTS)
def test_the_releases_verify_and_keep_their_states(unpacked, name):
    then = frozen(name)["releases"]

    result = pavecast("releases", unpacked(name), "--verify", "--format", "json")

    assert result.code == 0, result.err
    assert [{key: row[key] for key in then[0]} for row in result.json] == then
    assert list(load_settings(unpacked(name)).settings.networks) == (
        open_release(unpacked(name)).networks
    )


@pytest.mark.parametrize("name", PROJECTS)
def test_every_view_holds_the_same_cells(unpacked, name):
    with open_release(unpacked(name)) as release:
        for view, then in frozen(name)["views"].items():
            assert view in release.views
            assert column_types(release, view).items() >= then["columns"].items(), view
            assert digest(release, view, then["columns"]) == then["digest"], view


@pytest.mark.parametrize("name", PROJECTS)
def test_every_fit_predicts_the_same(unpacked, name):
    models = fits(open_release(unpacked(name)))

    for key, then in frozen(name)["fits"].items():
        assert_predicts(models[key], then, key)


def forecast_cases():
    # These two hold every model, validated and not.
    quick = {("format1-options", "default"), ("format1-unvalidated", "default")}
    cases = [(name, which) for name in PROJECTS for which in ("default", "variant")]
    return [pytest.param(*case, marks=() if case in quick else pytest.mark.slow) for case in cases]


@pytest.mark.parametrize(("name", "which"), forecast_cases())
def test_every_fit_forecasts_the_same(unpacked, name, which):
    release = open_release(unpacked(name))
    models = fits(release)
    stored = {
        key: then
        for key, then in frozen(name)["fits"].items()
        if "forecast" in then and (key.count("/") == 1) == (which == "default")
    }

    assert stored
    for key, then in stored.items():
        assert_forecasts(models[key], release, then, key)


@pytest.mark.parametrize("name", frozen("format1-instrumented"))
def test_a_validated_instrumented_fit_answers_the_same(unpacked, tmp_path, name):
    then = frozen("format1-instrumented")[name]

    model = load_model(unpack_model(f"format1-{name}", tmp_path))

    assert model.status == "validated"
    assert_predicts(model, then, name)
    assert_forecasts(model, open_release(unpacked("format1-wsdot")), then, name)


@pytest.mark.parametrize("name", frozen("format1-equations"))
def test_published_and_saved_equations_predict_the_same(name):
    then = frozen("format1-equations")[name]

    model = load_model(HERE / "frozen" / name if name.endswith(".json") else name)

    assert set(model.fit.units) >= set(then["inputs"])
    assert_columns(estimates(model), then["estimates"], name)
    assert_columns(plain(model.predict(then["rows"])), then["predicted"], name)


@pytest.mark.parametrize("method", ["ols", "tobit", "weibull"])
def test_a_saved_equation_still_serves_a_design(method):
    path = HERE / f"frozen/format1-life-{method}.json"

    found = pavecast("design", "--equation", path, "--annual-esal", 1e6, "--format", "json").json

    assert 4 < found["structural_number"] < 12
    assert found["structural_number_std_error"] > 0
    assert found["simulated"] is True


def test_the_commands_read_every_stored_release(unpacked):
    folder = unpacked("format1-wsdot")
    [(section,)] = rows(folder, "SELECT min(section_id) FROM priorities")
    what_if = ["--model", "crack_cox", "--set", "overlay_mm=50,75", "--format", "json"]

    for number, listed in enumerate(frozen("format1-wsdot")["releases"], start=1):
        record = pavecast("section", folder, section, "--release", number, "--format", "json").json
        assert record["release"] == listed["id"]
        assert record["forecasts"]
        assert len(pavecast("predict", folder, "--release", number, *what_if).json) == 2

    assert "traffic" in pavecast("diff", folder, 2, 4, "--format", "csv").out


def test_a_stored_release_opens_on_its_own(unpacked, tmp_path, monkeypatch):
    copy = shutil.copytree(open_release(unpacked("format1-wsdot")).path, tmp_path / "copy")
    count, _ = frozen("format1-wsdot")["views"]["forecasts"]["digest"]
    monkeypatch.chdir(copy)

    with duckdb.connect() as db:
        db.execute((copy / "views.sql").read_text("utf-8"))
        assert len(db.sql("FROM forecasts")) == count
    assert len(open_release(copy).query("FROM forecasts")) == count


def test_stored_releases_can_be_rolled_back_and_pruned(tmp_path):
    folder = unpack("format1-wsdot", tmp_path)
    first, second, _, held = (row["id"] for row in frozen("format1-wsdot")["releases"])

    assert latest(folder) == second
    assert (pavecast("rollback", folder).code, latest(folder)) == (0, first)
    assert (pavecast("rollback", folder, held).code, latest(folder)) == (0, held)
    kept = pavecast("releases", folder, "--prune", 1, "--verify", "--format", "json").json
    assert [row["id"] for row in kept] == [held]


def test_the_stored_dagster_instance_opens_and_its_sensor_goes_on(tmp_path):
    folder = unpack("format1-wsdot", tmp_path)
    sensor = definitions(folder).get_repository_def().get_sensor_def("wsdot__extracts_changed")
    cursor = json.dumps({"seen": "0" * 64, "since": 1_700_000_000.0, "requested": True})

    with dg.DagsterInstance.from_config(str(folder / ".dagster")) as instance:
        assert not instance.telemetry_enabled
        tick = sensor.evaluate_tick(dg.build_sensor_context(instance=instance, cursor=cursor))

    # It sees other files than the cursor's, and waits for them to lie still.
    assert not tick.run_requests
    assert tick.cursor not in (None, cursor)


def refresh(folder):
    """Run a stored project, and require that nothing it had is lost."""
    before = open_release(folder)
    fitted = "SELECT network, model FROM models WHERE status LIKE '%validated' ORDER BY ALL"
    inputs = "SELECT network, table_name, sum(rows_kept) FROM row_counts GROUP BY ALL ORDER BY ALL"
    history = "SELECT DISTINCT release_id FROM history_models"
    then = {sql: rows(folder, sql) for sql in (fitted, inputs, history)}

    # A later version may judge the models otherwise, and the guard may then ask for acceptance.
    result = pavecast("run", folder, "--accept", "--format", "json")

    assert (result.code, result.json["action"]) == (0, "published"), result.err
    assert not any(network["stale"] for network in result.json["networks"].values())
    assert set(rows(folder, fitted)) >= set(then[fitted])
    assert set(rows(folder, inputs)) >= set(then[inputs])
    assert set(rows(folder, history)) == {*then[history], (latest(folder),)}
    assert pavecast("releases", folder, "--verify").code == 0
    assert pavecast("diff", folder, before.id, "--format", "json").json
    return before, open_release(folder)


def rewrite_settings(folder, old, new):
    settings = folder / "pavecast.toml"
    settings.write_text(re.sub(old, new, settings.read_text()))


@pytest.mark.slow
def test_a_stored_project_is_refreshed_from_its_extracts_and_rolled_back(tmp_path):
    folder = unpack("format1-wsdot", tmp_path)
    rewrite_settings(folder, "horizon_yr = 5", "horizon_yr = 6")

    before, _ = refresh(folder)

    assert (pavecast("rollback", folder).code, latest(folder)) == (0, before.id)


@pytest.mark.slow
def test_stored_model_files_still_inform_a_fit_as_its_prior(tmp_path):
    folder = unpack("format1-priors", tmp_path)
    rewrite_settings(folder, "horizon_yr = 5", "horizon_yr = 6")

    _, informed = refresh(folder)
    rewrite_settings(folder, r"models\.\w+\.prior = .*", "")
    assert pavecast("run", folder, "--accept").code == 0
    alone = open_release(folder)

    priors = list((folder / "priors").iterdir())
    assert len(priors) == 8
    for path in priors:
        network = json.loads(path.read_text("utf-8"))["network"]
        model = informed.models[network][path.stem]
        assert model.status in ("validated", "unvalidated"), model.fit.reason
        assert list(model.params) != list(alone.models[network][path.stem].params), path.stem
