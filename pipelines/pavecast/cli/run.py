"""`pavecast run`."""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pavecast.cli.arguments import ProjectFolder
from pavecast.cli.output import note, print_rows, printable

if TYPE_CHECKING:
    from pavecast.orchestration.refresh import Summary

NEW_WARNINGS_SHOWN = 3


def run(
    folder: ProjectFolder,
    accept: Annotated[
        bool,
        typer.Option(
            "--accept",
            help="Publish whatever is built, even if it would be held. To publish the release "
            "that you reviewed, use `pavecast accept`.",
        ),
    ] = False,
    wait: Annotated[
        bool, typer.Option(help="Wait for another run of this project, rather than exit 1.")
    ] = True,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the steps on this Dask scheduler.")
    ] = None,
    format: Annotated[
        Literal["table", "json"], typer.Option(help="How to print the summary.")
    ] = "table",
) -> None:
    """Read the extracts, fit and validate the models, forecast, and publish a release."""
    from pavecast.orchestration.refresh import refresh

    summary = refresh(folder, accept, wait, dask)
    if format == "json":
        print(json.dumps(asdict(summary), indent=2))
    elif summary.networks:
        _print_summary(summary)

    for name, network in summary.networks.items():
        if network["error"]:
            note(f"Error in {name}: {network['error']}")
    if summary.error:
        note(f"Error: {summary.error}")
    if summary.action == "held":
        note("\n  ".join([f"Release {summary.release} awaits acceptance:", *summary.concerns]))
        number, before = (
            (name or "").partition("-")[0].lstrip("0")
            for name in (summary.release, summary.current)
        )
        note(
            f"Look with `pavecast diff {folder} {before} {number}`; "
            f"accept with `pavecast accept {folder} {number}`."
        )
    raise typer.Exit(summary.exit_code)


def _print_findings(network: str, findings: list[dict[str, Any]]) -> None:
    """Count the warnings, and spell out only those that someone has yet to see."""
    warnings = [each for each in findings if each["severity"] != "info"]
    states = [
        "acknowledged" if each["acknowledged"] and each["state"] != "resolved" else each["state"]
        for each in warnings
    ]
    if not states:
        return

    counts = ", ".join(f"{count} {state}" for state, count in Counter(states).items())
    print(f"Data warnings in {network}: {counts}.")
    new = [each for each, state in zip(warnings, states, strict=True) if state == "new"]
    for each in new[:NEW_WARNINGS_SHOWN]:
        print(printable(f"  New: {each['message']}"))
    if new[NEW_WARNINGS_SHOWN:]:
        print("  The view `findings` has the rest.")
    print()


def _print_summary(summary: Summary) -> None:
    networks = {name: found for name, found in summary.networks.items() if found["models"]}
    if networks and summary.action != "unchanged":
        headings = [
            name + " (simulated)" * found["simulated"] + " (stale)" * found["stale"]
            for name, found in networks.items()
        ]
        counts = [
            [table, *(f"{found['rows'].get(table, 0):,}" for found in networks.values())]
            for table in ("sections", "surveys", "cycles", "rejected_rows")
        ]
        models = dict.fromkeys(model for found in networks.values() for model in found["models"])
        statuses = [
            [model, *(found["models"].get(model) for found in networks.values())]
            for model in models
        ]
        print_rows(["", *headings], [*counts, *statuses])
        print()
        for name, found in networks.items():
            _print_findings(name, found["findings"])

    still = f"{summary.current} is still current" if summary.current else "there is no release yet"
    outcome = {
        "published": f"Published release {summary.release} in {summary.seconds:.0f} s.",
        "unchanged": f"Nothing has changed; {still}.",
        "held": f"Built release {summary.release}, but held it; {still}.",
        "failed": f"Nothing was published; {still}.",
    }
    print(outcome[summary.action])
    if summary.report:
        print(f"Report: {summary.report}")
