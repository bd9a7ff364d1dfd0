"""Lifetime regression from a frame and a formula."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pavecast_models.bounds import Bounds
from pavecast_models.errors import FitError
from pavecast_models.formula import build_design
from pavecast_models.formula.columns import as_numbers, get_column
from pavecast_models.lifetime.distributions import get_distribution
from pavecast_models.lifetime.result import LifetimeResult
from pavecast_models.lifetime.solver import estimate
from pavecast_models.prior import GaussianPrior
from pavecast_models.sandwich import FEW_CLUSTERS, allow_for_few_clusters, cluster_codes


def fit_lifetime(
    frame: pd.DataFrame,
    formula: str,
    lower: str,
    upper: str,
    distribution: str = "weibull",
    entry: str | None = None,
    weights: str | None = None,
    cluster: str | None = None,
    *,
    frailty: str | None = None,
    prior: GaussianPrior | None = None,
) -> LifetimeResult:
    """Fit log T = formula + scale * W by maximum likelihood, to any mix of censored rows.

    Each argument that is a string, but for `formula` and `distribution`, names a column.

    lower, upper: the life lies in (lower, upper]. A `lower` of 0 is left-censored, an `upper`
        that is missing or infinite is right-censored, and equal bounds are exact.
    distribution: "weibull", "lognormal" or "loglogistic".
    entry: the row is in the data only because it had lasted until then (left truncation).
    weights: how many like rows each stands for.
    cluster: standard errors allow for correlation within each of its values. From under 20
        clusters they are widened.
    frailty: rows with the same value share a normal effect on their log lives.
    prior: a normal prior on some terms, `Log(scale)` or `frailty_sd`.
    """
    law = get_distribution(distribution)
    entries = None if entry is None else _numbers(frame, entry)
    bounds = Bounds.of(_numbers(frame, lower), _numbers(frame, upper), entries)

    counts = None if weights is None else _numbers(frame, weights)
    if counts is not None:
        if (bad := ~np.isfinite(counts) | (counts < 0)).any():
            raise FitError(
                f"`{weights}` is missing, infinite or negative in {bad.sum()} rows, first at row "
                f"{frame.index[bad.argmax()]}. Weights are counts."
            )
        if not (kept := counts > 0).all():
            frame, bounds, counts = frame[kept], bounds[kept], counts[kept]

    design = build_design(frame, formula)
    tally = {"rows": len(frame)} | {kind: int(rows.sum()) for kind, rows in bounds.kinds().items()}
    clusters = groups = None
    if cluster is not None:
        clusters, tally["clusters"] = cluster_codes(get_column(frame, cluster))
    if frailty is not None:
        groups, tally["groups"] = cluster_codes(get_column(frame, frailty))
        _check_groups(groups, clusters, counts, frailty)

    estimates = estimate(
        design.matrix(frame),
        design.terms,
        bounds,
        law,
        weights=counts,
        clusters=clusters,
        groups=groups,
        prior=prior,
        overwrite=True,
    )
    if clusters is not None and tally["clusters"] < FEW_CLUSTERS:
        widened = allow_for_few_clusters(
            estimates.covariance, estimates.inverse_information, design.matrix(frame), clusters
        )
        estimates = replace(estimates, covariance=widened)
    return LifetimeResult(design, law.name, estimates, tally)


def _numbers(frame: pd.DataFrame, name: str) -> np.ndarray:
    return as_numbers(get_column(frame, name))


def _check_groups(
    groups: np.ndarray, clusters: np.ndarray | None, counts: np.ndarray | None, name: str
) -> None:
    if np.bincount(groups, counts).max() < 2:
        raise FitError(f"No two rows share a `{name}`, so a shared frailty cannot be estimated.")
    if clusters is not None:
        first_rows = np.unique(groups, return_index=True)[1]
        if (clusters != clusters[first_rows][groups]).any():
            raise FitError(f"Each `{name}` must lie within one cluster.")
