import shutil
import signal

import dagster as dg
import duckdb
import pytest

from pavecast import open_release
from pavecast.orchestration.lock import run_lock
from pavecast.release.store import ReleaseStore
from tests.projects import (
    add_survey,
    another_release,
    append,
    latest,
    pavecast,
    rows,
    set_retention,
    shown_release,
)
from tests.servers import wait_until

pytest.importorskip("resource", reason="these faults need a POSIX system")
from tests.pipeline.orchestration import faulty_runs as faulty

# A new survey redoes every step. A new report setting redoes only the release, which is quicker.
KILLS = {"survey": 5, "setting": 11}


def change(project, kind):
    """Give a run something to do, and return how many surveys its release must have."""
    if kind == "survey":
        add_survey(project)
    else:
        append(project / "pavecast.toml", '[report]\nunits = "us"\n')
    return 8 + (kind == "survey")


def assert_recovers(folder, surveys):
    store = ReleaseStore(folder)
    assert [store.verify(release_id) for release_id in store.ids()] == [[]] * len(store.ids())
    assert rows(folder, "SELECT count(*) FROM surveys")[0][0] in (8, surveys)
    assert shown_release(folder) in store.ids()

    result = pavecast("run", folder)

    assert result.code == 0, result.err
    assert rows(folder, "SELECT count(*) FROM surveys") == [(surveys,)]
    assert store.verify(latest(folder)) == []
    assert sorted(path.name for path in store.folder.iterdir()) == [*store.ids(), "LATEST"]
    assert len(store.ids()) == 2
    assert shown_release(folder) == latest(folder)
    assert not list(folder.glob(".*draft*"))


@pytest.fixture(scope="module")
def release_writes(tiny_built, tmp_path_factory):
    """How many writes it takes to publish, with no step to redo."""
    folder = tmp_path_factory.mktemp("counted")
    project = shutil.copytree(tiny_built, folder / "project")
    change(project, "setting")
    assert faulty.exit_code(faulty.listing_writes, project, folder / "writes") == 0
    return len((folder / "writes").read_text().split())


def kill_points(kind, release_writes):
    if kind == "survey":
        return range(10, 75, 15)  # the steps make about 75 writes

    # The last six finish the manifest, name the release, and move LATEST and the database.
    last, spread = release_writes - 6, KILLS[kind] - 6
    return [*(last * index // spread for index in range(spread)), *range(last, release_writes)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "kill"), [(kind, kill) for kind, kills in KILLS.items() for kill in range(kills)]
)
def test_a_killed_run_leaves_the_release_whole_and_nothing_to_clean(
    project, release_writes, kind, kill
):
    surveys = change(project, kind)
    points = kill_points(kind, release_writes)
    assert len(set(points)) == KILLS[kind]

    code = faulty.exit_code(faulty.killed_after, project, project / "log", points[kill])

    assert code == -signal.SIGKILL
    assert_recovers(project, surveys)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "point"), [("survey", 12), ("setting", 0), ("setting", -2)])
def test_a_full_disk_gives_a_message_and_does_no_damage(project, release_writes, kind, point):
    before, surveys = latest(project), change(project, kind)
    point %= release_writes

    code = faulty.exit_code(faulty.disk_full_from, project, project / "log", point)

    assert (code, latest(project)) == (1, before)
    assert "No space left" in (project / "log").read_text()
    assert_recovers(project, surveys)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "size"), [("survey", 1_500), ("setting", 12_000), ("setting", 500_000)]
)
def test_a_write_refused_part_way_does_no_damage(project, kind, size):
    before, surveys = latest(project), change(project, kind)

    code = faulty.exit_code(faulty.files_limited_to, project, project / "log", size)

    assert (code, latest(project)) == (1, before)
    assert "too large" in (project / "log").read_text()
    assert_recovers(project, surveys)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "point", "code", "statuses"),
    [
        (faulty.killed_after, 8, -signal.SIGKILL, ["SUCCESS", "FAILURE"]),
        (faulty.files_limited_to, 12_000, 1, ["SUCCESS"]),
    ],
)
def test_a_fault_leaves_no_run_in_progress_in_the_history(project, fault, point, code, statuses):
    set_retention(project, runs=5)
    surveys = change(project, "setting")

    assert faulty.exit_code(fault, project, project / "log", point) == code

    assert_recovers(project, surveys)
    with dg.DagsterInstance.from_config(str(project / ".dagster")) as instance:
        assert [run.status.name for run in instance.get_runs()] == statuses


# Accepting writes the database and LATEST, and then gives each its name.
@pytest.mark.parametrize(
    ("fault", "point", "code", "accepted"),
    [
        (faulty.killed_after, 0, -signal.SIGKILL, False),
        (faulty.killed_after, 1, -signal.SIGKILL, False),
        (faulty.killed_after, 2, -signal.SIGKILL, True),
        (faulty.disk_full_from, 1, 1, False),
        (faulty.files_limited_to, 500_000, 1, False),
    ],
)
def test_accepting_is_whole_or_nothing_and_can_be_repeated(project, fault, point, code, accepted):
    first, second = latest(project), another_release(project)

    assert faulty.exit_code(fault, project, project / "log", point, "accept") == code

    assert (latest(project), shown_release(project)) == (second if accepted else first, first)
    assert pavecast("accept", project, second).code == 0
    assert latest(project) == shown_release(project) == second


@pytest.mark.slow
def test_two_runs_at_once_make_one_release_and_readers_see_no_mixture(project):
    append(project / "north/surveys.csv", "new,2003-01-01,0,1.5\n")
    logs = [project / "first.log", project / "second.log"]
    for log in logs:
        log.touch()

    with run_lock(project):
        runs = [faulty.start(faulty.telling_of_waits, project, log) for log in logs]
        for log in logs:
            wait_until(lambda log=log: "waiting" in log.read_text(), log)

    seen = set()
    while not seen or any(run.is_alive() for run in runs):
        query = "SELECT (SELECT count(*) FROM surveys), (SELECT count(*) FROM cycles)"
        with open_release(project) as release:
            seen |= set(release.execute(query).fetchall())
        with duckdb.connect(project / "pavecast.duckdb", read_only=True) as db:
            seen |= set(db.execute(query).fetchall())

    assert [run.exitcode for run in runs] == [0, 0]
    assert seen <= {(8, 4), (9, 5)}
    assert_recovers(project, 9)
