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
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any
from uuid import uuid4

import duckdb

import pavecast
import pavecast_contracts
import pavecast_models
from pavecast.base.durable import commit_folder, file_hash, replace_text, value_hash
from pavecast.base.errors import PavecastError, pass_on_interrupt
from pavecast.base.progress import progress, reporting
from pavecast.base.reuse import KEPT, Reuse
from pavecast.base.warehouse import Warehouse
from pavecast.orchestration.snapshot import Snapshot, take_snapshot
from pavecast.orchestration.step import Report, Step, Task, by_urgency
from pavecast.orchestration.steps import network_steps
from pavecast.orchestration.turns import Turns
from pavecast.publish.build import versions
from pavecast.settings import Project

logger = logging.getLogger(__name__)

WORK_FOLDER = ".work"
RECORD = "step.json"
IDLE_SECONDS = 0.1
BYTES_A_CYCLE = 1500  # about what the largest fit holds
ONE_THREAD_BYTES = 10_000_000  # of Parquet: on less, more threads cost more than they save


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
    size = sum(path.stat().st_size for folder in folders for path in folder.glob("*.parquet"))
    threads = 1 if 0 < size < ONE_THREAD_BYTES else resources.threads
    return Warehouse(*folders, memory_limit=resources.memory_limit, threads=threads, scratch=spill)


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
        self._turns = Turns(project.folder / WORK_FOLDER / ".scratch" / f"turns-{name}")
        self._keys: dict[str, dict[str, str]] = {}
        self._plans: dict[str, dict[Path, Any]] = {}
        self._failed: set[str] = set()

    @cached_property
    def steps(self) -> dict[str, Step]:
        return network_steps(self.project, self.name)

    @cached_property
    def _by_urgency(self) -> list[str]:
        return by_urgency(self.steps)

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
        if (taken := snapshot.model_dump_json()) not in self._keys:
            self._keys = {taken: self._hashed(snapshot)}
        return self._keys[taken]

    def _hashed(self, snapshot: Snapshot) -> dict[str, str]:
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

            with self._turn(name, folders[name].name):
                record = succeeded(folders[name])
                if record is None or not _intact(folders[name], record):
                    record = self._compute(name, snapshot)
                elif not self._turns.is_marked(folders[name].name):
                    return record, True

        if record.report.error:
            self.record_failure(record.report.error)
        else:
            logger.info("%s: %s: %s (%.1f s)", self.name, name, record.report.note, record.seconds)
        return record, False

    @contextmanager
    def _turn(self, name: str, key: str) -> Iterator[None]:
        """Only one process computes a step. Rather than wait for it, do other work."""
        while self.steps[name].side_by_side and not self._turns.take(key):
            if not self.lend_a_hand():
                time.sleep(IDLE_SECONDS)
        try:
            yield
        finally:
            self._turns.give_up(key)

    def ready(self) -> list[str]:
        """The steps that are still to do, and whose sources are done."""
        folders = self.folders(snapshot) if (snapshot := self.snapshot()) else {}
        done = {name for name, folder in folders.items() if (folder / RECORD).exists()}
        waits = {name: {*step.reads, *step.gates} for name, step in self.steps.items()}
        return [name for name in folders if name not in done and waits[name] <= done]

    def run_ahead(self, name: str) -> None:
        """Compute a step before its gates have passed. `run` still needs them to pass."""
        snapshot = self.snapshot()
        if snapshot and not (folder := self.folders(snapshot)[name]).exists():
            try:
                self._compute(name, snapshot)
                self._turns.mark(folder.name)
            except Exception as error:
                pass_on_interrupt(error)
                logger.debug("%s could not run ahead", name, exc_info=True)

    def lend_a_hand(self, only: str | None = None) -> bool:
        """Compute one step or piece that no one has begun. False if there was none.

        The run reports it; and where it fails here, does it again and says why.
        """
        snapshot = self.snapshot()
        if snapshot is None:
            return False

        folders, ready = self.folders(snapshot), self.ready()
        for name in (name for name in self._by_urgency if name in ready):
            step, key = self.steps[name], folders[name].name
            if only not in (None, name) or key in self._failed:
                continue
            try:
                if step.pieces and self._compute_a_piece(name, snapshot):
                    return True
                if self._may_be_shared(step, folders) and self._compute_for_the_run(name, snapshot):
                    return True
            except Exception as error:
                pass_on_interrupt(error)
                logger.debug("%s is left to the run", name, exc_info=True)
                self._failed.add(key)
        return False

    def _may_be_shared(self, step: Step, folders: dict[str, Path]) -> bool:
        features = succeeded(folders["features"]) if step.holds_every_cycle else None
        cycles = features.report.tables["cycle_features"] if features else 0
        limit = self.project.settings.resources.memory_bytes
        return step.side_by_side and 2 * cycles * BYTES_A_CYCLE <= limit

    def _compute_for_the_run(self, name: str, snapshot: Snapshot) -> bool:
        key = self.folders(snapshot)[name].name
        if not self._turns.take(key):
            return False
        try:
            if name in self.ready():
                self._compute(name, snapshot)
                self._turns.mark(key)
        finally:
            self._turns.give_up(key)
        return True

    @contextmanager
    def _task(self, name: str, snapshot: Snapshot) -> Iterator[Task]:
        folders, step = self.folders(snapshot), self.steps[name]
        with scratch_folder(self.project) as scratch:
            out = scratch / "out"
            out.mkdir()
            yield Task(
                self.project,
                self.name,
                snapshot,
                {earlier: folders[earlier] for earlier in step.reads},
                out,
                lambda *sources: connect(self.project, scratch, *sources),
                Reuse(out, [code_version(), name, step.settings], self._kept_earlier(name)),
            )

    def _kept_earlier(self, name: str) -> dict[Path, str]:
        return {
            folder / file: digest
            for folder in self.folder.glob(f"{name}-*")
            if (record := succeeded(folder))
            for file, digest in record.hashes.items()
            if KEPT in file.split("/")
        }

    def _pieces(self, name: str, snapshot: Snapshot) -> dict[Path, Any]:
        """Each piece's folder and description."""
        key, pieces = self.folders(snapshot)[name].name, self.steps[name].pieces
        if pieces and key not in self._plans:
            with self._task(name, snapshot) as task:
                plan = enumerate(pieces.plan(task))
                self._plans[key] = {self._turns.folder / f"{key}-{n}": each for n, each in plan}
        return self._plans.get(key, {})

    def _compute_a_piece(self, name: str, snapshot: Snapshot) -> bool:
        pieces = self.steps[name].pieces
        for folder, piece in self._pieces(name, snapshot).items():
            if pieces and not folder.exists() and self._turns.take(folder.name):
                try:
                    if not folder.exists():
                        with self._task(name, snapshot) as task:
                            pieces.run(task, piece)
                            commit_folder(task.out, folder)
                        return True
                finally:
                    self._turns.give_up(folder.name)
        return False

    def _finished_pieces(self, name: str, snapshot: Snapshot) -> list[Path]:
        folders = list(self._pieces(name, snapshot))
        while (done := sum(folder.exists() for folder in folders)) < len(folders):
            progress(f"{done} of {len(folders)} parts are done")
            if not self._compute_a_piece(name, snapshot):
                time.sleep(IDLE_SECONDS)
        return folders

    def _compute(self, name: str, snapshot: Snapshot) -> Record:
        started, folder = time.perf_counter(), self.folders(snapshot)[name]
        with reporting(f"{self.name}: {name}"), self._task(name, snapshot) as task:
            out = task.out
            pieces = self._finished_pieces(name, snapshot)
            report = self.steps[name].run(replace(task, pieces=pieces))

            files = sorted(path for path in out.rglob("*") if path.is_file())
            hashes = {path.relative_to(out).as_posix(): file_hash(path) for path in files}
            record = Record(report, hashes, round(time.perf_counter() - started, 3))
            (out / RECORD).write_text(json.dumps(asdict(record)), encoding="utf-8")
            _discard(folder, out.parent)
            commit_folder(out, folder)
            for piece in pieces:
                _discard(piece, out.parent)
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
