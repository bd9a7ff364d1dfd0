import re
from pathlib import Path

import dagster as dg
import pytest

import pavecast
from pavecast.base.errors import PavecastError
from pavecast.orchestration.cache import NetworkWork
from pavecast.orchestration.definitions import build_definitions
from pavecast.orchestration.metadata import model_metadata
from pavecast.orchestration.watch import Watch
from pavecast.settings import load_settings
from pavecast_contracts.tables import TABLES
from tests.projects import append, tiny_project


def test_the_graph_loads_with_blocking_contracts_and_a_schedule(project):
    schedule = '[networks.north.schedule]\ncron = "30 5 * * 1"\ntimezone = "America/Chicago"\n'
    append(project / "pavecast.toml", schedule)

    definitions = build_definitions(load_settings(project))

    dg.Definitions.validate_loadable(definitions)
    graph = definitions.resolve_asset_graph()
    blocking = [key for key in graph.asset_check_keys if graph.get_check_spec(key).blocking]
    assert {key.asset_key.path[-1] for key in blocking} == set(TABLES)
    parents = graph.get(dg.AssetKey(["north", "crack_cox"])).parent_keys
    assert {key.path[-1] for key in parents} == {"crack_cox_first_stages", "crack_cox_backtests"}
    found = definitions.resolve_schedule_def("north__schedule")
    assert (found.cron_schedule, found.execution_timezone) == ("30 5 * * 1", "America/Chicago")


def test_a_failed_contract_blocks_the_assets_after_it(project):
    append(project / "north/works.csv", "0101,never,overlay,50\n" * 5)
    job = build_definitions(load_settings(project)).resolve_job_def("refresh")

    result = job.execute_in_process(raise_on_error=False)

    failed = [check for check in result.get_asset_check_evaluations() if not check.passed]
    made = {event.asset_key.path[-1] for event in result.get_asset_materialization_events()}
    assert [check.asset_key.path[-1] for check in failed] == ["works"]
    assert made == {"extracts", "measures", "rejected_rows", "row_counts", *TABLES}

    # An executor that runs a step regardless is refused by the step itself.
    with pytest.raises(PavecastError, match="contracts has not succeeded"):
        NetworkWork(load_settings(project), "north").run("cycles")


def test_two_projects_merge_with_a_users_own_assets_job_and_executor(project, tmp_path):
    @dg.asset(deps=[dg.AssetKey("release")])
    def dashboard():
        pass

    own = dg.Definitions(
        assets=[dashboard],
        jobs=[dg.define_asset_job("mine", [dashboard])],
        executor=dg.multiprocess_executor,
    )
    other = pavecast.definitions(tiny_project(tmp_path / "other"), prefix="county")

    merged = dg.Definitions.merge(pavecast.definitions(project), other, own)

    ours, theirs = merged.resolve_job_def("refresh"), merged.resolve_job_def("county__refresh")
    assert {key.path[0] for key in ours.asset_layer.selected_asset_keys} == {"north", "release"}
    assert {key.path[0] for key in theirs.asset_layer.selected_asset_keys} == {"county"}
    assert ours.executor_def.name == "pavecast"
    assert merged.resolve_job_def("mine").executor_def.name == "multiprocess"


def test_each_view_is_an_asset_with_its_columns_rows_path_and_versions(project):
    definitions = pavecast.definitions(project)

    result = definitions.resolve_job_def("refresh").execute_in_process()

    made = {
        event.asset_key.path[-1]: event.materialization
        for event in result.get_asset_materialization_events()
    }
    with pavecast.open_release(project) as release:
        for view in release.views:
            metadata = made[view].metadata
            columns = [column.name for column in metadata["dagster/column_schema"].schema.columns]
            assert {"network", *columns} == set(release.db.columns(view))
            assert metadata["dagster/row_count"].value == release.db.count(view)
            assert Path(metadata["path"].value).is_file()
            assert made[view].tags["dagster/data_version_is_user_provided"] == "true"
    described = made["lifetimes"].metadata["dagster/column_schema"].schema.columns
    assert all(column.description for column in described)
    assert definitions.resolve_asset_graph().get(made["lifetimes"].asset_key).code_version


def test_one_table_can_be_made_alone(project):
    key = dg.AssetKey(["north", "priorities"])
    job = pavecast.definitions(project).resolve_implicit_global_asset_job_def()

    result = job.execute_in_process(asset_selection=[key])

    assert [event.asset_key for event in result.get_asset_materialization_events()] == [key]


def test_a_models_scores_reach_dagster_as_numbers():
    scores = {"rmse": 0.25, "rows": 12, "brier": float("nan")}

    found = model_metadata({"status": "validated", "reason": "", "scores": scores}, Path())

    assert {name: value for name, value in found.items() if isinstance(value, float)} == {
        "rmse": 0.25,
        "rows": 12,
    }


def test_nothing_private_to_dagster_is_imported():
    private = re.compile(r"^\s*(from|import) dagster\w*\.", re.MULTILINE)
    sources = Path(pavecast.__path__[0]).rglob("*.py")

    assert [path.name for path in sources if private.search(path.read_text("utf-8"))] == []


def test_the_sensor_waits_until_copying_has_finished_and_asks_once():
    sizes_by_second = {0: 10, 20: 50, 40: 90, 60: 90, 70: 90, 200: 90, 210: 95, 240: 95}
    watch, started = Watch(), []
    for second, size in sizes_by_second.items():
        watch, start = Watch.from_cursor(watch.cursor).look({"a.csv": (size, 0, 0)}, second, 30)
        started += [second] * start

    assert started == [70, 240]
