"""Turn row-by-row scores into metrics with their uncertainty."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pavecast_contracts.model_file import Metric


def clustered_error(values: ArrayLike, sites: ArrayLike) -> float | None:
    """The standard error of a mean whose rows are correlated within a site."""
    values = np.asarray(values, dtype=float)
    codes, names = pd.factorize(np.asarray(sites))
    if len(names) < 2:
        return None

    totals = np.bincount(codes, weights=values - values.mean())
    return float(np.sqrt(totals @ totals * len(names) / (len(names) - 1)) / len(values))


def mean_metric(
    name: str,
    scores: ArrayLike,
    baseline_scores: ArrayLike | None,
    sites: ArrayLike,
    better: Literal["higher", "lower"] | None,
    **labels: Any,
) -> Metric:
    """The mean of a score for each row: a log-likelihood, a Brier score, an interval's hit."""
    scores = np.asarray(scores, dtype=float)
    baseline = None if baseline_scores is None else np.asarray(baseline_scores, dtype=float)
    return Metric(
        metric=name,
        value=float(scores.mean()),
        baseline=None if baseline is None else float(baseline.mean()),
        better=better,
        std_error=clustered_error(scores, sites),
        gain_std_error=None if baseline is None else clustered_error(scores - baseline, sites),
        rows=len(scores),
        **labels,
    )


def rmse_metric(
    name: str, errors: ArrayLike, baseline_errors: ArrayLike, sites: ArrayLike, **labels: Any
) -> Metric:
    """Root mean squared error, with delta-method standard errors."""
    value, influence = _rmse(errors)
    baseline, baseline_influence = _rmse(baseline_errors)
    return Metric(
        metric=name,
        value=value,
        baseline=baseline,
        better="lower",
        std_error=clustered_error(influence, sites),
        gain_std_error=clustered_error(influence - baseline_influence, sites),
        rows=len(influence),
        **labels,
    )


def _rmse(errors: ArrayLike) -> tuple[float, np.ndarray]:
    squares = np.square(np.asarray(errors, dtype=float))
    value = float(np.sqrt(squares.mean()))
    return value, squares / (2 * value) if value > 0 else squares


def lead(metric: Metric) -> float | None:
    """By how much the model is ahead of its baseline; None for a score with no better side."""
    if metric.baseline is None or metric.better is None:
        return None
    return (metric.value - metric.baseline) * (1 if metric.better == "higher" else -1)
