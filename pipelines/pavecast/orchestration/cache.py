"""Run a network's steps, and keep each result in a folder named by a hash of what went into it.

A step's folder appears whole or not at all, and a step first checks that those it follows have
succeeded. So nothing here depends on the executor's order, or on clean-up after a crash.
"""

from __future__ import annotations

import json
import logging
import shutil
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any
from uuid import uuid4

import duckdb
from filelock import FileLock

import pavecast
import pavecast_contracts
import pavecast_models
from pavecast.base.durable import commit_folder, file_hash, replace_text, value_hash
from pavecast.base.errors import PavecastError
from pavecast.base.warehouse import Warehouse
from pavecast.orchestration.snapshot import Snapshot, take_snapshot
from pavecast.orchestration.step import Report, Step, Task
from pavecast.orchestration.steps import network_steps
from pavecast.publish.build import versions
from pavecast.settings import Project

logger = logging.getLogger(__name__)

WORK_FOLDER = ".work"
RECORD = "step.json"


@dataclass(frozen=True)
class Record:
    """A finished step."""

    report: Report
    hashes: dict[str, str]
    seconds: float


@cache
def code_version() -> str:
    """Any change to the code or the numerical libraries may change a result."""
    hashes = []
    for package in (pavecast, pavecast_contracts, pavecast_models):
        paths = sorted(Path(package.__path__[0]).rglob("*.*"))
        hashes += [file_hash(path) for path in paths if path.suffix in (".py", ".sql", ".toml")]
    return value_hash([hashes, versions()])


@contextmanager
def scratch_folder(project: Project) -> Iterator[Path]:
    folder = project.folder / WORK_FOLDER / ".scratch" / uuid4().hex
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def connect(project: Project, scratch: Path, *folders: Path) -> Warehouse:
    spill = scratch / uuid4().hex
    spill.mkdir()
    resources = project.settings.resources
    return Warehouse(
        *folders, memory_limit=resources.memory_limit, threads=resources.threads, scratch=spill
    )


def explain(error: BaseException) -> str:
    if isinstance(error, PavecastError):
        return str(error)
    if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
        return "Memory ran out. Change memory_limit or lower threads under [resources]."
    if isinstance(error, OSError | duckdb.IOException):
        return f"A file could not be read or written: {error}. Check the disk's space and rights."
    return f"Unexpected {type(error).__name__}: {error}. `pavecast --debug` shows where."


class NetworkWork:
    """One network's working folder."""

    def __init__(self, project: Project, name: str) -> None:
        self.project = project
        self.name = name
        self.folder = project.folder / WORK_FOLDER / name
        self._snapshot_file = self.folder / "snapshot.json"
        self._failure_file = self.folder / "failure.txt"

    @cached_property
    def steps(self) -> dict[str, Step]:
        return network_steps(self.project, self.name)

    def begin(self) -> Snapshot:
        """Start a refresh from the extracts as they are now."""
        self._snapshot_file.unlink(missing_ok=True)
        self._failure_file.unlink(missing_ok=True)
        with self.recording_failure():
            snapshot = take_snapshot(self.project, self.name)
            replace_text(self._snapshot_file, snapshot.model_dump_json())
        return snapshot

    def snapshot(self) -> Snapshot | None:
        try:
            return Snapshot.model_validate_json(self._snapshot_file.read_bytes())
        except (FileNotFoundError, ValueError):
            return None

    def failure(self) -> str | None:
        """Why the last refresh stopped."""
        return self._failure_file.read_text("utf-8") if self._failure_file.exists() else None

    def record_failure(self, message: str) -> None:
        # The first failure is the cause of the rest. A full disk may refuse even this note.
        with suppress(OSError):
            if self.failure() is None:
                replace_text(self._failure_file, message)

    @contextmanager
    def recording_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            logger.debug("%s failed", self.name, exc_info=True)
            self.record_failure(explain(error))
            raise PavecastError(explain(error)) from error

    def keys(self, snapshot: Snapshot) -> dict[str, str]:
        keys: dict[str, str] = {}
        for name, step in self.steps.items():
            extracts: list[Any] = [snapshot.hashes, snapshot.unopened]
            sources = [keys[other] for other in step.reads] or extracts
            month = step.monthly and f"{snapshot.day:%Y-%m}"
            keys[name] = value_hash(
                [code_version(), self.name, name, step.settings, month, sources]
            )
        return keys

    def folders(self, snapshot: Snapshot) -> dict[str, Path]:
        keys = self.keys(snapshot)
        return {name: self.folder / f"{name}-{key[:20]}" for name, key in keys.items()}

    def folder_of(self, step: str) -> Path:
        """Of a step that has just run."""
        snapshot = self.snapshot()
        assert snapshot is not None
        return self.folders(snapshot)[step]

    def run(self, name: str) -> tuple[Record, bool]:
        """A step's record, and whether an earlier run's result was reused."""
        snapshot = self.snapshot()
        if snapshot is None:
            raise PavecastError(self.failure() or f"Materialise {self.name}/extracts first.")

        with self.recording_failure():
            folders = self.folders(snapshot)
            step = self.steps[name]
            for earlier in (*step.reads, *step.gates):
                if succeeded(folders[earlier]) is None:
                    raise PavecastError(
                        f"{name} cannot run: {earlier} has not succeeded on the present extracts, "
                        "settings and version of pavecast."
                    )

            with self._turn(name):
                record = succeeded(folders[name])
                if record is None or not _intact(folders[name], record):
                    record = self._compute(name, snapshot, folders)
                elif not self._is_new(name):
                    return record, True

        if record.report.error:
            self.record_failure(record.report.error)
        else:
            logger.info("%s: %s: %s (%.1f s)", self.name, name, record.report.note, record.seconds)
        return record, False

    def ready(self) -> list[str]:
        """The steps that are still to do, and whose sources are done."""
        folders = self.folders(snapshot) if (snapshot := self.snapshot()) else {}
        done = {name for name, folder in folders.items() if (folder / RECORD).exists()}
        waits = {name: {*step.reads, *step.gates} for name, step in self.steps.items()}
        return [name for name in folders if name not in done and waits[name] <= done]

    def run_if_free(self, name: str) -> None:
        """Compute a step on behalf of a run, which will report it. Raises if that has begun it."""
        with self._turn(name, timeout=0):
            if (snapshot := self.snapshot()) and name in self.ready():
                self._compute(name, snapshot, self.folders(snapshot))
                (self._turns / f"{name}.new").touch()

    @property
    def _turns(self) -> Path:
        return self.project.folder / WORK_FOLDER / ".scratch" / f"turns-{self.name}"

    def _turn(self, name: str, timeout: float = -1) -> AbstractContextManager[object]:
        """Only one process computes a step."""
        if not self.steps[name].side_by_side:
            return nullcontext()
        self._turns.mkdir(parents=True, exist_ok=True)
        return FileLock(self._turns / name, timeout)

    def _is_new(self, name: str) -> bool:
        """Whether a finished step was computed for this run, by its second process."""
        return (self._turns / f"{name}.new").exists()

    def _compute(self, name: str, snapshot: Snapshot, folders: dict[str, Path]) -> Record:
        started = time.perf_counter()
        step = self.steps[name]
        with scratch_folder(self.project) as scratch:
            out = scratch / "out"
            out.mkdir()
            task = Task(
                self.project,
                self.name,
                snapshot,
                {earlier: folders[earlier] for earlier in step.reads},
                out,
                lambda *sources: connect(self.project, scratch, *sources),
            )
            report = step.run(task)

            files = sorted(path for path in out.rglob("*") if path.is_file())
            hashes = {path.relative_to(out).as_posix(): file_hash(path) for path in files}
            record = Record(report, hashes, round(time.perf_counter() - started, 3))
            (out / RECORD).write_text(json.dumps(asdict(record)), encoding="utf-8")
            _discard(folders[name], scratch)
            commit_folder(out, folders[name])
        return record

    def forget_old_results(self, snapshot: Snapshot) -> None:
        wanted = {*self.folders(snapshot).values(), self._snapshot_file, self._failure_file}
        with scratch_folder(self.project) as rubbish:
            for path in set(self.folder.iterdir()) - wanted:
                _discard(path, rubbish)


def _discard(path: Path, rubbish: Path) -> None:
    """Windows refuses while a program has a file in it open. A later run then tries again."""
    try:
        path.rename(rubbish / path.name)
    except FileNotFoundError:
        pass
    except OSError as error:
        logger.debug("%s could not be moved: %s", path, error)
        # Without its record, what is left of a step's folder is never reused.
        with suppress(OSError):
            (path / RECORD).unlink(missing_ok=True)
            shutil.rmtree(path)


def forget_old_networks(project: Project) -> None:
    """Remove the working folders of networks that have left the settings."""
    # On Windows, a folder keeps its first spelling when only the name's case changes.
    wanted = [project.folder / WORK_FOLDER / name for name in project.settings.networks]
    for path in (project.folder / WORK_FOLDER).glob("[!.]*/"):
        if not any(other.exists() and path.samefile(other) for other in wanted):
            with scratch_folder(project) as rubbish:
                _discard(path, rubbish)


def succeeded(folder: Path) -> Record | None:
    try:
        stored = json.loads((folder / RECORD).read_bytes())
        record = Record(Report(**stored["report"]), stored["hashes"], stored["seconds"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
    return None if record.report.error else record


def _intact(folder: Path, record: Record) -> bool:
    return all(
        (folder / name).is_file() and file_hash(folder / name) == digest
        for name, digest in record.hashes.items()
    )


def clear_scratch(project: Project) -> None:
    """Remove what a killed run left half-written. The caller holds the run lock."""
    shutil.rmtree(project.folder / WORK_FOLDER / ".scratch", ignore_errors=True)
