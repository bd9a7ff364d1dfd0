"""Read and check a network's extracts without fitting: the work behind `pavecast check`."""

import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pavecast.base.errors import PavecastError
from pavecast.base.warehouse import Warehouse
from pavecast.ingest.contracts.validator import is_importing
from pavecast.models.cracking.checklist import missing_variables
from pavecast.orchestration.cache import NetworkWork, connect, explain, scratch_folder
from pavecast.orchestration.step import DERIVED, Step
from pavecast.settings import Project

logger = logging.getLogger(__name__)

Rows = list[dict[str, Any]]


@dataclass
class Inspection:
    """As much as could be learnt before any `error`."""

    simulated: bool
    error: str | None = None
    tables: Rows = field(default_factory=list)
    findings: Rows = field(default_factory=list)
    models: Rows = field(default_factory=list)
    checklist: Rows = field(default_factory=list)


def _support(db: Warehouse, step: Step) -> dict[str, Any]:
    lacks = step.lacks(db) if step.lacks else None
    return {"model": step.model, "supported": lacks is None, "lacks": lacks}


def inspect_network(project: Project, name: str) -> Inspection:
    """A later run reuses these steps. The caller holds the run lock."""
    work = NetworkWork(project, name)
    network = project.settings.networks[name]
    found = Inspection(network.simulated)

    finished = {}
    try:
        folders = work.folders(work.begin())
        for step in ("inputs", "contracts", "cycles", "features", "quality"):
            if step == "contracts":
                _while_the_validator_imports(work)
            record, _ = work.run(step)
            finished[step] = folders[step]
            if record.report.error:
                raise PavecastError(record.report.error)
    except PavecastError as error:
        found.error = str(error)

    try:
        _describe(work, finished, found)
    except Exception as error:
        logger.debug("%s could not be described", name, exc_info=True)
        found.error = found.error or explain(error)
    return found


def _while_the_validator_imports(work: NetworkWork) -> None:
    """Small extracts are read before it is ready, and most meet their contracts."""
    if "contracts" in work.ready():
        for step in ("cycles", "features"):
            if is_importing():
                work.run_ahead(step)


def export_data_docs(project: Project, folder: Path) -> None:
    """Of each network whose contracts `inspect_network` could check, met or not."""
    from pavecast.history.measures import read_measures
    from pavecast.ingest.contracts.data_docs import checked_tables, write_data_docs

    tables = []
    for name, network in project.settings.networks.items():
        work = NetworkWork(project, name)
        if work.snapshot() and work.folder_of("contracts").exists():
            folders = work.folder_of("inputs"), work.folder_of("contracts")
            with Warehouse(*folders) as db:
                label = name + "_simulated" * network.simulated
                tables += checked_tables(db, label, read_measures(db), network.quality.rules)
    if not tables:
        raise PavecastError("No network's extracts could be read, so there are no Data Docs.")
    write_data_docs(tables, folder)


def _describe(work: NetworkWork, finished: dict[str, Path], found: Inspection) -> None:
    project = work.project
    with scratch_folder(project) as scratch, connect(project, scratch, *finished.values()) as db:
        if "inputs" in finished:
            found.tables = db.records(
                "SELECT table_name, sum(COLUMNS('^(rows|cells)_.*'))::BIGINT "
                "FROM row_counts GROUP BY table_name ORDER BY table_name",
            )
        if "quality" in finished:
            found.findings = db.records("SELECT * EXCLUDE (passed) FROM quality WHERE NOT passed")
        elif "contracts" in finished:
            found.findings = db.records(
                "SELECT * EXCLUDE (passed) FROM contract_results WHERE NOT passed"
            )
        if finished.keys() >= set(DERIVED):
            found.models = [_support(db, step) for step in work.steps.values() if step.model]
            found.checklist = missing_variables(db)
