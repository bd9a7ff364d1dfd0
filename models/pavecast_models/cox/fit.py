"""Fit a Cox model: check the rows, climb the partial likelihood, and name what goes wrong."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from pavecast_models.cox.baseline import Baseline
from pavecast_models.cox.likelihood import Evaluation, PartialLikelihood
from pavecast_models.cox.result import CoxResult
from pavecast_models.cox.risk_sets import RiskSets
from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.formula import Design, build_design
from pavecast_models.formula.columns import as_numbers, as_text, get_column
from pavecast_models.formula.rank import check_gram
from pavecast_models.newton import Limits, limits_array, maximise
from pavecast_models.sandwich import FEW_CLUSTERS, allow_for_few_clusters, cluster_codes


class SeparationError(FitError):
    """The likelihood rises without end along the coefficients of `terms`."""

    def __init__(self, terms: Sequence[str]) -> None:
        super().__init__(terms)
        self.terms = tuple(terms)

    def __str__(self) -> str:
        names = ", ".join(f"`{term}`" for term in self.terms)
        return (
            f"Separation: the coefficient of {names} runs to infinity, because it sorts failures "
            "from survivors without exception, as a level with no events does. Leave it out, or "
            "merge rare levels."
        )


class OutlierError(SeparationError):
    """One value lies so far from the rest of its term that its hazard overflows."""

    def __init__(self, terms: Sequence[str], value: float, row: object) -> None:
        super().__init__(terms)
        self.args, self.value, self.row = (terms, value, row), value, row

    def __str__(self) -> str:
        return (
            f"`{self.terms[0]}` has the outlier {self.value:g} at row {self.row}, so far from its "
            "other values that the fit cannot go on. If it is a code for no value, blank it; "
            "otherwise correct it, or leave the row out."
        )


def fit_cox(
    frame: pd.DataFrame,
    formula: str,
    duration: str,
    event: str,
    entry: str | None = None,
    cluster: str | None = None,
    *,
    ties: Literal["efron", "breslow"] = "efron",
    strata: str | None = None,
    weights: str | None = None,
    robust: bool | None = None,
    limits: Limits | None = None,
) -> CoxResult:
    """Fit proportional hazards. Every string after the formula but `ties` names a column.

    A row is at risk after `entry` and up to `duration`, when it fails if `event` is true. Each
    stratum has its own baseline. Weights are case weights, as in R's `coxph`; and as there,
    errors are `robust` by default when a weight is not whole, since such weights are no counts.
    Clustered errors from under 20 clusters are widened. `limits` holds some terms'
    coefficients above or below a value.
    """
    if ties not in ("efron", "breslow"):
        raise FitError(f"ties must be 'efron' or 'breslow', not {ties!r}.")

    case_weights = None
    if weights is not None:
        case_weights = as_numbers(get_column(frame, weights))
        valid = np.isfinite(case_weights) & (case_weights >= 0)
        _require(frame, valid, f"`{weights}` must be a number, zero or more")
        if not case_weights.all():
            frame, case_weights = frame[case_weights > 0], case_weights[case_weights > 0]

    sets, stratum_names = _risk_sets(frame, duration, event, entry, strata)
    clusters = None if cluster is None else cluster_codes(get_column(frame, cluster))[0][sets.order]
    if robust is None:
        robust = case_weights is not None and bool((case_weights % 1).any())
    if robust and clusters is None:
        clusters = np.arange(len(frame))

    design = build_design(frame, formula, intercept=False)
    terms = list(design.terms)
    if len(sets.events) < len(terms):
        raise TooLittleDataError(f"{len(sets.events)} events are too few for {len(terms)} terms.")

    likelihood = PartialLikelihood(sets, design.matrix(frame), case_weights, ties == "efron")
    null_value = likelihood.at(np.zeros(len(terms))).value
    try:
        params, bread = (
            _climb(likelihood, terms, limits) if terms else (np.zeros(0), np.zeros((0, 0)))
        )
    except SeparationError as error:
        raise _outlier(frame, design, error.terms) or error from None
    point = likelihood.at(params)

    covariance = bread
    if clusters is not None and terms:
        totals = np.array([np.bincount(clusters, scores) for scores, _ in point.score_parts()])
        influence = bread @ totals
        covariance = influence @ influence.T
        if cluster is not None and clusters.max() + 1 < FEW_CLUSTERS:
            # Weights that are no counts leave the information's size arbitrary.
            plain = bread * (likelihood.weights.mean() if robust else 1)
            columns = design.matrix(frame)[sets.order]
            covariance = allow_for_few_clusters(covariance, plain, columns, clusters)

    stratum_weights = np.bincount(sets.strata, likelihood.weights)
    means = likelihood.centres @ stratum_weights / stratum_weights.sum()
    return CoxResult(
        params=pd.Series(params, index=terms),
        covariance=pd.DataFrame(covariance, index=terms, columns=terms),
        inverse_information=bread,
        log_likelihood=point.value,
        null_log_likelihood=null_value,
        rows=len(frame),
        events=len(sets.events),
        ties=ties,
        design=design,
        means=pd.Series(means, index=terms),
        strata=strata,
        baselines=_baselines(point, means, stratum_names),
        _point=point,
        _clusters=clusters,
    )


def _require(frame: pd.DataFrame, valid: np.ndarray, rule: str) -> None:
    if not valid.all():
        raise FitError(
            f"{rule}, but is not in {np.count_nonzero(~valid)} of {len(valid)} rows, first at row "
            f"{frame.index[np.argmin(valid)]}. Correct those rows or leave them out."
        )


def _risk_sets(
    frame: pd.DataFrame, duration: str, event: str, entry: str | None, strata: str | None
) -> tuple[RiskSets, Sequence[str | None]]:
    times = as_numbers(get_column(frame, duration))
    _require(frame, np.isfinite(times) & (times >= 0), f"`{duration}` must be zero or more")

    failed = as_numbers(get_column(frame, event))
    _require(frame, (failed == 0) | (failed == 1), f"`{event}` must be 0 or 1, or false or true")
    if not failed.any():
        raise TooLittleDataError(f"There are no events: `{event}` is never true.")

    entries = None
    if entry is not None:
        entries = as_numbers(get_column(frame, entry))
        _require(frame, entries < times, f"`{entry}` must be before `{duration}`")

    if strata is None:
        return RiskSets(times, failed == 1, entries, np.zeros(len(frame), dtype=np.intp)), [None]

    groups = as_text(get_column(frame, strata))
    _require(frame, groups.codes >= 0, f"`{strata}` must be known")
    names, codes = np.unique(groups.labels, return_inverse=True)
    return RiskSets(times, failed == 1, entries, codes[groups.codes]), names.tolist()


def _climb(
    likelihood: PartialLikelihood, terms: list[str], limits: Limits | None
) -> tuple[np.ndarray, np.ndarray]:
    """The estimates and their inverse information."""
    start = np.zeros(len(terms))
    spread = np.sqrt([column @ column / len(column) for column in likelihood.columns])

    # The information compares rows within risk sets, so it finds what strata or entry hide too.
    steering = Evaluation.rough_information if likelihood.can_pool else Evaluation.information
    information = steering(likelihood.at(start))
    flat = np.diag(information) <= 1e-11 * spread**2 * likelihood.slot_weight.sum()
    information[flat] = information[:, flat] = 0.0
    check_gram(information, terms)

    def standardised(
        params: np.ndarray, curvature: Callable[[Evaluation], np.ndarray] = Evaluation.information
    ) -> tuple[float, np.ndarray, np.ndarray]:
        point = likelihood.at(params / spread)
        return point.value, point.gradient / spread, -curvature(point) / np.outer(spread, spread)

    edges = limits_array(limits, terms, spread) if limits else None
    climb = partial(maximise, max_step=3.0, max_iterations=60, limits=edges)
    if likelihood.can_pool:
        # Cheap steps come so near that the exact climb has, as a rule, only to confirm the last.
        near = climb(partial(standardised, curvature=steering), start, tolerance=1e-4)
        if near.converged and np.abs(near.step).max() < 0.01:
            start = near.params + near.step
    found = climb(standardised, start)

    # At a true maximum the next step is nothing. Along a separating term it never shrinks.
    running = np.abs(found.step) > max(1e-3, 0.05 * np.abs(found.step).max())
    if not found.converged:  # rounding ends the climb once hazard ratios pass about exp(15)
        reach = np.abs(found.params) / spread * np.ptp(likelihood.columns, axis=1)
        running = reach > max(15, 0.5 * reach.max())
    if running.any():
        raise SeparationError(np.array(terms)[running].tolist())
    if not found.converged:
        raise FitError(f"No convergence in {found.iterations} steps. Use fewer terms.")
    return found.params / spread, found.covariance() / np.outer(spread, spread)


def _outlier(frame: pd.DataFrame, design: Design, terms: Sequence[str]) -> OutlierError | None:
    """A value that lies twenty times as far from its term's middle as nearly all the others."""
    for term, column in zip(design.terms, design.matrix(frame).T, strict=True):
        distance = np.abs(column - np.median(column))
        usual, row = np.quantile(distance, 0.9, method="lower"), int(distance.argmax())
        if term in terms and distance[row] > 20 * usual > 0:
            return OutlierError([term], float(column[row]), frame.index[row])
    return None


def _baselines(
    point: Evaluation, means: np.ndarray, names: Sequence[str | None]
) -> dict[str | None, Baseline]:
    """Each stratum's curve, moved from the stratum's own centre to the common one."""
    sets = point.sets
    bounds = np.searchsorted(sets.slot_stratum, np.arange(len(names) + 1))
    with np.errstate(over="ignore"):
        shifts = np.exp(point.params @ (means[:, None] - point.data.centres))

    return {
        name: Baseline(
            sets.slot_time[start:stop][::-1], np.cumsum(point.hazard[start:stop][::-1]) * shift
        )
        for name, start, stop, shift in zip(names, bounds[:-1], bounds[1:], shifts, strict=True)
    }
