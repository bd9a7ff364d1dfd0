import dagster as dg
import pytest

from pavecast.orchestration import instance as lasting
from pavecast.orchestration.automation import MOST_RETRIES
from pavecast.orchestration.definitions import definitions
from pavecast.orchestration.lock import sign_of_life
from pavecast.orchestration.names import PROJECT_TAG
from pavecast.orchestration.watch import Watch, files_or_fault
from pavecast.settings import load_settings
from tests.projects import append, latest, pavecast, set_retention

STATUS = dg.DagsterRunStatus


def add_run(instance, status, job="refresh", **tags):
    return instance.add_run(dg.DagsterRun(job, status=status, tags=tags)).run_id


def test_an_earlier_projects_settings_gain_what_they_lack_and_lose_nothing(tmp_path):
    own = "# mine\nrun_monitoring:\n  enabled: false\ntelemetry:\n  enabled: false"
    (tmp_path / ".dagster").mkdir()
    (tmp_path / ".dagster/dagster.yaml").write_text(own)

    with lasting.open_instance(tmp_path) as instance:
        assert instance.get_settings("retention")["sensor"]["purge_after_days"]["skipped"] == 2
        assert not instance.run_monitoring_enabled
        assert type(instance.compute_log_manager).__name__ == "NoOpComputeLogManager"
    assert (tmp_path / ".dagster/dagster.yaml").read_text().startswith(own)


def test_only_dead_runs_are_failed(tmp_path):
    with dg.DagsterInstance.ephemeral() as instance:
        alive, killed = (add_run(instance, STATUS.STARTED) for _ in range(2))
        silent = add_run(instance, STATUS.STARTED, **{PROJECT_TAG: str(tmp_path)})
        foreign = add_run(instance, STATUS.STARTED)
        with sign_of_life(tmp_path, alive):
            (tmp_path / ".work/.runs" / killed).touch()
            lasting.fail_dead_runs(tmp_path, instance)

        failed = instance.get_run_ids(dg.RunsFilter(statuses=[STATUS.FAILURE]))
        assert set(failed) == {killed, silent}
        assert not instance.get_run_by_id(foreign).is_finished


@pytest.mark.parametrize(
    ("status", "retries", "again"),
    [("FAILURE", 0, True), ("FAILURE", MOST_RETRIES, False), ("CANCELED", 0, False)],
)
def test_the_sensor_asks_again_after_a_dead_run_but_not_for_ever(project, status, retries, again):
    watch, _ = Watch().look(files_or_fault(load_settings(project), "north"), 0, 0)
    watch = Watch(watch.seen, requested=True, retries=retries)
    sensor = definitions(project).resolve_sensor_def("north__extracts_changed")

    with dg.DagsterInstance.ephemeral() as instance:
        add_run(instance, STATUS[status], "refresh__north", **{"dagster/run_key": watch.run_key})
        result = sensor(dg.build_sensor_context(instance, watch.cursor))

    new_keys = {request.run_key for request in result.run_requests or []} - {watch.run_key}
    assert len(new_keys) == again


@pytest.mark.slow
def test_a_run_from_cron_is_in_the_history_which_is_bounded(project):
    set_retention(project, runs=1)
    append(project / "pavecast.toml", '[report]\nunits = "us"\n')
    with lasting.open_instance(project) as instance:
        old = add_run(instance, STATUS.STARTED)
        instance.report_run_failed(instance.get_run_by_id(old))
    assert list(project.glob(f".dagster/**/{old}*"))

    assert pavecast("run", project).code == 0

    assert not list(project.glob(f".dagster/**/{old}*"))
    with dg.DagsterInstance.from_config(str(project / ".dagster")) as instance:
        assert [run.status for run in instance.get_runs()] == [STATUS.SUCCESS]
        made = instance.get_latest_materialization_event(dg.AssetKey("release"))
        assert made.asset_materialization.metadata["release"].value == latest(project)


def test_a_damaged_history_does_not_stop_a_refresh(project):
    set_retention(project, runs=5)
    append(project / "pavecast.toml", '[report]\nunits = "us"\n')
    (project / ".dagster/history").mkdir(parents=True)
    (project / ".dagster/history/runs.db").write_text("damaged" * 1000)

    result = pavecast("run", project, "--format", "json")

    assert (result.code, result.json["action"]) == (0, "published")
    assert "cannot record this run" in result.err
