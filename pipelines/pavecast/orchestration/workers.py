"""Other processes that take on a run's work: on this machine's other cores, or a cluster's workers.

They leave steps and pieces of steps in the cache, where the run finds them. Each is the same bytes
whoever computes it. The run never depends on a worker: whatever one does not finish, or fails at,
the run does and reports itself.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from pavecast.base.process import tune_process
from pavecast.ingest.contracts.validator import validator_beside
from pavecast.orchestration.cache import IDLE_SECONDS, NetworkWork
from pavecast.orchestration.snapshot import stamps
from pavecast.settings import Project, load_settings

WORTHWHILE_BYTES = 1_000_000  # of extracts; with fewer, the run is over before the imports are
BYTES_A_PROCESS = 10**9  # about what a model's fit or a batch of forecasts takes


@contextmanager
def local_workers(project: Project) -> Iterator[None]:
    quiet = subprocess.DEVNULL
    with ExitStack() as stack:
        if others := processes(project) - 1:
            stack.enter_context(validator_beside(len(project.settings.networks)))
        for _ in range(others):
            command = [sys.executable, "-P", "-m", __name__, str(project.folder)]
            worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
            stack.callback(worker.communicate)
            stack.callback(worker.kill)
        yield


def processes(project: Project) -> int:
    """A process for each core, as far as the memory limit allows. The run's own is one of them."""
    size = 0
    for name in project.settings.networks:
        with suppress(Exception):  # the run itself says what is wrong with the extracts
            size += sum(stamp[0] for stamp in stamps(project, name).values())
    if size < WORTHWHILE_BYTES:
        return 1

    resources = project.settings.resources
    return max(min(resources.threads or _cores(), resources.memory_bytes // BYTES_A_PROCESS), 1)


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def cluster_workers(work: NetworkWork, step: str) -> Iterator[None]:
    """On a Dask worker, ask each of the others to take pieces of a step once it is free."""
    asked = []
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):  # which says that this process is no worker
            here, client = distributed.get_worker().address, distributed.get_client()
            tune_process()  # Dask has glibc give pages back at once, which slows every fit
            task = (_take_pieces, str(work.project.folder), work.name, step)
            others = set(client.nthreads()) - {here} if work.steps[step].pieces else ()
            asked = [client.submit(*task, workers=[other], pure=False) for other in others]
    try:
        yield
    finally:
        for future in asked:
            future.release()


def _take_pieces(folder: str, network: str, step: str) -> None:
    tune_process()
    work = NetworkWork(load_settings(folder), network)
    while work.lend_a_hand(step):
        pass


def _end_with_the_run() -> None:
    """The pipe closes however the run ends."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main(folder: str) -> None:
    threading.Thread(target=_end_with_the_run, daemon=True).start()
    tune_process()
    project = load_settings(folder)
    works = [NetworkWork(project, name) for name in project.settings.networks]
    while True:
        if not any(work.lend_a_hand() for work in works):
            time.sleep(IDLE_SECONDS)


if __name__ == "__main__":
    main(*sys.argv[1:])
