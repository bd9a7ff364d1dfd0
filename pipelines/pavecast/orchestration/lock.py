"""One writer for each project, and which runs are alive. A dead process holds no lock."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pavecast.base.errors import PavecastError

logger = logging.getLogger(__name__)

# The lock lies outside the working folder, which may be deleted between runs.
_LOCK = ".pavecast.lock"
_RUNS = ".work/.runs"


@contextmanager
def run_lock(project: Path, wait: bool = True) -> Iterator[None]:
    lock = FileLock(project / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        if not wait:
            raise PavecastError(f"Another run is at work in {project}. Try again later.") from None
        logger.info("Another run is at work in %s; waiting for it to finish.", project)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def sign_of_life(project: Path, run_id: str) -> Iterator[None]:
    """Leave a note, and hold a lock beside it. A note whose lock is free is a dead run's."""
    note = project / _RUNS / run_id
    note.parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(f"{note}.lock"):
            try:
                note.touch()
                yield
            finally:
                note.unlink(missing_ok=True)
    finally:
        forget_run(project, run_id)


def has_begun(project: Path, run_id: str) -> bool:
    return (project / _RUNS / run_id).exists()


def dead_runs(project: Path) -> list[str]:
    notes = (path for path in (project / _RUNS).glob("*") if not path.suffix)
    return [note.name for note in notes if _is_free(Path(f"{note}.lock")) and note.exists()]


def forget_run(project: Path, run_id: str) -> None:
    with suppress(OSError):
        (project / _RUNS / run_id).unlink(missing_ok=True)
        (project / _RUNS / f"{run_id}.lock").unlink(missing_ok=True)


def is_idle(project: Path) -> bool:
    return _is_free(project / _LOCK)


def _is_free(path: Path) -> bool:
    try:
        with FileLock(path, timeout=0):
            return True
    except Timeout:
        return False
