import logging
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from pavecast.base import progress
from pavecast.base.errors import PavecastError
from pavecast.history import batches
from pavecast.orchestration import cache, workers
from pavecast.orchestration.cache import NetworkWork, succeeded
from pavecast.orchestration.step import Pieces, Step, by_urgency
from pavecast.release.store import ReleaseStore
from pavecast.settings import load_settings
from tests.projects import append, latest, pavecast, tiny_project
from tests.servers import wait_until

DERIVING = ("inputs", "contracts", "cycles", "features")


@pytest.fixture
def run_and_worker(project):
    shutil.rmtree(project / ".work")
    run, worker = (NetworkWork(load_settings(project), "north") for _ in range(2))
    run.begin()
    return run, worker


def test_a_worker_leaves_steps_and_pieces_for_the_run_to_report(run_and_worker, tiny_built):
    run, worker = run_and_worker
    assert not worker.lend_a_hand()

    reused = []
    for step in run.steps:
        while worker.lend_a_hand():
            pass
        if run.steps[step].pieces:
            plan = run.steps[step].pieces.plan
            run.steps[step] = replace(run.steps[step], pieces=Pieces(plan, run=None))
        assert run.folder_of(step).exists() == run.steps[step].side_by_side
        reused.append(run.run(step)[1])

    assert not any(reused)
    for step in ("iri_growth", "forecasts"):
        alone = succeeded(tiny_built / ".work/north" / run.folder_of(step).name)
        assert succeeded(run.folder_of(step)).hashes == alone.hashes


def test_a_piece_that_fails_in_a_worker_is_done_by_the_run(run_and_worker):
    run, worker = run_and_worker
    trials = worker.steps["earlier_years"]
    worker.steps["earlier_years"] = replace(trials, pieces=Pieces(trials.pieces.plan, run=None))
    for step in DERIVING:
        run.run(step)

    assert not worker.lend_a_hand("earlier_years")
    assert "unseen_sites/surveys.parquet" in run.run("earlier_years")[0].hashes


def test_fits_too_large_for_two_at_once_are_left_to_the_run(run_and_worker, monkeypatch):
    run, worker = run_and_worker
    for step in (*DERIVING, "earlier_years"):
        run.run(step)
    monkeypatch.setattr(cache, "BYTES_A_CYCLE", 10**9)

    while worker.lend_a_hand():
        pass

    assert run.folder_of("iri_growth_backtests").exists()
    assert {"quality", "iri_growth"} <= set(run.ready())


def test_a_step_that_ran_ahead_still_waits_for_its_gate(run_and_worker):
    run, _ = run_and_worker
    run.run("inputs")
    run.run_ahead("cycles")
    ahead = succeeded(run.folder_of("cycles"))

    with pytest.raises(PavecastError, match="contracts has not succeeded"):
        run.run("cycles")
    run.run("contracts")
    assert run.run("cycles") == (ahead, False)


def test_workers_start_on_the_longest_chain():
    reads = {"a": (), "b": ("a",), "c": ("b",), "alone": (), "end": ("c", "alone")}

    order = by_urgency({name: Step(None, "", each) for name, each in reads.items()})

    assert order == ["a", "b", "c", "end", "alone"]


def test_a_long_step_says_how_far_it_has_come(project, monkeypatch, caplog):
    work = NetworkWork(load_settings(project), "north")
    shutil.rmtree(work.folder_of("forecasts"))
    monkeypatch.setattr(batches, "BATCH_SECTIONS", 1)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress.logger, "handlers", [caplog.handler])

    with caplog.at_level(logging.INFO, progress.logger.name):
        work.run("forecasts")

    assert "north: forecasts: 2 of 3 parts are done ..." in caplog.messages


@pytest.mark.parametrize(
    ("resources", "megabytes", "expected"),
    [
        ("threads = 8", 0, 1),
        ("threads = 3", 1, 3),
        ("threads = 8", 1, 4),
        ('threads = 8\nmemory_limit = "2.5 GiB"', 1, 2),
        ('threads = 8\nmemory_limit = "400MB"', 1, 1),
    ],
)
def test_processes_stay_within_the_cores_and_the_memory(tmp_path, resources, megabytes, expected):
    append(tiny_project(tmp_path) / "pavecast.toml", f"[resources]\n{resources}\n")
    append(tmp_path / "north/surveys.csv", "\n" * megabytes * 10**6)

    assert workers.processes(load_settings(tmp_path)) == expected


@pytest.mark.slow
def test_a_run_starts_workers_and_publishes_the_same_bytes(tiny_built, tmp_path, monkeypatch):
    here, compute = [], NetworkWork._compute
    monkeypatch.setattr(workers, "processes", lambda project: 3)

    def slowly(work, name, snapshot):
        here.append(name)
        if name not in DERIVING:
            others = [work.folder_of(step) for step in work.steps if step not in here]
            wait_until(lambda: any(map(Path.exists, others)), tmp_path / "pavecast.toml")
        return compute(work, name, snapshot)

    monkeypatch.setattr(NetworkWork, "_compute", slowly)
    assert pavecast("run", tiny_project(tmp_path)).code == 0

    ours, alone = (
        ReleaseStore(each).manifest(latest(each)).files for each in (tmp_path, tiny_built)
    )
    assert set(here) < set(NetworkWork(load_settings(tmp_path), "north").steps)
    names = [name for name in alone if name.startswith("networks/")]
    assert names
    assert {name: ours[name] for name in names} == {name: alone[name] for name in names}
