"""The project's lasting Dagster instance, which keeps its run history and sensor cursors."""

import logging
import re
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import dagster as dg

from pavecast.base.durable import replace_text
from pavecast.orchestration.lock import dead_runs, forget_run, has_begun, is_idle
from pavecast.orchestration.names import PROJECT_TAG
from pavecast.settings import Project

HOME = ".dagster"

# A run that has not yet reached its executor gives no sign of life but its events.
SILENT_SECONDS = 300

_CONFIG = """\
# Dagster's settings for this project. pavecast changes none that are here.
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 1
python_logs:
  managed_python_loggers: [pavecast]
  python_log_level: INFO
"""

# Added to any project's file that lacks them.
_REQUIRED = {
    "run_monitoring": f"""
  enabled: true
  start_timeout_seconds: {SILENT_SECONDS}
""",
    "retention": """
  schedule:
    purge_after_days: 400
  sensor:
    purge_after_days: {skipped: 2, failure: 30, success: 400}
""",
}

_STATUS = dg.DagsterRunStatus
_IN_PROGRESS = [_STATUS.STARTING, _STATUS.STARTED, _STATUS.CANCELING]
_FINISHED = [_STATUS.SUCCESS, _STATUS.FAILURE, _STATUS.CANCELED]


def dagster_home(project: Path) -> Path:
    path = project / HOME / "dagster.yaml"
    found = path.read_text("utf-8-sig") if path.exists() else None
    text = _CONFIG if found is None else found
    for key, block in _REQUIRED.items():
        if not re.search(rf"^[\"']?{key}\b", text, re.MULTILINE):
            text = f"{text.rstrip()}\n{key}:{block}"
    if text != found:
        replace_text(path, text)
    return path.parent


def open_instance(project: Path) -> dg.DagsterInstance:
    """For a command, which keeps its own output and level of logging."""
    level = logging.getLevelName(logging.getLogger("pavecast").getEffectiveLevel())
    overrides = {
        "python_logs": {"managed_python_loggers": ["pavecast"], "python_log_level": level},
        "compute_logs": {
            "module": "dagster._core.storage.noop_compute_log_manager",
            "class": "NoOpComputeLogManager",
        },
    }
    return dg.DagsterInstance.local_temp(str(dagster_home(project)), overrides)


@contextmanager
def event_log_held_open(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """Dagster opens SQLite for each event, and the last connection to close rewrites the file."""
    folder = Path(instance.root_directory) / "history" / "runs"
    with ExitStack() as stack:
        for name in ("index", run_id) if (folder / "index.db").exists() else ():
            with suppress(sqlite3.Error):
                held = stack.enter_context(closing(sqlite3.connect(folder / f"{name}.db")))
                held.executescript("PRAGMA journal_mode = WAL; SELECT count(*) FROM sqlite_master")
        yield


def fail_dead_runs(project: Path, instance: dg.DagsterInstance, restarted: bool = False) -> int:
    """Dagster cannot tell that a local run's process has died, and its queue would wait for ever.

    After a restart of the services, no run that they launched can still be on its way.
    """
    dead = dead_runs(project)
    runs = [run for run in map(instance.get_run_by_id, dead) if run and not run.is_finished]
    for run in instance.get_runs(dg.RunsFilter(statuses=_IN_PROGRESS)):
        if run.run_id in dead or has_begun(project, run.run_id):
            continue
        if (restarted and run.remote_job_origin) or _is_abandoned(project, instance, run):
            runs.append(run)

    for run in runs:
        instance.report_run_failed(
            run, "Its process died. The current release is whole, and finished steps are reused."
        )
    for run_id in dead:
        forget_run(project, run_id)
    return len(runs)


def _is_abandoned(project: Path, instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    if run.tags.get(PROJECT_TAG) != str(project) or run.status == _STATUS.STARTING:
        return False
    last = instance.get_records_for_run(run.run_id, limit=1, ascending=False).records
    return all(time.time() - each.timestamp > SILENT_SECONDS for each in last) and is_idle(project)


def forget_old_runs(project: Project, instance: dg.DagsterInstance) -> None:
    """Only in the project's own instance: a deployment's history is its owner's."""
    home = project.folder / HOME
    if Path(instance.root_directory).resolve() != home.resolve():
        return

    newest_first = instance.get_run_ids(dg.RunsFilter(statuses=_FINISHED))
    for run_id in newest_first[max(project.settings.retention.runs, 1) :]:
        instance.delete_run(run_id)
        # Dagster empties a run's own files, and leaves them.
        shutil.rmtree(home / "storage" / run_id, ignore_errors=True)
        for path in (home / "history" / "runs").glob(f"{run_id}.db*"):
            with suppress(OSError):
                path.unlink()
