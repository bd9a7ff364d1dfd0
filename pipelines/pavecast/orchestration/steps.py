"""The steps from one network's extracts to its forecasts. Each calls a stage and saves its tables.

Stages are imported when a step runs, so that a refresh with nothing to do stays quick.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from pavecast.base.durable import file_hash
from pavecast.base.warehouse import Warehouse
from pavecast.models.model import FitContext
from pavecast.models.registry import MODULES, get_model
from pavecast.orchestration.snapshot import Snapshot, require_same, stamps
from pavecast.settings import Network, Project
from pavecast_contracts.layouts import Source
from pavecast_contracts.tables import TABLES

DERIVED = ("inputs", "cycles", "features")


@dataclass(frozen=True)
class Task:
    """What a step works with: the folders of the steps before it, and one to write into."""

    project: Project
    name: str
    snapshot: Snapshot
    folders: Mapping[str, Path]
    out: Path
    connect: Callable[..., Warehouse]

    @property
    def network(self) -> Network:
        return self.project.settings.networks[self.name]

    def open(self, *steps: str) -> Warehouse:
        return self.connect(*(self.folders[step] for step in steps))


@dataclass(frozen=True)
class Report:
    """What a step says of its work. An `error` stops the steps after it."""

    note: str
    tables: dict[str, int] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    error: str | None = None


@dataclass(frozen=True)
class Step:
    run: Callable[[Task], Report]
    description: str
    reads: tuple[str, ...] = ()  # a change in one of these redoes this step
    gates: tuple[str, ...] = ()  # these need only have succeeded
    settings: Any = None
    published: bool = True
    monthly: bool = False  # its result depends on the date, so a new month redoes it


def _ingest(task: Task) -> Report:
    from pavecast.ingest.raw.ingest import OUTPUTS, ingest

    with task.open() as db:
        try:
            ingest(db, task.network, task.project.extracts(task.name))
        finally:
            # A file that was being copied explains any error in reading it.
            require_same(task.snapshot.stamps, stamps(task.project, task.name))
        rows = db.save(OUTPUTS, task.out)
    return Report(f"{rows['surveys']:,} surveys of {rows['sections']:,} sections", rows)


def _contracts(task: Task) -> Report:
    from pavecast.ingest.contracts.enforce import check_contracts
    from pavecast.ingest.contracts.result import as_table

    with task.open("inputs") as db:
        results = check_contracts(db, task.network.max_reject_share)
        db.put("contract_results", as_table(results))
        rows = db.save(["contract_results"], task.out)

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


def _features(task: Task) -> Report:
    from pavecast.history.features.build import OUTPUTS, build_features

    with task.open("inputs", "cycles") as db:
        build_features(db, task.network.rules)
        rows = db.save(OUTPUTS, task.out)
    return Report(f"{rows['lifetimes']:,} lifetimes", rows)


def _quality(task: Task) -> Report:
    from pavecast.quality.assess import OUTPUTS, assess_quality

    with task.open(*DERIVED, "contracts") as db:
        assess_quality(db, task.network.quality, task.network.rules, task.snapshot.day)
        db.run_script("pavecast.quality", "quality.sql")
        rows = db.save(["quality", *(name for name in OUTPUTS if name != "findings")], task.out)
        found = db.execute("SELECT message FROM quality WHERE NOT passed AND severity <> 'info'")
        warnings = [row[0] for row in found.fetchall()]
    return Report(f"{len(warnings)} warnings", rows, {"warnings": warnings})


def _earlier_years(task: Task) -> Report:
    from pavecast.history.cut import choose_cutoff, cut_inputs
    from pavecast.history.cycles import build as cycles
    from pavecast.history.features import build as features

    with task.open("inputs") as db:
        cutoff = choose_cutoff(db, task.network.validation)
        if cutoff is None:
            return Report("no later years to score on")
        cut_inputs(db, cutoff)
        rows = db.save(TABLES, task.out)

    (task.out / "cutoff.txt").write_text(cutoff.isoformat(), encoding="utf-8")
    with task.connect(task.out) as db:
        cycles.build_cycles(db, task.network.rules, task.network.validation)
        rows |= db.save(cycles.OUTPUTS, task.out)
    with task.connect(task.out) as db:
        features.build_features(db, task.network.rules)
        rows |= db.save(features.OUTPUTS, task.out)
    return Report(f"derived again from the records up to {cutoff.year}", rows)


def _with_context(model: str, task: Task, work: Callable[[FitContext[Any]], Any]) -> Any:
    from pavecast.release.loaded_model import read_model_file

    settings = task.network.settings_of(model)
    prior = getattr(settings, "prior", None)
    cutoff = task.folders["earlier_years"] / "cutoff.txt"
    stages = task.folders.get(f"{model}_first_stages")

    with task.open(*DERIVED) as db, task.open("earlier_years") as earlier:
        return work(
            FitContext(
                db=db,
                settings=settings,
                rules=task.network.rules,
                validation=task.network.validation,
                earlier=earlier if cutoff.exists() else None,
                cutoff=date.fromisoformat(cutoff.read_text("utf-8")) if cutoff.exists() else None,
                needed={
                    name: read_model_file(task.folders[name] / f"{name}.json")
                    for name in get_model(model).needs
                },
                prior=read_model_file(task.project.path(prior)) if prior else None,
                first_stages=json.loads((stages / "stages.json").read_bytes()) if stages else None,
            )
        )


def _first_stages(model: str, task: Task) -> Report:
    from pavecast.models.run import run_first_stages

    stages = _with_context(model, task, partial(run_first_stages, model))
    (task.out / "stages.json").write_text(json.dumps(stages), encoding="utf-8")
    return Report("done" if stages else "none")


def _fit(model: str, task: Task) -> Report:
    from pavecast.models.run import run_model
    from pavecast.release.loaded_model import read_model_file

    run = partial(run_model, model, network=task.name, simulated=task.network.simulated)
    path = task.out / f"{model}.json"
    path.write_text(_with_context(model, task, run).model_dump_json(), encoding="utf-8")

    # Reading it back holds the bytes that will be published to the schema.
    fit = read_model_file(path).fit
    return Report(fit.status, details={"status": fit.status, "reason": fit.reason})


def _forecasts(task: Task) -> Report:
    from threadpoolctl import threadpool_limits

    from pavecast.forecast.build import build_forecasts
    from pavecast.release.loaded_model import read_model_file

    models = {name: read_model_file(task.folders[name] / f"{name}.json") for name in MODULES}
    with task.open(*DERIVED) as db, threadpool_limits(1):
        rows = build_forecasts(db, models, task.network.forecast, task.out)
    return Report(f"{rows['forecasts']:,} rows", rows)


def _model_steps(project: Project, network: Network, name: str) -> dict[str, Step]:
    model = get_model(name)
    settings = network.settings_of(name)
    prior = getattr(settings, "prior", None)
    key = [settings.model_dump(), network.simulated, prior and file_hash(project.path(prior))]

    steps = {}
    reads = (*DERIVED, "earlier_years", *model.needs)
    if model.first_stages:
        steps[f"{name}_first_stages"] = Step(
            partial(_first_stages, name),
            f"The regressions that instrument {name}'s endogenous covariates.",
            reads=reads,
            settings=key,
            published=False,
        )
    steps[name] = Step(partial(_fit, name), model.title, reads=(*reads, *steps), settings=key)
    return steps


def network_steps(project: Project, name: str) -> dict[str, Step]:
    """In an order in which they can run."""
    network = project.settings.networks[name]
    rules = [network.rules.model_dump(), network.validation.model_dump()]

    steps = {
        "inputs": Step(
            _ingest,
            "The extracts, mapped onto the six input tables.",
            settings=network.model_dump(include=set(Source.model_fields)),
        ),
        "contracts": Step(
            _contracts,
            "The table meets its contract, and few enough of its rows were rejected.",
            reads=("inputs",),
            settings=network.max_reject_share,
            published=False,
        ),
        "cycles": Step(
            _cycles,
            "Each section's history, cut at construction, overlays and unrecorded work.",
            reads=("inputs",),
            gates=("contracts",),
            settings=rules,
        ),
        "features": Step(
            _features,
            "Each cycle's traffic, covariates, observations and censored lifetimes.",
            reads=("inputs", "cycles"),
        ),
        "quality": Step(
            _quality,
            "What is wrong with the data, with examples and remedies.",
            reads=(*DERIVED, "contracts"),
            settings=network.quality.model_dump(),
            monthly=network.quality.stale_after_years is not None,
        ),
        "earlier_years": Step(
            _earlier_years,
            "Cycles and features derived from inputs cut at a date, to score on later years.",
            reads=("inputs",),
            gates=("contracts",),
            settings=rules,
            published=False,
        ),
    }
    for model in MODULES:
        steps |= _model_steps(project, network, model)
    steps["forecasts"] = Step(
        _forecasts,
        "Every section's yearly forecast, remaining life and priority.",
        reads=(*DERIVED, *MODULES),
        settings=network.forecast.model_dump(),
    )
    return steps
