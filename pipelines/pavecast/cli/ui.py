"""`pavecast ui`."""

from typing import Annotated

import typer

from pavecast.base.errors import UsageError
from pavecast.cli.arguments import ProjectFolder
from pavecast.cli.output import note


def ui(
    folder: ProjectFolder,
    port: Annotated[int, typer.Option(min=1, max=65_535, help="The port, on loopback.")] = 3000,
) -> None:
    """Start Dagster's UI and daemon, with the project's schedules and sensors."""
    from pavecast.orchestration.services import LOOPBACK, is_listening, serve
    from pavecast.settings import load_settings

    project = load_settings(folder)
    if is_listening(port):
        raise UsageError(f"Port {port} is in use. Choose another with --port.")

    note(f"Starting Dagster at http://{LOOPBACK}:{port}. Stop it with Ctrl+C.")
    serve(project.folder, port)
