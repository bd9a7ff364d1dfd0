"""The two scorers, of levels and of events: from answers to metrics and to rows of `backtests`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.contract import Event, Level
from pavecast.base.metrics import clustered_error, mean_metric, rmse_metric
from pavecast_contracts.model_file import Backtest, Metric, Split
from pavecast_models.normal import Z_90

MIN_HORIZON_ROWS = 20
LONGEST_HORIZON_YR = 10
_TIE = 1e-9  # a survey on an interval's bound is inside it

# No forecast counts as surer than this, so that one misread survey cannot decide a score.
_SUREST = 1e-4


def with_scores(answers: pd.DataFrame, target: Level | Event) -> pd.DataFrame:
    """Add each row's own scores, the baseline's under names that begin with `plain_`."""
    found, scores = answers["found"], {}
    for whose in ("", "plain_"):
        mean, lower, upper = (answers[whose + part] for part in ("mean", "lower", "upper"))
        scores[f"{whose}error"] = mean - found
        if isinstance(target, Level):
            scores[f"{whose}held"] = (lower - _TIE <= found) & (found <= upper + _TIE)
        else:
            scores[f"{whose}log_chance"] = _log_chances(answers, mean)
    return answers.assign(**scores)


def _log_chances(answers: pd.DataFrame, chance: pd.Series) -> pd.Series:
    """Of each finding, given that the survey before found nothing. NaN once the event was seen."""
    before = chance.groupby(answers["row"]).shift(fill_value=0.0)
    hazard = ((chance - before) / (1 - before).clip(lower=1e-12)).clip(_SUREST, 1 - _SUREST)
    is_open = answers["found"].groupby(answers["row"]).shift(fill_value=0.0) == 0
    return np.log(hazard.where(answers["found"] == 1, 1 - hazard)).where(is_open)


def _horizons(scores: pd.DataFrame, least: int) -> Iterator[tuple[int | None, pd.DataFrame]]:
    if len(scores):
        yield None, scores
    for horizon in range(1, LONGEST_HORIZON_YR + 1):
        if len(rows := scores[scores["horizon_yr"] == horizon]) >= least:
            yield horizon, rows


def metrics_of(scores: pd.DataFrame, target: Level | Event, split: Split) -> list[Metric]:
    """In all and by horizon. The first is the one that decides the status."""
    score = _level_metrics if isinstance(target, Level) else _event_metrics
    scores = scores.assign(site=pd.factorize(scores["site"])[0])
    metrics = [
        metric
        for horizon, rows in _horizons(scores, MIN_HORIZON_ROWS)
        for metric in score(rows, {"split": split, "horizon_yr": horizon})
    ]
    return [each.model_copy(update={"decisive": each is metrics[0]}) for each in metrics]


def _level_metrics(rows: pd.DataFrame, labels: dict[str, Any]) -> Iterator[Metric]:
    ours, theirs, sites = rows["error"], rows["plain_error"], rows["site"]
    yield rmse_metric("rmse", ours, theirs, sites, **labels)
    yield mean_metric("mean_error", ours, theirs, sites, None, **labels)
    yield mean_metric("coverage_90", rows["held"], rows["plain_held"], sites, None, **labels)
    if labels["horizon_yr"] is None:
        weights = np.sqrt(rows["weight"] / rows["weight"].mean())
        yield rmse_metric("weighted_rmse", ours * weights, theirs * weights, sites, **labels)
        unchanged = rows["last"] - rows["found"]
        yield rmse_metric("rmse_against_last_value", ours, unchanged, sites, **labels)


def _event_metrics(rows: pd.DataFrame, labels: dict[str, Any]) -> Iterator[Metric]:
    if len(steps := rows.dropna(subset="log_chance")):
        chances = steps["log_chance"], steps["plain_log_chance"]
        yield mean_metric("log_likelihood", *chances, steps["site"], "higher", **labels)

    ours, theirs, sites = rows["error"] ** 2, rows["plain_error"] ** 2, rows["site"]
    yield mean_metric("brier_score", ours, theirs, sites, "lower", **labels)
    if labels["horizon_yr"] is None:
        weights = rows["weight"] / rows["weight"].mean()
        weighted = ours * weights, theirs * weights
        yield mean_metric("weighted_brier_score", *weighted, sites, "lower", **labels)

    found, expected, plain = (rows[name].mean() for name in ("found", "mean", "plain_mean"))
    if expected > 0 and plain > 0:
        error = clustered_error((rows["found"] - found / expected * rows["mean"]) / expected, sites)
        ratios = {"value": found / expected, "baseline": found / plain, "std_error": error}
        yield Metric(metric="observed_over_expected", rows=len(rows), **ratios, **labels)


def backtests_of(scores: pd.DataFrame, target: Level | Event, cutoff_year: int) -> list[Backtest]:
    """One cut-off's rows: all horizons together, then each."""
    labels = {"measure": target.measure, "cutoff_year": cutoff_year}
    return [
        Backtest.model_validate(labels | {"horizon_yr": horizon} | _summary(rows, target))
        for horizon, rows in _horizons(scores, 1)
    ]


def _summary(rows: pd.DataFrame, target: Level | Event) -> dict[str, Any]:
    expected = rows["mean"].mean()
    summary = {
        "rows": len(rows),
        "expected": expected,
        "found": rows["found"].mean(),
        "left_in_place": len(rows) / (1 / rows["share_left"]).sum(),
    }
    for prefix, weights in (("", None), ("weighted_", rows["weight"])):
        ours, theirs = (
            np.average(rows[name] ** 2, weights=weights) for name in ("error", "plain_error")
        )
        scores = {"mean_error": np.average(rows["error"], weights=weights)}
        if isinstance(target, Level):
            scores |= {"rmse": np.sqrt(ours), "baseline_rmse": np.sqrt(theirs)}
            scores["coverage_90"] = np.average(rows["held"], weights=weights)
        else:
            scores |= {"brier": ours, "baseline_brier": theirs}
        summary |= {prefix + name: value for name, value in scores.items()}

    if isinstance(target, Event) and rows["log_chance"].notna().any():
        summary["log_likelihood"] = rows["log_chance"].mean()
        summary["baseline_log_likelihood"] = rows["plain_log_chance"].mean()
    if rows["shared_sd"].notna().all():
        # The sections' own errors average out, as far as their sites are many. The shock does not.
        own = clustered_error(rows["error"], rows["site"]) or 0.0
        reach = Z_90 * np.hypot(rows["shared_sd"].mean(), own)
        summary |= {"expected_lower": expected - reach, "expected_upper": expected + reach}
    return summary
