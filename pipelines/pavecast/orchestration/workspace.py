"""What Dagster's UI and daemon load: the project in PAVECAST_PROJECT, or else the demo."""

import os
from pathlib import Path

import dagster as dg

from pavecast.orchestration.definitions import build_definitions
from pavecast.orchestration.executor import project_executor
from pavecast.settings import SETTINGS_FILE, load_settings
from pavecast.simulate.demo import DEMO_FOLDER, write_demo


def _project_folder() -> Path:
    if named := os.environ.get("PAVECAST_PROJECT"):
        return Path(named)
    if not (DEMO_FOLDER / SETTINGS_FILE).exists():
        write_demo(DEMO_FOLDER)
    return DEMO_FOLDER


def _definitions() -> dg.Definitions:
    """The default executor is ours too, for assets that are picked in the UI and not by a job."""
    project = load_settings(_project_folder())
    executor = dg.Definitions(executor=project_executor(project))
    return dg.Definitions.merge(build_definitions(project), executor)


defs = _definitions()
