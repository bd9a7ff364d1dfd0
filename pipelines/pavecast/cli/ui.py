"""`pavecast ui`."""

import os
import signal
import socket
import subprocess
import sys
from typing import Annotated

import typer

from pavecast.base.errors import UsageError
from pavecast.cli.arguments import ProjectFolder
from pavecast.cli.output import note

LOOPBACK = "127.0.0.1"


def ui(
    folder: ProjectFolder,
    port: Annotated[int, typer.Option(min=1, max=65_535, help="The port, on loopback.")] = 3000,
) -> None:
    """Start Dagster's UI and daemon, with the project's schedules and sensors."""
    from pavecast.orchestration.instance import dagster_home
    from pavecast.settings import load_settings

    project = load_settings(folder)
    with socket.socket() as probe:
        if probe.connect_ex((LOOPBACK, port)) == 0:
            raise UsageError(f"Port {port} is in use. Choose another with --port.")

    home = dagster_home(project.folder)
    environment = os.environ | {"DAGSTER_HOME": str(home), "PAVECAST_PROJECT": str(project.folder)}
    command = [sys.executable, "-m", "dagster", "dev", "--host", LOOPBACK, "--port", str(port)]
    command += ["--module-name", "pavecast.orchestration.workspace", "--log-level", "warning"]

    note(f"Starting Dagster at http://{LOOPBACK}:{port}. Stop it with Ctrl+C.")
    os.chdir(home)
    if os.name == "posix":
        # Become Dagster, so that a service manager's signals reach it. It treats SIGTERM as
        # it does SIGINT, which a script's background job starts out ignoring.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.execve(sys.executable, command, environment)
    raise typer.Exit(subprocess.call(command, env=environment))
