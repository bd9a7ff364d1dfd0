"""`fit_markov`: from a frame of ratings and a formula to a frozen result."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from pavecast_models.errors import FitError, FitWarning, TooLittleDataError
from pavecast_models.formula import build_design
from pavecast_models.formula.columns import get_column
from pavecast_models.formula.rank import check_gram
from pavecast_models.markov.histories import Histories, class_names, read_histories
from pavecast_models.markov.likelihood import Likelihood
from pavecast_models.markov.result import MarkovResult
from pavecast_models.newton import Maximum, maximise
from pavecast_models.sandwich import allow_for_few_clusters, cluster_codes, clustered_covariance

# Where the ratings cannot fix every parameter: the deviation of a class's log rate about the
# classes' mean, and of the effect of one deviation of a term.
FALLBACK_SHRINKAGE = 1.5

_MOST_JUMPS = 500.0  # expected between two ratings; a rate that passes it has run to infinity
_VAGUE = 1e-6  # a precision that keeps a logit finite when its chance is 0, and moves nothing else
_UNDETERMINED = 10.0  # a standard error of a log rate, or of the effect of one deviation


def fit_markov(
    frame: pd.DataFrame,
    formula: str,
    rating: str,
    time: str,
    subject: str = "section_id",
    classes: Sequence[Any] | None = None,
    cluster: str | None = None,
    *,
    max_rise: int = 2,
    shrinkage: float | None = None,
) -> MarkovResult:
    """Fit a chain that loses one class at a time, at the rate exp(class's log rate + formula).

    rating, time, subject: columns. Times are years or dates, at any spacing. A row's terms hold
        until its subject's next rating; `formula` is "1" for none.
    classes: best first. An ordered categorical column needs none.
    cluster: a column of whole subjects, such as sites, for clustered errors.
    max_rise: a rating up to this many classes (0, 1 or 2) above the worst so far is a rater's
        error, whose chance is then estimated too. A larger rise is work, and starts a new history.
    shrinkage: the deviation of a normal prior that draws the log rates together, and the effects
        of a deviation of each term towards 0. Without it the fit is by maximum likelihood, unless
        that has no maximum: `FALLBACK_SHRINKAGE` then serves, with a warning.
    """
    if max_rise not in (0, 1, 2):
        raise FitError(f"max_rise must be 0, 1 or 2, not {max_rise!r}.")
    if shrinkage is not None and not 0 < shrinkage < np.inf:
        raise FitError(f"shrinkage must be a number above 0, not {shrinkage!r}.")

    names = class_names(get_column(frame, rating), classes)
    histories = read_histories(frame, rating, time, subject, names, max_rise)
    if histories.is_first.all():
        raise TooLittleDataError(f"No `{subject}` has two ratings with no work between them.")
    histories = histories.take(~(histories.is_first & histories.is_last))
    moves = np.diff(histories.classes)[~histories.is_first[1:]]
    if not (moves > 0).any():
        raise TooLittleDataError(f"`{rating}` never gets worse, so there is no rate to estimate.")

    earlier = frame.iloc[histories.rows[~histories.is_last]]
    design = build_design(earlier, formula, intercept=False)
    columns, centres, spreads = _standardised(design.matrix(earlier), design.terms)
    likelihood = Likelihood(histories, columns, len(names), hidden=bool((moves < 0).any()))

    problem, found = _solve(likelihood, shrinkage, names)
    value, scores = likelihood(found.params)
    covariance = found.covariance()
    if cluster is not None:
        clusters = _clusters(frame, histories, cluster, subject)
        sandwich = clustered_covariance(covariance, scores, clusters[histories.is_first])
        sandwich += covariance @ problem.precision @ covariance
        by_pair = clusters[~histories.is_last]
        covariance = allow_for_few_clusters(sandwich, covariance, columns, by_pair)

    # Undo the standardising. The first classes' logits are a nuisance, and are left out.
    rates, count = len(names) - 1, len(names) - 1 + len(spreads) + likelihood.hidden
    unscale = np.eye(count, len(found.params))
    effects = slice(rates, rates + len(spreads))
    unscale[effects, effects] = np.diag(1 / spreads)
    unscale[:rates, effects] = -centres / spreads

    first_chances = likelihood.unpack(found.params).first_chances
    return MarkovResult(
        design=design,
        classes=names,
        estimates=unscale @ found.params,
        estimate_covariance=unscale @ covariance @ unscale.T,
        first_chances=first_chances / first_chances.sum(),
        max_rise=max_rise,
        shrinkage=problem.shrinkage,
        log_likelihood=value,
        counts={
            "histories": len(likelihood.firsts),
            "pairs": len(moves),
            "falls": int((moves > 0).sum()),
            "rises": int((moves < 0).sum()),
            "restarts": histories.restarts,
        },
    )


def _standardised(
    matrix: np.ndarray, terms: Sequence[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # Taking off one of its own values first leaves a constant column exactly zero.
    columns = matrix - matrix[0]
    columns -= columns.mean(axis=0)
    if terms:
        check_gram(columns.T @ columns, list(terms))
    spreads = columns.std(axis=0)
    return columns / spreads, matrix.mean(axis=0), spreads


def _clusters(frame: pd.DataFrame, histories: Histories, cluster: str, subject: str) -> np.ndarray:
    codes = cluster_codes(get_column(frame, cluster).iloc[histories.rows])[0]
    if (split := (np.diff(codes) != 0) & (np.diff(histories.subjects) == 0)).any():
        name = frame[subject].iloc[histories.rows[split.argmax()]]
        raise FitError(f"{subject} {name} lies in more than one {cluster}. Give each just one.")
    return codes


@dataclass(frozen=True)
class _Problem:
    """A likelihood under a normal prior about zero."""

    likelihood: Likelihood
    shrinkage: float | None

    @property
    def precision(self) -> np.ndarray:
        classes, terms = self.likelihood.classes, self.likelihood.columns.shape[1]
        rates, shared = classes - 1, classes - 1 + terms
        precision = np.zeros((shared + self.likelihood.hidden * (1 + classes),) * 2)

        if self.shrinkage:
            precision[:shared, :shared] = np.eye(shared) / self.shrinkage**2
            precision[:rates, :rates] -= 1 / rates / self.shrinkage**2
        if self.likelihood.hidden:
            vague = 0.05 if self.shrinkage else _VAGUE
            precision[shared:, shared:] = vague * np.eye(1 + classes)
            precision[-classes:, -classes:] += 1  # only the logits' differences mean anything
        return precision

    def __call__(self, params: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            found = self.likelihood.unpack(params)
            jumps = np.exp(found.log_rates.max()) * self.likelihood.times(found.effects).max()
            if not (0 < jumps < _MOST_JUMPS and found.slip < 0.5):
                return -np.inf, np.zeros(len(params))
            value, scores = self.likelihood(params)

        if not (np.isfinite(value) and np.isfinite(scores).all()):
            return -np.inf, np.zeros(len(params))
        pull = self.precision @ params
        return value - params @ pull / 2, scores.sum(axis=0) - pull

    def with_hessian(self, params: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, gradient = self(params)
        step = 1e-6
        rows = [(self(params + shift)[1] - gradient) / step for shift in step * np.eye(len(params))]
        return value, gradient, (np.array(rows) + np.array(rows).T) / 2


def _solve(
    likelihood: Likelihood, shrinkage: float | None, names: Sequence[str]
) -> tuple[_Problem, Maximum]:
    start, unseen = _start(likelihood)
    if shrinkage is not None or not unseen.any():
        problem = _Problem(likelihood, shrinkage)
        if found := _climb(problem, start):
            return problem, found

    if shrinkage is None:
        problem = _Problem(likelihood, FALLBACK_SHRINKAGE)
        if found := _climb(problem, start):
            which = f"class {names[int(unseen.argmax())]}" if unseen.any() else "some class or term"
            warnings.warn(
                f"The ratings do not fix the rate for {which}, so the rates were drawn towards "
                "each other. Merge rare classes, or use fewer terms.",
                FitWarning,
                stacklevel=3,
            )
            return problem, found

    raise FitError("No convergence. Merge rare classes, use fewer terms, or look for an outlier.")


def _start(likelihood: Likelihood) -> tuple[np.ndarray, np.ndarray]:
    """Rough values from counts; and the classes that nothing was seen in, or seen to leave."""
    rated, classes = likelihood.histories.classes, likelihood.classes
    before, after = rated[likelihood.ends - 1], rated[likelihood.ends]
    places = np.arange(classes)[:, None]
    visits = (before <= places) & (places <= np.maximum(before, after))

    years = (visits @ (likelihood.years / visits.sum(axis=0)))[:-1]
    exits = (visits & (places < after)).sum(axis=1)[:-1]
    usual = exits.sum() / years.sum()
    start = [np.log((exits + 1) / (years + 1 / usual)), np.zeros(likelihood.columns.shape[1])]

    if likelihood.hidden:
        logits = np.log(np.bincount(rated[likelihood.firsts], minlength=classes) + 0.5)
        start += [np.log([min(float(np.mean(after < before)), 0.2)]), logits - logits.mean()]
    return np.concatenate(start), (exits == 0) | (np.bincount(rated, minlength=classes)[:-1] == 0)


def _climb(problem: _Problem, start: np.ndarray) -> Maximum | None:
    """None where a rate or an effect runs off to infinity.

    Quasi-Newton steps, in units set by the scores' outer product, come close. Newton's then finish.
    """
    first = problem(start)[0]
    if not np.isfinite(first):
        return None

    scores = problem.likelihood(start)[1]
    information = scores.T @ scores + problem.precision + np.eye(len(start))
    units = np.linalg.inv(np.linalg.cholesky(information)).T

    def cost(move: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = problem(start + units @ move)
        return first - max(value, 10 * first - 10), -units.T @ gradient

    options = {"gtol": 1e-5, "maxiter": 300}
    rough = minimize(cost, np.zeros(len(start)), jac=True, method="BFGS", options=options)
    near = start + units @ rough.x
    found = maximise(problem.with_hessian, near, tolerance=1e-8, max_iterations=8, max_step=2.0)

    try:
        errors = np.sqrt(np.diag(found.covariance()))
    except FitError:
        return None
    shared = problem.likelihood.classes - 1 + problem.likelihood.columns.shape[1]
    return found if found.converged and errors[:shared].max() < _UNDETERMINED else None
