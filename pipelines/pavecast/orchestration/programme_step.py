"""The step from a network's models to its programme of works, where the settings ask for one."""

from __future__ import annotations

import logging

from pavecast.base.durable import file_hash
from pavecast.orchestration.step import DERIVED, Report, Step, Task
from pavecast.plan.settings import named_files
from pavecast.settings import Network, Project

logger = logging.getLogger(__name__)

PROGRAMME_TABLES = (
    "programme",
    "programme_years",
    "programme_budgets",
    "programme_outlook",
    "programme_forecasts",
    "programme_scenarios",
    "programme_curve",
    "programme_waiting",
    "programme_notes",
    "treatment_effects",
)


def _programme(task: Task) -> Report:
    from pavecast.plan.build import build_programme, read_brief
    from pavecast.release.loaded_model import read_model_file

    network = task.network
    assert network.programme is not None
    brief = read_brief(network.programme, network.treatments, task.project.path)
    models = {
        name: read_model_file(task.folders[name] / f"{name}.json") for name in network.model_names
    }
    with task.open(*DERIVED) as db:
        tables = build_programme(db, models, network.forecast, brief)
        for name, table in tables.items():
            db.connection.register(name, table)  # a copy would spell out every label
        rows = db.save(tables, task.out)

    notes = tables["programme_notes"].to_pylist()
    warnings = [note["message"] for note in notes if note["severity"] == "warning"]
    for warning in warnings:
        logger.warning("%s: programme: %s", task.name, warning)
    return Report(f"{rows['programme_scenarios']} scenarios", rows, {"warnings": warnings})


def programme_steps(project: Project, network: Network) -> dict[str, Step]:
    if network.programme is None:
        return {}

    settings = network.model_dump(include={"programme", "treatments", "forecast"})
    files = [file_hash(path) for path in named_files(network.programme, project.path)]
    step = Step(
        _programme,
        "Which roads to treat when, at this budget and at others.",
        reads=(*DERIVED, *network.model_names),
        settings=[settings, list(network.treatments), files],
        tables=PROGRAMME_TABLES,
    )
    return {"programme": step}
