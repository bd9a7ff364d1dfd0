import dagster as dg
import pytest

from pavecast.base.errors import PavecastError
from pavecast.orchestration.cache import NetworkWork
from pavecast.orchestration.definitions import build_definitions
from pavecast.orchestration.watch import Watch
from pavecast.settings import load_settings
from pavecast_contracts.tables import TABLES
from tests.projects import append


def test_the_graph_loads_with_blocking_contracts_and_a_schedule(project):
    schedule = '[networks.north.schedule]\ncron = "30 5 * * 1"\ntimezone = "America/Chicago"\n'
    append(project / "pavecast.toml", schedule)

    definitions = build_definitions(load_settings(project))

    dg.Definitions.validate_loadable(definitions)
    graph = definitions.resolve_asset_graph()
    blocking = [key for key in graph.asset_check_keys if graph.get_check_spec(key).blocking]
    assert {key.asset_key.path[-1] for key in blocking} == set(TABLES)
    assert graph.get(dg.AssetKey(["north", "crack_cox"])).parent_keys == {
        dg.AssetKey(["north", "crack_cox_first_stages"])
    }
    found = definitions.resolve_schedule_def("north__schedule")
    assert (found.cron_schedule, found.execution_timezone) == ("30 5 * * 1", "America/Chicago")


def test_a_failed_contract_blocks_the_assets_after_it(project):
    append(project / "north/works.csv", "0101,never,overlay,50\n" * 5)
    job = build_definitions(load_settings(project)).resolve_job_def("refresh")

    result = job.execute_in_process(raise_on_error=False)

    failed = [check for check in result.get_asset_check_evaluations() if not check.passed]
    made = {event.asset_key.path[-1] for event in result.get_asset_materialization_events()}
    assert [check.asset_key.path[-1] for check in failed] == ["works"]
    assert made == {"extracts", "rejected_rows", *TABLES}

    # An executor that runs a step regardless is refused by the step itself.
    with pytest.raises(PavecastError, match="contracts has not succeeded"):
        NetworkWork(load_settings(project), "north").run("cycles")


def test_the_sensor_waits_until_copying_has_finished_and_asks_once():
    sizes_by_second = {0: 10, 20: 50, 40: 90, 60: 90, 70: 90, 200: 90, 210: 95, 240: 95}
    watch, started = Watch(), []
    for second, size in sizes_by_second.items():
        watch, start = Watch.from_cursor(watch.cursor).look({"a.csv": (size, 0, 0)}, second, 30)
        started += [second] * start

    assert started == [70, 240]
