"""Score the chance of reaching the trigger on surveys that the fit has not seen."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pavecast.base.metrics import MIN_HELD_OUT_ROWS, mean_metric
from pavecast.models.backtest import Backtest, Scorecard
from pavecast.models.condition.index_surveys import as_arrays
from pavecast.models.condition.trigger_forecast import TriggerModel
from pavecast_contracts.model_file import Metric, Split
from pavecast_models.condition.crossings import crossings
from pavecast_models.condition.drift import LastValueDrift
from pavecast_models.condition.surveys import IndexSurveys
from pavecast_models.nonparametric import turnbull

_LEAST_CHANCE = 1e-9
_LEAST_DRIFT_CHANCE = 1e-3  # or its normal tails would lose the comparison on a few sudden falls


def score(model: TriggerModel, drift: LastValueDrift, test: Backtest, card: Scorecard) -> None:
    """At each later survey, the chance that the trigger came since the survey before it.

    A cycle's rows end at the trigger. Later ones would be those of the few bad roads that were
    not resurfaced, and would make any model look too gloomy.
    """
    index = model.stated["index"]
    known = as_arrays(test.known, model.grouping, index)
    lives = crossings(known, model.margin(known.value))

    reached = model.margin(test.ahead[index].to_numpy()) <= 0
    first = pd.Series(reached).groupby(test.cycle).cumsum().to_numpy() == reached
    at_risk = first & (known.aged & np.isinf(lives["upper"].to_numpy()))[test.cycle]
    if not at_risk.any():
        return
    test, reached = test.where(at_risk), reached[at_risk]

    last_age, margin = (lives[name].to_numpy()[test.cycle] for name in ("lower", "margin"))
    age = last_age + test.gained("time_yr")
    previous = np.where(np.diff(test.cycle, prepend=-1) == 0, np.roll(age, 1), last_age)
    ages, families = np.column_stack([previous, age]), known.families.take(test.cycle)
    chances = [
        each.chance(families, ages, last_age, margin)[0].mean
        for each in (model, model.baseline(), replace(model, time_left=None))
    ]

    steps = np.array([np.diff(each)[:, 0] / np.maximum(1 - each[:, 0], 1e-15) for each in chances])
    steps = np.clip(steps, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
    ours, theirs, by_family = np.log(np.where(reached, steps, 1 - steps))
    by_drift = _drift_steps(model, drift, known, test.cycle, age)
    by_drift = np.log(np.where(reached, by_drift, 1 - by_drift))
    sites, split = test.sites, test.split
    decisive = split == "unseen_sites" and bool(reached.any())
    metrics = [
        mean_metric(
            "log_likelihood", ours, theirs, sites, "higher", split=split, decisive=decisive
        ),
        mean_metric("log_likelihood_no_history", by_family, theirs, sites, "higher", split=split),
        mean_metric("log_likelihood_against_drift", ours, by_drift, sites, "higher", split=split),
    ]
    for horizon, rows in [(None, np.ones(len(sites), dtype=bool)), *test.horizons()]:
        misses, labels = (steps[:2] - reached)[:, rows], {"split": split, "horizon_yr": horizon}
        metrics += [
            mean_metric("brier", misses[0] ** 2, misses[1] ** 2, sites[rows], "lower", **labels),
            mean_metric("mean_error", misses[0], misses[1], sites[rows], None, **labels),
        ]

    final = np.diff(test.cycle, append=-1) != 0
    metrics += _coverage([each[final] for each in chances[:2]], reached[final], split)
    card.add(split, metrics, sites, steps[0], reached)


def _drift_steps(
    model: TriggerModel,
    drift: LastValueDrift,
    known: IndexSurveys,
    cycle: np.ndarray,
    age: np.ndarray,
) -> np.ndarray:
    """The same chances, from the last value plus the average drift and its normal misses."""
    mean, variance = drift.forecast(known, cycle, age)
    past = ndtr(-model.margin(mean) / np.sqrt(np.maximum(variance, 1e-12)))
    before = np.where(np.diff(cycle, prepend=-1) == 0, np.roll(past, 1), 0)
    steps = (past - before) / np.maximum(1 - before, 1e-15)
    return np.clip(steps, _LEAST_DRIFT_CHANCE, 1 - _LEAST_DRIFT_CHANCE)


def cautions(metrics: list[Metric]) -> list[str]:
    """What the status does not show, as its baseline knows neither family nor last survey."""
    losses = {
        "log_likelihood_no_history": "the families' laws alone did no better than one law",
        "log_likelihood_against_drift": "it did no better than the last value plus the average "
        "drift",
    }
    return [
        f"On held-out sites {losses[each.metric]}: log-likelihood {each.value:.4g} against "
        f"{each.baseline:.4g}."
        for each in metrics
        if each.metric in losses
        and each.split == "unseen_sites"
        and each.baseline is not None
        and each.value < each.baseline
    ]


def _coverage(chances: list[np.ndarray], reached: np.ndarray, split: Split) -> list[Metric]:
    """How often the trigger came before, and inside, the central 90% of its predicted time.

    A cycle's place in its own predicted distribution is censored as its life is, so the shares
    are read from Turnbull's curve of those places. The second needs cycles watched to the far end.
    """
    if reached.sum() < MIN_HELD_OUT_ROWS:
        return []

    early: list[float | None] = []
    inside: list[float | None] = []
    for chance in chances:
        before, after = np.round(chance, 4).T
        lower = np.where(reached, before, after)
        upper = np.where(reached, np.maximum(after, before + 1e-4), np.inf)
        start, end = turnbull(lower, upper, tolerance=1e-7).at([0.05, 0.95])
        early.append(float(1 - start))
        watched_to_end = (after >= 0.95).sum() >= MIN_HELD_OUT_ROWS
        inside.append(float(start - end) if watched_to_end else None)

    shares = {"before_interval_90": early, "coverage_90": inside}
    return [
        Metric(metric=name, value=ours, baseline=theirs, split=split, rows=len(reached))
        for name, (ours, theirs) in shares.items()
        if ours is not None
    ]
