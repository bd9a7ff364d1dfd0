"""Try one model on every trial, with the fit and the forecast that publishing uses."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pavecast.backtest.after_work import questions_after_work
from pavecast.backtest.answers import answers
from pavecast.backtest.charts import charts, cutoff_table
from pavecast.backtest.questions import held_out, questions
from pavecast.backtest.ranking import concordance_metric
from pavecast.backtest.scorers import backtests_of, metrics_of, with_scores
from pavecast.backtest.trials import Trial
from pavecast.backtest.verdict import TESTS, judge
from pavecast.base.contract import AfterWork, Event, Level, Model, Training
from pavecast.base.metrics import lead
from pavecast.base.progress import progress
from pavecast.base.reuse import Reuse, folder_hash
from pavecast.history.measures import read_measures
from pavecast.models import baselines
from pavecast.models.registry import get_model
from pavecast.models.run import (
    Record,
    attempt,
    described,
    fitted_state,
    guarded,
    one_thread,
    with_first_stages,
)
from pavecast.models.treatments.effects import average_reset
from pavecast_contracts.model_file import Cell, Fit, Metric, Predictor, Quantity, Split

SCORED_FITS = {"unseen_sites": "training_sites", "later_years": "earlier_years"}
LEAST_COVERAGE = 0.8


@dataclass(frozen=True)
class _Tried:
    """One trial of one model."""

    trial: Trial
    predictor: Predictor
    scores: pd.DataFrame
    more_metrics: list[Metric] = field(default_factory=list)
    variant_metrics: dict[str, list[Metric]] = field(default_factory=dict)
    kept: Fit | None = None


def referee(
    name: str,
    whole: Training[Any],
    trials: Sequence[Trial],
    needed: Mapping[str, Record] | None = None,
    traffic_growth_pct: float = 0.0,
    reuse: Reuse | None = None,
) -> Record:
    """`needed` has the records of the models that this one needs."""
    model = get_model(name)
    target = guarded(model, whole, lambda: model.target(whole))
    if isinstance(target, Fit):
        return Record()

    tried, warnings, failures = [], [], []
    with one_thread():
        for number, trial in enumerate(trials, 1):
            progress(f"scored fit {number} of {len(trials)}")
            states = {other: each.states.get(trial.name) for other, each in (needed or {}).items()}
            with trial.open() as db:
                theirs = {other: state for other, state in states.items() if state}
                known = replace(whole, db=db, needed=theirs, first_stages=None)
                keep = model.keeps_scored_fits and trial in (trials[0], trials[-1])
                fit = partial(_scored_fit, model, trial, reuse)
                work = partial(
                    _try, model, fit, trial, known, whole, target, traffic_growth_pct, keep
                )
                result = guarded(model, known, work)

            if isinstance(result, Fit):
                test = (
                    f"the years after {trial.cutoff_year}" if trial.cutoff_year else "unseen sites"
                )
                warnings.append(f"It is not scored on {test}. {result.reason}")
                failures += [trial.split] * (result.status == "failed")
            else:
                tried.append(result)

    verdict = _verdict(tried, target, _quantity(whole, target), warnings)

    # A record too short for a test excuses a model. Its own failure does not.
    if untried := set(failures) - {each.trial.split for each in tried}:
        reason = f"It could not be fitted for the test on {TESTS[min(untried)]}. {warnings[-1]}"
        verdict = verdict.model_copy(update={"status": "unvalidated", "reason": reason})
    return Record(
        verdict=verdict,
        variant_metrics={
            key: found for each in tried for key, found in each.variant_metrics.items()
        },
        scored_fits={SCORED_FITS[each.trial.split]: each.kept for each in tried if each.kept},
        states={each.trial.name: each.predictor for each in tried},
    )


def _scored_fit(
    model: Model[Any], trial: Trial, reuse: Reuse | None, known: Training[Any]
) -> Predictor:
    """New surveys leave a fit to earlier years as it was. Only its scores change."""
    if reuse is None:
        return fitted_state(model, known)

    def write(folder: Path) -> None:
        (folder / "fit.json").write_text(fitted_state(model, known).model_dump_json(), "utf-8")

    needed = {name: state.model_dump_json() for name, state in known.needed.items()}
    inputs = [folder_hash(trial.folder), known.rules.model_dump(), known.seed, needed]
    return Predictor.model_validate_json((reuse.folder(inputs, write) / "fit.json").read_bytes())


def _try(
    model: Model[Any],
    fit_state: Callable[[Training[Any]], Predictor],
    trial: Trial,
    known: Training[Any],
    whole: Training[Any],
    target: Level | Event,
    growth_pct: float,
    keep: bool,
) -> _Tried:
    known = with_first_stages(model, known)
    predictor = fit_state(known)
    if isinstance(target, AfterWork):
        asked = questions_after_work(trial, whole.db, target)
        plain = partial(model.forecast, average_reset(predictor))
    else:
        asked = questions(trial, known.db, whole.db, target, growth_pct)
        plain = partial(baselines.baseline_forecast, baselines.fit_baseline(target, known))
    theirs = plain(asked.batch) if len(asked.later) else []

    def scores(state: Predictor) -> pd.DataFrame:
        ours = model.forecast(state, asked.batch) if len(asked.later) else []
        return with_scores(answers(asked, target.measure, ours, theirs), target)

    def variant_metrics(fit: Callable[[], Predictor]) -> list[Metric]:
        found = attempt(lambda: metrics_of(scores(fit()), target, trial.split))
        return [] if isinstance(found, Fit) else [each for each in found if not each.horizon_yr]

    tried = _Tried(trial, predictor, scores(predictor))
    if keep:
        seen = f"the years to {trial.cutoff_year}" if trial.cutoff_year else "the training sites"
        reason = f"Fitted to {seen} alone, to be scored. Its scores are the default fit's."
        fit = described(model, predictor, known, SCORED_FITS[trial.split])
        tried = replace(tried, kept=fit.model_copy(update={"reason": reason}))
    if trial.cutoff_year is None:
        for variant, fit_variant in model.variants(predictor, known).items():
            tried.variant_metrics[variant] = variant_metrics(fit_variant)
        if isinstance(target, Event):
            histories = held_out(whole.db, trial.last_draw)
            forecast = partial(model.forecast, predictor)
            tried.more_metrics.extend(concordance_metric(histories, target, forecast))
    return tried


def _verdict(
    tried: list[_Tried], target: Level | Event, quantity: Quantity, warnings: list[str]
) -> Fit:
    scores: dict[Split, pd.DataFrame] = {}
    statistics: dict[str, Cell] = {}
    for split in TESTS:
        if own := [each for each in tried if each.trial.split == split]:
            statistics[f"{split}_fit"] = _fingerprint(own[-1].predictor)
        if found := [each.scores for each in own if len(each.scores)]:
            scores[split] = pd.concat(found, ignore_index=True)

    metrics = [each for split, rows in scores.items() for each in metrics_of(rows, target, split)]
    metrics += [metric for each in tried for metric in each.more_metrics]
    later = [(each.trial.cutoff_year, each.scores) for each in tried if each.trial.cutoff_year]
    backtests = [row for year, rows in later for row in backtests_of(rows, target, year)]
    if later:
        statistics["cutoff_year"] = later[-1][0]

    sites = {split: rows["site"].nunique() for split, rows in scores.items()}
    status, reason = judge(metrics, sites, baselines.NAMES[type(target)])
    is_event = isinstance(target, Event)
    table = cutoff_table(backtests, quantity.unit, is_event)
    return Fit(
        status=status,
        reason=reason,
        metrics=metrics,
        backtests=backtests,
        statistics=statistics,
        warnings=warnings + _lost_cutoffs(later, target),
        charts=charts(scores, backtests, metrics, quantity, is_event),
        exhibits={"backtests": table} if backtests else {},
    )


def _lost_cutoffs(later: list[tuple[int, pd.DataFrame]], target: Level | Event) -> list[str]:
    """One cut-off's failure can hide in the total, and the next few years may be like it."""
    lost, narrow = [], []
    for year, rows in later:
        overall = metrics_of(rows.assign(horizon_yr=0), target, "later_years")
        if overall and (lead(overall[0]) or 0) < -2 * (overall[0].gain_std_error or float("inf")):
            lost.append(str(year))
        if "held" in rows and len(rows) >= 50 and rows["held"].mean() < LEAST_COVERAGE:
            narrow.append(f"{rows['held'].mean():.0%} after {year}")

    warnings = []
    if lost:
        warnings.append(f"It did clearly worse than its baseline after {', '.join(lost)}.")
    if narrow:
        warnings.append(f"Its 90% intervals held only {', '.join(narrow)}.")
    return warnings


def _quantity(whole: Training[Any], target: Level | Event) -> Quantity:
    if isinstance(target, Event):
        return Quantity(label="Share with the event")
    measure = read_measures(whole.db).get(target.measure)
    return (
        Quantity(label=measure.label, unit=measure.unit)
        if measure
        else Quantity(label=target.measure)
    )


def _fingerprint(predictor: Predictor) -> str:
    """A short hash of a scored fit, which shows whether data that it must not see have moved it."""
    return hashlib.sha256(predictor.model_dump_json().encode()).hexdigest()[:12]
