"""A second process, which fits models on another core while a run goes through its steps in order.

It takes the models' steps from the other end, and leaves each in the cache, where the run finds it.
A step is the same bytes whoever computes it. The run never depends on this process: whatever it
does not finish, or fails at, the run does and reports itself.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pavecast.orchestration.cache import NetworkWork
from pavecast.orchestration.snapshot import stamps
from pavecast.settings import Project, load_settings

WORTHWHILE_BYTES = 1_000_000  # of extracts; with fewer, the run is over before the imports are
_IDLE_SECONDS = 0.3


@contextmanager
def second_process(project: Project) -> Iterator[None]:
    if not _pays(project):
        yield
        return

    command = [sys.executable, "-P", "-m", __name__, str(project.folder)]
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
    try:
        yield
    finally:
        process.kill()
        process.communicate()


def _pays(project: Project) -> bool:
    size = 0
    for name in project.settings.networks:
        with suppress(Exception):  # the run itself says what is wrong with the extracts
            size += sum(stamp[0] for stamp in stamps(project, name).values())
    cores = project.settings.resources.threads or os.cpu_count() or 1
    return cores > 1 and size >= WORTHWHILE_BYTES


def work_once(works: list[NetworkWork], tried: set[tuple[str, str]]) -> bool:
    """Compute one step that is ready, unless the run has begun it. False if there was none."""
    for work in reversed(works):
        for name in reversed(work.ready()):
            if work.steps[name].side_by_side and (work.name, name) not in tried:
                tried.add((work.name, name))
                with suppress(Exception):
                    work.run_if_free(name)
                return True
    return False


def _end_with_the_run() -> None:
    """The pipe closes however the run ends."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main(folder: str) -> None:
    threading.Thread(target=_end_with_the_run, daemon=True).start()
    project, tried = load_settings(folder), set[tuple[str, str]]()
    works = [NetworkWork(project, name) for name in project.settings.networks]
    while True:
        if not work_once(works, tried):
            time.sleep(_IDLE_SECONDS)


if __name__ == "__main__":
    main(sys.argv[1])
