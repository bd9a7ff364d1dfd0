"""`pavecast check`."""

from __future__ import annotations

import json
import shutil
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pavecast.base.errors import PavecastError
from pavecast.cli.arguments import ProjectFolder
from pavecast.cli.output import note, print_rows, printable

if TYPE_CHECKING:
    from pavecast.orchestration.inspection import Inspection
    from pavecast.settings import Project

EXAMPLES_SHOWN = 2


def check(
    folder: ProjectFolder,
    format: Annotated[
        Literal["table", "json"], typer.Option(help="How to print the findings.")
    ] = "table",
    data_docs: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Also write Great Expectations' suites, results and Data Docs there.",
        ),
    ] = None,
) -> None:
    """Read and check the extracts only, and say which models they can support."""
    from pavecast.ingest.contracts.validator import validator_beside

    with validator_beside():
        project, found = _inspect(folder, data_docs)

    if format == "json":
        print(json.dumps({name: asdict(result) for name, result in found.items()}, indent=2))
    else:
        for name, result in found.items():
            _print_network(name, result)

    if open_points := project.text.count("\n# TO DO"):
        note(f"The settings still have {open_points} TO DO. Settle each, and delete its comment.")

    errors = {name: result.error for name, result in found.items() if result.error}
    for name, error in errors.items():
        note(f"Error in {name}: {error}")
    raise typer.Exit(1 if errors else 0)


def _inspect(folder: Path, data_docs: Path | None) -> tuple[Project, dict[str, Inspection]]:
    from pavecast.orchestration.cache import clear_scratch
    from pavecast.orchestration.inspection import export_data_docs, inspect_network
    from pavecast.orchestration.lock import run_lock
    from pavecast.settings import load_settings

    project = load_settings(folder)
    with run_lock(project.folder):
        found = {name: inspect_network(project, name) for name in project.settings.networks}
        clear_scratch(project)
        for name, result in found.items():
            result.error = result.error or _fault_of_programme(project, name)
        if data_docs and any(result.tables for result in found.values()):
            export_data_docs(project, data_docs)
            note(f"Data Docs: {data_docs / 'index.html'}")
    return project, found


def _fault_of_programme(project: Project, name: str) -> str | None:
    """Of a network that has been inspected without an error."""
    network = project.settings.networks[name]
    if network.programme is None:
        return None

    from pavecast.orchestration.cache import NetworkWork, connect, scratch_folder
    from pavecast.orchestration.step import DERIVED
    from pavecast.plan.build import read_brief
    from pavecast.plan.check import check_brief

    folders = map(NetworkWork(project, name).folder_of, DERIVED)
    try:
        brief = read_brief(network.programme, network.treatments, project.path)
        with scratch_folder(project) as scratch, connect(project, scratch, *folders) as db:
            check_brief(db, network.forecast, brief)
    except PavecastError as error:
        return str(error)
    return None


def _paragraph(text: str, indent: int) -> None:
    width = min(shutil.get_terminal_size((100, 0)).columns, 120)
    print(
        textwrap.fill(
            printable(text),
            width,
            initial_indent=" " * indent,
            subsequent_indent=" " * (indent + 2),
            break_long_words=False,
            break_on_hyphens=False,
        )
    )


def _print_finding(finding: dict[str, Any]) -> None:
    place = ".".join(filter(None, (finding["table_name"], finding["column_name"])))
    if reason := finding.get("acknowledged"):
        _paragraph(f"acknowledged: {finding['check_name']} ({place}): {reason}", 2)
        return

    rows = f"rows = {finding['failed_rows']}"
    _paragraph(f"{finding['severity']}: {finding['check_name']} ({place}), {rows}", 2)
    _paragraph(finding["message"], 4)
    if finding["severity"] == "info":
        return

    for example in json.loads(finding["examples"] or "[]")[:EXAMPLES_SHOWN]:
        if isinstance(example, dict):
            known = (f"{key} {value}" for key, value in example.items() if value is not None)
            example = ", ".join(known)
        _paragraph(f"Example: {example}", 4)
    if finding["remedy"]:
        _paragraph(f"Remedy: {finding['remedy']}", 4)


def _print_network(name: str, found: Inspection) -> None:
    if not found.tables:
        return

    print(f"Network {name}{' (simulated)' * found.simulated}\n")
    print_rows(list(found.tables[0]), [list(row.values()) for row in found.tables])

    print(f"\nFindings: {len(found.findings) or 'none'}")
    for finding in found.findings:
        _print_finding(finding)

    if found.models:
        supported = [model["model"] for model in found.models if model["supported"]]
        print("\nModels that the extract supports")
        _paragraph(", ".join(supported) or "None.", 2)
    if unsupported := [model for model in found.models if not model["supported"]]:
        print("\nModels that it does not support")
        for model in unsupported:
            _paragraph(f"{model['model']}: {model['lacks']}", 2)
    if found.checklist:
        print("\nVariables that Madanat et al. (2005) ask for, and the extract lacks")
        useful = [item["variable"] for item in found.checklist if item["priority"] == "useful"]
        for item in found.checklist:
            if item["variable"] not in useful:
                _paragraph(": ".join(str(value) for value in item.values()), 2)
        if useful:
            _paragraph(f"useful: {', '.join(useful)}", 2)
    print()
