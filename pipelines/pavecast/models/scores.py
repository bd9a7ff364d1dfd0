"""Turn row-by-row scores into metrics with their uncertainty, and metrics into a status."""

import hashlib
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pavecast_contracts.model_file import Metric, Status

MIN_HELD_OUT_SITES = 5
MIN_HELD_OUT_ROWS = 20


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


def judge(metrics: Sequence[Metric], held_out_sites: int, baseline: str) -> tuple[Status, str]:
    """A model is validated when its decisive score beats the baseline's on enough unseen sites."""
    decisive = next((metric for metric in metrics if metric.decisive), None)
    rows = (decisive.rows or 0) if decisive else 0
    if (
        decisive is None
        or decisive.baseline is None
        or held_out_sites < MIN_HELD_OUT_SITES
        or rows < MIN_HELD_OUT_ROWS
    ):
        return "unvalidated", (
            f"Too little was held out to judge it: {rows} rows at {held_out_sites} sites, where "
            f"{MIN_HELD_OUT_ROWS} rows at {MIN_HELD_OUT_SITES} sites are needed."
        )

    gain = (decisive.value - decisive.baseline) * (1 if decisive.better == "higher" else -1)
    scores = (
        f"{baseline} on {held_out_sites} held-out sites: {decisive.metric} "
        f"{decisive.value:.4g} against {decisive.baseline:.4g}"
    )
    if gain <= 1e-9 * abs(decisive.baseline):
        return "unvalidated", f"Did not beat {scores}."
    if decisive.gain_std_error is not None and gain < 2 * decisive.gain_std_error:
        return "validated", f"Beat {scores}, though by less than two standard errors."
    return "validated", f"Beat {scores}."


def fingerprint(estimates: ArrayLike) -> str:
    """A short hash of a scored fit, which shows whether data it must not see have moved it."""
    text = ",".join(f"{value:.9g}" for value in np.ravel(np.asarray(estimates, dtype=float)))
    return hashlib.sha256(text.encode()).hexdigest()[:12]
