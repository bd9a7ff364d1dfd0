"""The steps from a network's histories to its models and forecasts."""

from __future__ import annotations

import json
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any

from pavecast.base.durable import file_hash
from pavecast.base.contract import FitContext
from pavecast.models.registry import MODULES, get_model
from pavecast.orchestration.step import DERIVED, Report, Step, Task
from pavecast.settings import Network, Project
from pavecast_contracts.tables import TABLES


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
    steps[name] = Step(
        partial(_fit, name),
        model.title,
        reads=(*reads, *steps),
        settings=key,
        model=name,
        lacks=lambda db: model.lacks(db, settings),
    )
    return steps


def model_steps(project: Project, network: Network) -> dict[str, Step]:
    rules = [network.rules.model_dump(), network.validation.model_dump()]
    steps = {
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
        tables=(
            "forecasts",
            "remaining_life",
            "forecast_gaps",
            "priorities",
            "network_outlook",
            "network_condition",
            "forecast_coverage",
            "forecast_assumptions",
        ),
    )
    return steps
