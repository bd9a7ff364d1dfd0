import os
import signal
import sqlite3
from contextlib import closing

import pytest

from pavecast.orchestration.lock import run_lock
from tests.projects import add_survey, append, latest, rows, set_retention, shown_release
from tests.servers import free_port, listening, python_server, wait_until


def statuses(project):
    path = project / ".dagster/history/runs.db"
    with closing(sqlite3.connect(path, timeout=30)) as db:
        return [status for (status,) in db.execute("SELECT status FROM runs ORDER BY id")]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the test kills the daemon by its process group")
def test_the_real_daemon_recovers_from_each_kill_and_publishes_unaided(project, tmp_path):
    before, port, log = latest(project), free_port(), tmp_path / "ui.log"
    set_retention(project, runs=10)
    append(project / "pavecast.toml", "[networks.north.schedule]\nsettle_seconds = 1\n")
    add_survey(project)
    cycles = set(project.glob(".work/north/cycles-*"))

    def ui():
        return python_server(log, "pavecast", "ui", project, "--port", port)

    # Killed while the run's process starts, and then between two steps of its second attempt.
    with run_lock(project), ui():
        wait_until((project / ".dagster/services.yaml").exists, log)
        wait_until(lambda: {"STARTING", "STARTED"}.intersection(statuses(project)), log)
    with ui():
        wait_until(lambda: set(project.glob(".work/north/cycles-*")) > cycles, log)
    assert (statuses(project), latest(project)) == (["FAILURE", "STARTED"], before)

    add_survey(project, 1)
    with ui() as parent:
        wait_until(lambda: statuses(project)[-1] == "SUCCESS", log)
        assert statuses(project)[:2] == ["FAILURE", "FAILURE"]
        assert "superseded" not in log.read_text().lower()

        # Nor may a service outlive the command, and keep its port from the next.
        assert listening(port)
        parent.send_signal(signal.SIGKILL)
        wait_until(lambda: not listening(port), log, seconds=60)

    assert rows(project, "SELECT count(*) FROM surveys") == [(10,)]
    assert shown_release(project) == latest(project)
