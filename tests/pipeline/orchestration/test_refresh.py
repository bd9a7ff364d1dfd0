import os
import shutil
import signal
from datetime import date
from pathlib import Path

import pytest

import pavecast.ingest.raw.ingest as ingest_stage
from pavecast.orchestration import assets, gather, inspection
from pavecast.orchestration.cache import NetworkWork
from pavecast.orchestration.lock import run_lock
from pavecast.settings import load_settings
from tests.projects import TINY, add_survey, append, latest, pavecast, rows, steps_run, tiny_project


def test_nothing_changed_means_no_work_and_no_release(project):
    before = latest(project)
    os.utime(project / "north/surveys.csv")
    append(project / "pavecast.toml", "# only a comment\n")
    shutil.rmtree(project / ".work")

    result = pavecast("run", project, "--format", "json")

    assert (result.code, result.json["action"], result.json["release"]) == (0, "unchanged", before)
    assert not steps_run(result)


def test_a_new_table_that_nothing_reads_is_not_met_with_up_to_date(project):
    def key():
        work = NetworkWork(load_settings(project), "north")
        return work.keys(work.begin())["inputs"]

    before = key()
    (project / "north/minutes.pdf").write_text("")
    assert key() == before
    shutil.copy(project / "north/surveys.csv", project / "north/ratings final.csv")
    assert key() != before


def test_a_changed_model_setting_redoes_only_what_depends_on_it(project):
    append(project / "pavecast.toml", "[networks.north.models.iri_increment]\nenabled = false\n")

    result = pavecast("run", project)

    assert steps_run(result) == {
        ("north", step) for step in ("iri_increment_backtests", "iri_increment", "forecasts")
    }
    assert rows(project, "SELECT reason FROM models WHERE model = 'iri_increment'") == [
        ("Turned off in the settings.",)
    ]


def test_a_new_month_redoes_only_the_check_for_stale_data_and_only_if_asked(project):
    def redone():
        work = NetworkWork(load_settings(project), "north")
        snapshot = work.begin()
        now, later = work.keys(snapshot), work.keys(snapshot.model_copy(update={"day": date.max}))
        return [step for step in now if now[step] != later[step]]

    assert redone() == []
    append(project / "pavecast.toml", "[networks.north.quality]\nstale_after_years = 2\n")
    assert redone() == ["quality"]


@pytest.mark.slow
def test_a_bad_network_keeps_its_results_as_stale_while_the_others_publish(project):
    first = latest(project)
    tiny_project(project, ["south-east"])
    (project / "north/surveys.csv").write_text("section_id\n")

    result = pavecast("run", project, "--format", "json")

    assert (result.code, result.json["action"]) == (1, "published")
    assert "surveys.csv" in result.json["networks"]["north"]["error"]
    assert rows(project, "SELECT DISTINCT network, stale FROM models ORDER BY ALL") == [
        ("north", True),
        ("south-east", False),
    ]
    assert rows(project, "SELECT built_in FROM networks WHERE stale") == [(first,)]
    assert rows(project, "SELECT count(*) FROM surveys WHERE network = 'north'") == [(8,)]

    (project / "north/surveys.csv").write_text(TINY["surveys.csv"])
    mended = pavecast("run", project)
    assert mended.code == 0
    assert not steps_run(mended)
    assert rows(project, "SELECT DISTINCT stale FROM models") == [(False,)]


def test_an_extract_that_changes_while_it_is_read_is_noticed(project, monkeypatch):
    before = latest(project)
    add_survey(project)
    ingest = ingest_stage.ingest

    def read_then_change(*arguments):
        ingest(*arguments)
        add_survey(project, 1)

    monkeypatch.setattr(ingest_stage, "ingest", read_then_change)

    result = pavecast("run", project)

    assert (result.code, latest(project)) == (1, before)
    assert "surveys.csv changed during the run" in result.err


def test_an_extract_that_changes_after_it_was_read_is_noticed(project, monkeypatch):
    before = latest(project)
    add_survey(project)
    carried = gather.carried_part

    def change_then_gather(*arguments):
        add_survey(project, 1)
        return carried(*arguments)

    monkeypatch.setattr(gather, "carried_part", change_then_gather)

    result = pavecast("run", project)

    assert (result.code, latest(project)) == (1, before)
    assert "surveys.csv changed during the run" in result.err


def test_an_interrupted_run_says_so_and_marks_nothing_stale(project, monkeypatch):
    before = latest(project)
    add_survey(project)
    monkeypatch.setattr(ingest_stage, "ingest", lambda *a: signal.raise_signal(signal.SIGTERM))

    result = pavecast("run", project)

    assert (result.code, latest(project)) == (1, before)
    assert result.err.startswith("Error: The run was interrupted.")
    assert NetworkWork(load_settings(project), "north").failure() is None


def test_a_fault_outside_a_step_is_named_without_a_traceback(project, monkeypatch):
    def fail(*arguments):
        raise RuntimeError("the cause")

    monkeypatch.setattr(inspection, "missing_variables", fail)
    monkeypatch.setattr(assets, "table_metadata", fail)
    shutil.rmtree(project / "releases")

    for command in ("check", "run"):
        result = pavecast(command, project)
        assert result.code == 1
        assert "RuntimeError: the cause" in result.err


def test_an_old_result_that_cannot_be_moved_fails_nothing(project, monkeypatch):
    def as_on_windows(source, target):
        raise PermissionError(13, "Access is denied")

    append(project / "pavecast.toml", "[networks.north.forecast]\nhorizon_yr = 7\n")
    monkeypatch.setattr(Path, "rename", as_on_windows)

    result = pavecast("run", project, "--format", "json")

    assert (result.code, result.json["action"]) == (0, "published")


def test_a_second_run_says_why_it_does_not_start(project):
    with run_lock(project):
        result = pavecast("run", project, "--no-wait", "--format", "json")

    assert (result.code, result.json["action"]) == (1, "failed")
    assert result.json["current"] == latest(project)
    assert "Another run" in result.json["error"]
    assert "Another run" in result.err


def test_damaged_working_files_and_releases_are_rebuilt(project):
    first = latest(project)
    for path in [
        *project.glob(".work/north/**/cycles.parquet"),
        *project.glob("releases/*/*.html"),
    ]:
        path.chmod(0o644)
        path.write_text("damaged")

    result = pavecast("run", project)

    assert result.code == 0
    assert steps_run(result) == {("north", "cycles"), ("north", "earlier_years")}
    assert latest(project) != first
    assert rows(project, "SELECT count(*) FROM cycles") == [(4,)]
