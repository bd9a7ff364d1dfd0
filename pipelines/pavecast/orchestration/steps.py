"""The steps from one network's extracts to its forecasts. Each calls a stage and saves its tables.

Stages are imported when a step runs, so that a refresh with nothing to do stays quick.
"""

from __future__ import annotations

from typing import Any

from pavecast.orchestration.model_steps import model_steps
from pavecast.orchestration.programme_step import programme_steps
from pavecast.orchestration.snapshot import require_same, stamps
from pavecast.orchestration.step import DERIVED, Pieces, Report, Step, Task
from pavecast.settings import Project
from pavecast_contracts.layouts import Source
from pavecast_contracts.tables import TABLES


def _ingest(task: Task) -> Report:
    from pavecast.ingest.raw.ingest import OUTPUTS, ingest

    with task.open() as db:
        try:
            ingest(db, task.network, task.project.extracts(task.name), task.reuse)
        finally:
            # A file that was being copied explains any error in reading it.
            require_same(task.snapshot.stamps, stamps(task.project, task.name))
        rows = db.save(OUTPUTS, task.out)
    return Report(f"{rows['surveys']:,} surveys of {rows['sections']:,} sections", rows)


def _contracts(task: Task) -> Report:
    from pavecast.history.measures import read_measures
    from pavecast.ingest.contracts.enforce import check_contracts
    from pavecast.ingest.contracts.own_rules import check_own_rules
    from pavecast.ingest.contracts.result import as_table
    from pavecast.ingest.contracts.validator import network_checked

    with task.open("inputs") as db:
        results = check_contracts(db, task.network.max_reject_share, read_measures(db))
        results += check_own_rules(db, task.network.quality.rules)
        db.put("contract_results", as_table(results))
        rows = db.save(["contract_results"], task.out)
    network_checked()

    details: dict[str, Any] = {table: {"rules": 0, "broken": []} for table in TABLES}
    for result in results:
        details[result.table_name]["rules"] += 1
        if result.blocks:
            details[result.table_name]["broken"].append(result.message)

    first = next((result for result in results if result.blocks), None)
    error = f"{first.message} {first.remedy or ''}".strip() if first else None
    return Report(f"{len(results)} rules checked", rows, details, error)


def _cycles(task: Task) -> Report:
    from pavecast.history.cycles.build import OUTPUTS, build_cycles

    with task.open("inputs") as db:
        build_cycles(db, task.network.rules, task.network.validation)
        rows = db.save(OUTPUTS, task.out)
    return Report(f"{rows['cycles']:,} cycles", rows)


def _plan_features(task: Task) -> list[str]:
    from pavecast.history.features.parts import plan_parts

    with task.open("inputs") as db:
        return plan_parts(db)


def _features_part(task: Task, sections: str) -> None:
    from pavecast.history.features.parts import write_part

    with task.open("inputs", "cycles") as db:
        write_part(db, task.network.rules, sections, task.out)


def _features(task: Task) -> Report:
    from pavecast.history.features.parts import join_parts

    rows = join_parts(task.network.rules, task.pieces, task.out)
    return Report(f"{rows['lifetimes']:,} lifetimes", rows)


def _quality(task: Task) -> Report:
    from pavecast.quality.acknowledged import acknowledge
    from pavecast.quality.assess import OUTPUTS, assess_quality

    with task.open(*DERIVED, "contracts") as db:
        assess_quality(db, task.network.quality, task.network.rules, task.snapshot.day)
        db.run_script("pavecast.quality", "quality.sql")
        acknowledge(db, task.network.quality.acknowledged)
        rows = db.save(["quality", *(name for name in OUTPUTS if name != "findings")], task.out)
        found = db.execute(
            "SELECT message FROM quality "
            "WHERE NOT passed AND severity <> 'info' AND acknowledged IS NULL"
        )
        warnings = [row[0] for row in found.fetchall()]
    return Report(f"{len(warnings)} warnings", rows, {"warnings": warnings})


def network_steps(project: Project, name: str) -> dict[str, Step]:
    """In an order in which they can run."""
    network = project.settings.networks[name]
    rules = [network.rules.model_dump(), network.validation.model_dump()]

    steps = {
        "inputs": Step(
            _ingest,
            "The extracts, mapped onto the six input tables.",
            settings=[network.model_dump(include=set(Source.model_fields)), network.indices()],
            tables=(*TABLES, "measures", "rejected_rows", "row_counts"),
        ),
        "contracts": Step(
            _contracts,
            "The table meets its contract, and few enough of its rows were rejected.",
            reads=("inputs",),
            settings=[network.max_reject_share, network.quality.model_dump(include={"rules"})],
            published=False,
        ),
        "cycles": Step(
            _cycles,
            "Each section's history, cut at construction, overlays and unrecorded work.",
            reads=("inputs",),
            gates=("contracts",),
            settings=rules,
            tables=("cycles", "sites", "jobs", "survey_noise", "network_changes"),
        ),
        "features": Step(
            _features,
            "Each cycle's traffic, covariates, observations and censored lifetimes.",
            reads=("inputs", "cycles"),
            pieces=Pieces(_plan_features, _features_part),
            tables=(
                "annual_traffic",
                "cycle_features",
                "observations",
                "lifetimes",
                "cycle_counts",
            ),
        ),
        "quality": Step(
            _quality,
            "What is wrong with the data, with examples and remedies.",
            reads=(*DERIVED, "contracts"),
            settings=network.quality.model_dump(),
            side_by_side=True,
            holds_every_cycle=True,
            monthly=network.quality.stale_after_years is not None,
            tables=("quality", "completeness", "distributions"),
        ),
    }
    return steps | model_steps(project, network) | programme_steps(project, network)
