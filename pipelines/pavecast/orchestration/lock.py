"""One writer for each project. The system frees the lock when its holder dies."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from pavecast.base.errors import PavecastError

logger = logging.getLogger(__name__)


@contextmanager
def run_lock(project: Path, wait: bool = True) -> Iterator[None]:
    # Outside the working folder, which may be deleted at any time.
    lock = FileLock(project / ".pavecast.lock")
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
