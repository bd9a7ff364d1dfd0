"""The steps from a network's histories to its models and forecasts."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pavecast.base.contract import TURNED_OFF, Training
from pavecast.base.durable import file_hash
from pavecast.models.registry import get_model
from pavecast.orchestration.step import DERIVED, Pieces, Report, Step, Task
from pavecast.settings import Network, Project
from pavecast_contracts.model_file import Fit, ModelFile

if TYPE_CHECKING:
    from pavecast.backtest.trials import Trial
    from pavecast.forecast.parts import Part
    from pavecast.models.run import Record

TRIALS = "earlier_years"
FORECAST_TABLES = (
    "forecasts",
    "remaining_life",
    "forecast_gaps",
    "priorities",
    "network_outlook",
    "network_condition",
    "forecast_coverage",
    "forecast_assumptions",
    "federal_measures",
    "federal_ratings",
    "federal_targets",
    "class_forecasts",
    "transitions",
)


def _plan_trials(task: Task) -> list[Trial]:
    from pavecast.backtest.trials import plan_trials

    with task.open(*DERIVED) as db:
        return plan_trials(db, task.network.validation)[::-1]  # the largest first


def _trial(task: Task, trial: Trial) -> None:
    from pavecast.backtest.trials import write_trial

    placed = replace(trial, folder=task.out / trial.name, connect=task.connect)
    with task.open(*DERIVED) as db:
        write_trial(db, task.network.rules, task.network.validation, placed, task.reuse)


def _trials(task: Task) -> Report:
    from pavecast.backtest.trials import read_trials

    for piece in task.pieces:
        shutil.copytree(piece, task.out, dirs_exist_ok=True)
    years = ", ".join(trial.name for trial in read_trials(task.out) if trial.cutoff_year)
    return Report(f"derived again as of {years}" if years else "no later years to score on")


def _path(task: Task, model: str) -> Path:
    return task.folders[model] / f"{model}.json"


def _model_file(task: Task, model: str) -> ModelFile:
    from pavecast.release.loaded_model import read_model_file

    return read_model_file(_path(task, model))


def _record(task: Task, model: str) -> Record:
    from pavecast.models.run import Record

    return Record.model_validate_json(
        (task.folders[f"{model}_backtests"] / "record.json").read_bytes()
    )


@contextmanager
def _training(model: str, task: Task, **known: Any) -> Iterator[Training[Any]]:
    from pavecast.release.loaded_model import read_model_file

    network, settings = task.network, task.network.settings_of(model)
    prior = getattr(settings, "prior", None)
    source = read_model_file(task.project.path(prior)) if prior else None
    with task.open(*DERIVED) as db:
        yield Training(db, settings, network.rules, network.validation.seed, source, **known)


def _backtests(model: str, task: Task) -> Report:
    from pavecast.backtest.referee import referee
    from pavecast.backtest.trials import read_trials

    trials = read_trials(task.folders[TRIALS], task.connect)
    needed = {name: _record(task, name) for name in get_model(model).needs}
    growth_pct = task.network.forecast.traffic_growth_pct
    with _training(model, task) as training:
        record = referee(model, training, trials, needed, growth_pct, task.reuse)
    (task.out / "record.json").write_text(record.model_dump_json(), encoding="utf-8")
    return Report(f"{len(record.states)} scored fits")


def _first_stages(model: str, task: Task) -> Report:
    from pavecast.models.run import run_first_stages

    with _training(model, task) as training:
        stages = run_first_stages(model, training)
    (task.out / "stages.json").write_text(json.dumps(stages), encoding="utf-8")
    return Report("done" if stages else "none")


def _fit(model: str, task: Task) -> Report:
    from pavecast.models.run import run_model
    from pavecast.release.loaded_model import read_model_file

    fits = {name: _model_file(task, name).fit for name in get_model(model).needs}
    doubted = {name: fit for name, fit in fits.items() if fit.status != "validated"}
    known: dict[str, Any] = {
        "needed": {name: fit.predictor for name, fit in fits.items() if fit.predictor},
        "stand_ins": {name: fit.baseline for name, fit in doubted.items() if fit.baseline},
    }
    if stages := task.folders.get(f"{model}_first_stages"):
        known["first_stages"] = json.loads((stages / "stages.json").read_bytes())

    with _training(model, task, **known) as training:
        file = run_model(model, training, task.name, task.network.simulated, _record(task, model))
    path = task.out / f"{model}.json"
    path.write_text(file.model_dump_json(), encoding="utf-8")

    # Reading it back holds the bytes that will be published to the schema.
    fit = read_model_file(path).fit
    return Report(fit.status, details={"status": fit.status, "reason": fit.reason, **_scores(fit)})


def _scores(fit: Fit) -> dict[str, float]:
    scores = {}
    for metric in fit.metrics:
        if metric.horizon_yr is None and (metric.decisive or metric.metric == "coverage_90"):
            scores[f"{metric.split}_{metric.metric}"] = metric.value
            if metric.decisive and metric.baseline is not None:
                scores[f"{metric.split}_baseline_{metric.metric}"] = metric.baseline
    return scores


def _model_files(task: Task) -> dict[str, ModelFile]:
    names = task.network.model_names
    return dict(zip(names, _read_all(*(_path(task, name) for name in names)), strict=True))


@lru_cache(maxsize=1)
def _read_all(*paths: Path) -> list[ModelFile]:
    """Every part of the forecasts needs the same files, and a step's files never change."""
    from pavecast.release.loaded_model import read_model_file

    return list(map(read_model_file, paths))


def _plan_forecasts(task: Task) -> list[Part]:
    from pavecast.forecast.parts import plan_parts

    with task.open(*DERIVED) as db:
        return plan_parts(db, task.network.forecast)


def _forecast_part(task: Task, part: Part) -> None:
    from pavecast.forecast.parts import write_part

    with task.open(*DERIVED) as db:
        write_part(db, _model_files(task), part, task.out)


def _forecasts(task: Task) -> Report:
    from pavecast.forecast.build import join_forecasts

    with task.open(*DERIVED) as db:
        rows = join_forecasts(db, _model_files(task), task.network.forecast, task.pieces, task.out)
    return Report(f"{rows['forecasts']:,} rows", rows)


def _model_steps(project: Project, network: Network, name: str) -> dict[str, Step]:
    model = get_model(name)
    settings = network.settings_of(name)
    prior = getattr(settings, "prior", None)
    key = [settings.model_dump(), network.simulated, prior and file_hash(project.path(prior))]

    steps = {
        f"{name}_backtests": Step(
            partial(_backtests, name),
            f"{name}, fitted without some sites and without its later years, and scored on them.",
            reads=(*DERIVED, TRIALS, *(f"{other}_backtests" for other in model.needs)),
            settings=[*key, network.forecast.traffic_growth_pct],
            published=False,
            side_by_side=True,
        )
    }
    if model.first_stages:
        steps[f"{name}_first_stages"] = Step(
            partial(_first_stages, name),
            f"The regressions that instrument {name}'s endogenous covariates.",
            reads=DERIVED,
            settings=key,
            published=False,
            side_by_side=True,
            holds_every_cycle=True,
        )
    steps[name] = Step(
        partial(_fit, name),
        model.title,
        reads=(*DERIVED, *model.needs, *steps),
        settings=key,
        side_by_side=True,
        holds_every_cycle=True,
        model=name,
        lacks=lambda db: model.lacks(db, settings) if settings.enabled else TURNED_OFF,
    )
    return steps


def model_steps(project: Project, network: Network) -> dict[str, Step]:
    steps = {
        TRIALS: Step(
            _trials,
            "What the scored fits may know: the training sites, and all as of each cut-off.",
            reads=DERIVED,
            published=False,
            pieces=Pieces(_plan_trials, _trial),
        ),
    }
    for model in network.model_names:
        steps |= _model_steps(project, network, model)
    steps["forecasts"] = Step(
        _forecasts,
        "Every section's yearly forecast, remaining life and priority.",
        reads=(*DERIVED, *network.model_names),
        settings=network.forecast.model_dump(),
        pieces=Pieces(_plan_forecasts, _forecast_part),
        tables=FORECAST_TABLES,
    )
    return steps
