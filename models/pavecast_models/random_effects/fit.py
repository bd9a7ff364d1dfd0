"""`fit_random_effects`: from a frame and a formula to a frozen result."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pavecast_models.errors import FitError, FormulaError, TooLittleDataError
from pavecast_models.formula import build_design, quote, split_response
from pavecast_models.formula.columns import get_column
from pavecast_models.formula.rank import check_gram
from pavecast_models.random_effects import reml
from pavecast_models.random_effects.components import ESTIMATORS
from pavecast_models.random_effects.panel import (
    Panel,
    Solution,
    group_effects,
    group_scores,
    informative_part,
    reduce_panel,
    solve,
)
from pavecast_models.random_effects.result import RandomEffectsResult, numeric_column
from pavecast_models.random_effects.specification import breusch_pagan, hausman
from pavecast_models.sandwich import FEW_CLUSTERS, allow_for_few_clusters, clustered_covariance

METHODS = ("gls", "reml", "ols")


def fit_random_effects(
    frame: pd.DataFrame,
    formula: str,
    group: str = "section_id",
    method: str = "gls",
    slope: str | None = None,
    cluster: str | None = None,
    components: str = "swamy_arora",
) -> RandomEffectsResult:
    """Fit `y ~ x1 + x2` with a random level for each value of the column `group`.

    `method` is "gls" (two steps), "reml", or "ols" (no random level). With "reml", `slope` names a
    column on which each group also has a random slope. `cluster` names a column of whole groups,
    such as sites, within which errors may be correlated in any way; from under 20 they are widened.

    `components` is GLS's first step: "swamy_arora" (the default of R's plm), "harmonic" (that of
    linearmodels; the same on balanced panels) or "wallace_hussain" (from OLS residuals).
    """
    _check_choices(method, slope, components)
    response, predictors = split_response(formula)
    if not response:
        raise FormulaError(f"The formula needs a response, as in `y ~ {formula}`.")

    design = build_design(frame, predictors)
    terms = list(design.terms)
    if not terms:
        raise FormulaError("The formula has no terms. For a constant alone, write `y ~ 1`.")

    codes, names = _number(frame, group)
    panel = reduce_panel(
        design.matrix(frame, numeric_column(frame, response)).T,
        codes,
        design.intercept,
        None if slope is None else _slope_values(frame, slope),
    )
    pooled = _pooled_fit(panel, terms, response)

    ratio, residual_variance = _variance_ratio(panel, method, components)
    solution = solve(panel, ratio) if ratio.any() else pooled
    scale = solution.residual_squares / (panel.rows - panel.terms)
    residual_variance = scale if residual_variance is None else residual_variance

    covariance, clusters = scale * solution.bread, None
    if cluster is not None:
        clusters = _group_clusters(frame, cluster, group, panel)
        covariance = clustered_covariance(solution.bread, group_scores(panel, solution), clusters)
        if clusters.max() + 1 < FEW_CLUSTERS:
            covariance = allow_for_few_clusters(
                covariance, scale * solution.bread, design.matrix(frame), clusters[panel.codes]
            )

    # Undo the centring, which moves only the intercept.
    uncentre = np.eye(panel.terms)
    uncentre[0] -= panel.centres[:-1]
    params = uncentre @ solution.coefficients
    params[0] += panel.centres[-1]

    total, units = panel.total, panel.to_slope_units
    return RandomEffectsResult(
        method=method,
        response=response,
        design=design,
        group=group,
        slope=slope,
        params=pd.Series(params, index=terms),
        covariance=pd.DataFrame(uncentre @ covariance @ uncentre.T, index=terms, columns=terms),
        residual_variance=residual_variance,
        effect_covariance=residual_variance * units @ ratio @ units.T,
        effects=pd.DataFrame(
            group_effects(panel, solution, ratio), names, ["level", "slope"][: len(ratio)]
        ),
        log_likelihood=_log_likelihood(panel, solution, method),
        r_squared=float(1 - solution.contrast @ total @ solution.contrast / total[-1, -1]),
        n_rows=panel.rows,
        n_groups=panel.groups,
        n_clusters=None if clusters is None else len(np.unique(clusters)),
        breusch_pagan=breusch_pagan(panel, pooled),
        hausman=hausman(panel, solution) if method != "ols" and slope is None else None,
    )


def _check_choices(method: str, slope: str | None, components: str) -> None:
    if method not in METHODS:
        raise FitError(f"Unknown method {method!r}. Choose from {', '.join(METHODS)}.")
    if components not in ESTIMATORS:
        raise FitError(f"Unknown components {components!r}. Choose from {', '.join(ESTIMATORS)}.")
    if slope is not None and method != "reml":
        raise FitError('A random slope needs method="reml".')


def _number(frame: pd.DataFrame, column: str) -> tuple[np.ndarray, pd.Index]:
    codes, names = pd.factorize(get_column(frame, column))
    if (codes < 0).any():
        raise FitError(
            f"`{column}` is missing in {(codes < 0).sum()} rows, first at row "
            f"{frame.index[codes.argmin()]}. Fill it in, or leave those rows out."
        )
    return codes, names


def _slope_values(frame: pd.DataFrame, slope: str) -> np.ndarray:
    values = numeric_column(frame, quote(slope))
    if np.ptp(values) == 0:
        raise FitError(f"`{slope}` is constant, so it can have no random slope.")
    return values


def _pooled_fit(panel: Panel, terms: list[str], response: str) -> Solution:
    if panel.rows <= panel.terms:
        raise TooLittleDataError(f"{panel.rows} rows are too few for {panel.terms} terms.")

    total = informative_part(panel, panel.total)
    check_gram(total[:-1, :-1], terms)
    pooled = solve(panel, np.zeros(panel.to_slope_units.shape))
    if total[-1, -1] == 0 or pooled.residual_squares <= 1e-13 * total[-1, -1]:
        raise FitError(
            f"`{response}` is constant, or the terms give it exactly, so there is no variance to "
            "estimate. Check that it is not among the terms."
        )
    return pooled


def _variance_ratio(panel: Panel, method: str, components: str) -> tuple[np.ndarray, float | None]:
    """The effects' covariance over the residual variance, and a first step's residual variance."""
    if method == "ols":
        return np.zeros((1, 1)), None

    effects = len(panel.triangle)
    if panel.groups < 2 or panel.rows <= np.count_nonzero(np.diagonal(panel.triangle)):
        raise TooLittleDataError(
            f"{panel.rows} rows in {panel.groups} groups are too few: there must be several "
            f"groups, and some with more than {effects} row{'s' * (effects > 1)}."
        )
    if method == "reml":
        return reml.best_ratio(panel), None

    residual, level = ESTIMATORS[components](panel)
    if level <= 0:
        return np.zeros((1, 1)), None
    if level > reml.MAX_RATIO * residual:
        raise reml.no_residual()
    return np.array([[level / residual]]), residual


def _group_clusters(frame: pd.DataFrame, cluster: str, group: str, panel: Panel) -> np.ndarray:
    """Each group's cluster."""
    if cluster == group:
        return np.arange(panel.groups)

    codes, _ = _number(frame, cluster)
    clusters = np.empty(panel.groups, dtype=codes.dtype)
    clusters[panel.codes] = codes
    split = clusters[panel.codes] != codes
    if split.any():
        raise FitError(
            f"{group} {frame[group].iloc[split.argmax()]} lies in more than one {cluster}. "
            "A cluster must hold whole groups."
        )
    return clusters


def _log_likelihood(panel: Panel, solution: Solution, method: str) -> float:
    if method == "reml":
        return -reml.deviance(panel, solution) / 2

    variance = solution.residual_squares / panel.rows
    return float(-(panel.rows * (1 + np.log(2 * np.pi * variance)) + solution.log_determinant) / 2)
