"""Start servers on loopback for a test, and stop them after it."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

LOOPBACK = "127.0.0.1"


def free_port():
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


@contextmanager
def python_server(log, *arguments):
    with log.open("w") as out:
        process = subprocess.Popen(
            [sys.executable, "-m", *map(str, arguments)],
            stdout=out,
            stderr=out,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_until(condition, log, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, log.read_text()
        time.sleep(0.25)


@contextmanager
def dask_cluster(folder, workers):
    """A scheduler's address, once its workers of one thread are there. Logs go in `folder`."""
    port, log = free_port(), folder / "scheduler.log"
    address = f"tcp://{LOOPBACK}:{port}"
    local = ["--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]

    with ExitStack() as servers:
        servers.enter_context(python_server(log, "dask", "scheduler", "--port", port, *local))
        for number in range(workers):
            own = folder / f"worker{number}"
            options = ["--nthreads", 1, "--no-nanny", "--local-directory", own, *local]
            servers.enter_context(
                python_server(own.with_suffix(".log"), "dask", "worker", address, *options)
            )
        wait_until(lambda: log.read_text().count("Register worker") == workers, log)
        yield address
