"""Standard errors that allow for correlation within a cluster (Liang and Zeger, 1986)."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pavecast_models.errors import FitError, FitWarning, TooLittleDataError

FEW_CLUSTERS = 20
_FEWEST_SPARE = 4  # clusters beyond the terms that they alone must determine


def cluster_codes(clusters: ArrayLike) -> tuple[np.ndarray, int]:
    """Number the clusters from 0, and count them."""
    codes, names = pd.factorize(np.asarray(clusters))
    if (codes < 0).any():
        raise FitError(f"The cluster is missing in {(codes < 0).sum()} rows. Fill or drop them.")
    if len(names) < 2:
        raise TooLittleDataError("Clustered errors need at least two clusters.")
    return codes, len(names)


def cluster_totals(scores: np.ndarray, clusters: ArrayLike) -> np.ndarray:
    """Add up the rows of `scores` within each cluster, in order of first appearance."""
    codes, count = cluster_codes(clusters)
    return np.column_stack([np.bincount(codes, column, count) for column in scores.T])


def clustered_covariance(bread: np.ndarray, scores: np.ndarray, clusters: ArrayLike) -> np.ndarray:
    """The sandwich, with no small-sample factor, as in R's `survreg` and `coxph`.

    `bread` is the inverse information; `scores` has a row for each observation, already weighted.
    """
    influence = cluster_totals(scores, clusters) @ bread
    return influence.T @ influence


def allow_for_few_clusters(
    sandwich: np.ndarray, plain: np.ndarray, columns: np.ndarray, clusters: ArrayLike
) -> np.ndarray:
    """Widen a sandwich from under `FEW_CLUSTERS`, which is too small and may even be singular.

    The constant and each of `columns` that varies only between clusters use up one of the G
    clusters. With q such terms the sandwich is multiplied by G / (G - q), as a variance is for its
    degrees of freedom. In no direction is it then left narrower than `plain`, the covariance
    without clusters.
    """
    codes, count = cluster_codes(clusters)
    if count >= FEW_CLUSTERS:
        return sandwich

    first_rows = np.unique(codes, return_index=True)[1]
    is_shared = (columns == columns[first_rows][codes]).all(axis=0)
    between = columns[first_rows][:, is_shared]
    between = between / np.maximum(np.abs(between).max(axis=0), 1e-300)
    spare = count - int(np.linalg.matrix_rank(np.column_stack([np.ones(count), between])))
    if spare < _FEWEST_SPARE:
        warnings.warn(
            f"{count} clusters are too few for clustered errors: those of the constant, and of any "
            "term that varies only between clusters, may be far too small. Use more clusters.",
            FitWarning,
            stacklevel=3,
        )

    # In units in which `plain` is the identity.
    size = np.sqrt(np.diag(plain))
    root = np.linalg.cholesky(plain / np.outer(size, size)) * size[:, None]
    relative = np.linalg.solve(root, np.linalg.solve(root, sandwich).T) * count / max(spare, 1)
    ratios, axes = np.linalg.eigh(relative)
    widened = root @ axes * np.sqrt(np.maximum(ratios, 1))
    return widened @ widened.T
