"""Run Dagster's code server, daemon and web server for one project, and stop them together.

Each is started through this module, so that it ends when its parent does, however that ends.
"""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from importlib.metadata import entry_points
from pathlib import Path

from filelock import FileLock, Timeout

from pavecast.base.durable import replace_text
from pavecast.base.errors import PavecastError, UsageError

LOOPBACK = "127.0.0.1"
STOP_SECONDS = 20
POLL_SECONDS = 0.25


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def serve(project: Path, port: int) -> None:
    """Returns on Ctrl+C or SIGTERM, and raises if a service stops of itself."""
    from pavecast.orchestration.instance import dagster_home, fail_dead_runs, open_instance

    home = dagster_home(project)
    try:
        lock = FileLock(home / "services.lock").acquire(timeout=0)
    except Timeout:
        raise UsageError(f"`pavecast ui` is already running for {project}.") from None

    with lock:
        with open_instance(project) as instance:
            fail_dead_runs(project, instance, restarted=True)

        # A script's background job starts out ignoring SIGINT, as its children then would.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.default_int_handler)
        services: dict[str, subprocess.Popen[bytes]] = {}
        try:
            _supervise(services, project, home, port)
        except KeyboardInterrupt:
            pass
        finally:
            _stop(services)


def _supervise(
    services: dict[str, subprocess.Popen[bytes]], project: Path, home: Path, port: int
) -> None:
    from pavecast.orchestration.names import LOCATION

    environment = os.environ | {"DAGSTER_HOME": str(home), "PAVECAST_PROJECT": str(project)}

    def start(script: str, *arguments: object) -> None:
        command = [sys.executable, "-m", __name__, script, *map(str, arguments)]
        command += ["--log-level", "warning"]
        services[script] = subprocess.Popen(
            command, stdin=subprocess.PIPE, cwd=home, env=environment
        )

    def watch() -> None:
        time.sleep(POLL_SECONDS)
        for script, process in services.items():
            if process.poll() is not None:
                raise PavecastError(f"{script} stopped with exit code {process.returncode}.")

    code_port = _free_port()
    location = {"host": LOOPBACK, "port": code_port, "location_name": LOCATION}
    workspace = home / "services.yaml"
    replace_text(workspace, json.dumps({"load_from": [{"grpc_server": location}]}))

    address = ["--host", LOOPBACK, "--port"]
    code = ["--module-name", LOCATION, "--location-name", LOCATION]
    start("dagster", "code-server", "start", *code, *address, code_port)
    while not is_listening(code_port):
        watch()

    start("dagster-daemon", "run", "--workspace", workspace)
    start("dagster-webserver", "--workspace", workspace, *address, port)
    while True:
        watch()


def _stop(services: dict[str, subprocess.Popen[bytes]]) -> None:
    # The code server goes last, as the others complain without it.
    for process in reversed(services.values()):
        try:
            process.communicate(timeout=STOP_SECONDS + 5)
        except subprocess.TimeoutExpired:
            process.kill()


def _run_until_orphaned(script: str) -> None:
    """Standard input is a pipe from the parent, which the system closes when the parent ends."""
    parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def wait_for_parent() -> None:
        os.read(parent, 1)
        signal.raise_signal(signal.SIGINT)
        time.sleep(STOP_SECONDS)
        os._exit(1)

    threading.Thread(target=wait_for_parent, daemon=True).start()
    entry_points(group="console_scripts")[script].load()()


if __name__ == "__main__":
    del sys.argv[0]
    _run_until_orphaned(sys.argv[0])
