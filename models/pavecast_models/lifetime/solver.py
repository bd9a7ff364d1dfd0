"""Maximum likelihood for a lifetime regression, from arrays: start, climb, diagnose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pavecast_models.bounds import Bounds
from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.formula.rank import check_gram
from pavecast_models.lifetime.distributions import Distribution
from pavecast_models.lifetime.frailty import SharedFrailty
from pavecast_models.lifetime.objective import IndependentRows, LogLikelihood
from pavecast_models.newton import Limits, Maximum, Objective, limits_array, maximise
from pavecast_models.prior import LEVEL, GaussianPrior
from pavecast_models.sandwich import cluster_totals

LOG_SCALE = "Log(scale)"
FRAILTY_SD = "frailty_sd"

# Above this many rows, a fit to an evenly spaced sample gives the starting values.
_SAMPLE_ROWS = 6000

# After so small a step, another pass over many rows would move an error by a part in 100,000.
_LAST_STEP = 1e-5

# A next step that would still move a log life this far, in scales, will never shrink.
_RUNAWAY = 0.02

# At this scale the quartiles of life are thirteen powers of ten apart.
_WIDEST_SCALE = 20


@dataclass(frozen=True)
class Estimates:
    """The coefficients, then log(scale), then the frailty's deviation if there is one."""

    names: tuple[str, ...]
    values: np.ndarray
    covariance: np.ndarray  # clustered, if clusters were given
    inverse_information: np.ndarray
    log_likelihood: float
    iterations: int
    smallest_eigenvalue: float  # of the information on standardised columns
    optimism: float = 0.0  # by how much the log-likelihood would fall on unseen clusters


def estimate(
    matrix: np.ndarray,
    terms: Sequence[str],
    bounds: Bounds,
    distribution: Distribution,
    *,
    weights: np.ndarray | None = None,
    clusters: np.ndarray | None = None,
    groups: np.ndarray | None = None,
    prior: GaussianPrior | None = None,
    limits: Limits | None = None,
    start: np.ndarray | None = None,
    tolerance: float = 1e-12,
    max_iterations: int = 100,
    overwrite: bool = False,
) -> Estimates:
    """`groups` numbers, from 0, the rows that share a frailty; each lies within one cluster.

    With `overwrite` the matrix serves as working space, which spares a copy.
    """
    names = (*terms, LOG_SCALE) if groups is None else (*terms, LOG_SCALE, FRAILTY_SD)
    free = [name for name in names if prior is None or name not in prior.terms]
    _check_events(bounds, weights, len(free))
    columns, unscale = _standardise(matrix if overwrite else matrix.copy("F"), terms, len(names))
    gram = columns @ columns.T
    unpinned = [index for index, term in enumerate(terms) if term in free]
    check_gram(gram[np.ix_(unpinned, unpinned)], [terms[index] for index in unpinned])

    mean, precision = np.zeros(len(names)), np.zeros((len(names), len(names)))
    if prior is not None:
        mean, precision = prior.aligned(names)
        mean, precision = np.linalg.solve(unscale, mean), unscale.T @ precision @ unscale

    if start is not None:
        first = np.linalg.solve(unscale, start)
    elif not free:
        first = mean
    else:
        first = _starting_values(columns, gram, bounds, distribution, weights, mean, precision)

    likelihood: LogLikelihood
    if groups is None:
        likelihood, noise = IndependentRows(columns, bounds, distribution, weights), 0.0
    else:
        # The nodes move with the parameters, so the value and gradient agree only nearly.
        likelihood = SharedFrailty(columns, bounds, distribution, weights, groups)
        noise, tolerance = 1e-5 * len(bounds), max(tolerance, 1e-7)

        if start is None and (every := len(bounds) // _SAMPLE_ROWS) > 2:
            rows = groups % every == 0
            counts = None if weights is None else weights[rows]
            part = SharedFrailty(
                columns[:, rows], bounds[rows], distribution, counts, groups[rows] // every
            )
            rough = _penalised(part, mean, precision)
            found = maximise(
                rough, first, tolerance=0.1, max_iterations=10, max_step=2.0, noise=noise
            )
            first = found.params if found.converged else first
            first[-1] = max(abs(first[-1]), 0.1 * np.exp(first[-2]))  # zero is a stationary point

    objective = _penalised(likelihood, mean, precision)
    edges = limits_array(limits, names, 1 / np.diag(unscale)) if limits else None
    found = maximise(
        objective,
        first,
        tolerance=tolerance,
        max_iterations=max_iterations,
        max_step=2.0,
        noise=noise,
        last_step=_LAST_STEP if groups is None and len(bounds) > 2 * _SAMPLE_ROWS else 0.0,
        limits=edges,
    )
    _check_maximum(found, columns, names, tolerance)

    bread = covariance = found.covariance()
    optimism = 0.0
    if clusters is not None:
        scores, rows = likelihood.scores()
        totals = cluster_totals(scores, clusters[rows])
        influence = totals @ bread
        covariance = influence.T @ influence + bread @ precision @ bread
        moving = np.full(len(names), True) if edges is None else (found.params != edges).all(axis=0)
        optimism = _optimism(-found.hessian, precision, totals, moving)
    if groups is not None and found.params[-1] < 0:
        unscale[-1, -1] = -1  # the spread's sign means nothing

    offset = found.params - mean
    return Estimates(
        names=names,
        values=unscale @ found.params,
        covariance=unscale @ covariance @ unscale.T,
        inverse_information=unscale @ bread @ unscale.T,
        log_likelihood=float(found.value + offset @ precision @ offset / 2),
        iterations=found.iterations,
        smallest_eigenvalue=float(np.linalg.eigvalsh(-found.hessian)[0]),
        optimism=optimism,
    )


def _optimism(
    information: np.ndarray, precision: np.ndarray, totals: np.ndarray, moving: np.ndarray
) -> float:
    """Leave-one-cluster-out cross-validation, to first order.

    That overlooks a term which one cluster fits exactly, so the effective number of parameters
    is its floor. A parameter that is held at a limit counts for nothing.
    """
    inverse = np.linalg.inv(information[np.ix_(moving, moving)])
    left_out = np.sum(totals[:, moving] @ inverse * totals[:, moving])
    effective = moving.sum() - np.sum(inverse * precision[np.ix_(moving, moving)])
    return float(max(left_out, effective))


def _check_events(bounds: Bounds, weights: np.ndarray | None, parameters: int) -> None:
    if not len(bounds):
        raise TooLittleDataError("There are no rows to fit.")
    events = bounds.failed.sum() if weights is None else weights @ bounds.failed
    if events < parameters:
        raise TooLittleDataError(
            f"Too few events: {events:g} in {len(bounds)} rows, for {parameters} parameters. "
            "Use fewer terms, or a prior."
        )
    if parameters and not (bounds.lower > bounds.entry).any() and not bounds.entry.any():
        raise TooLittleDataError(
            "Every row had failed when first seen, so the data set no lower limit to life."
        )


def _standardise(
    matrix: np.ndarray, terms: Sequence[str], size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Centre and scale in place. Gives the columns as rows, and the matrix that undoes it."""
    columns = np.ascontiguousarray(matrix.T)
    unscale = np.eye(size)
    for index, (term, column) in enumerate(zip(terms, columns, strict=True)):
        if term == LEVEL:
            continue
        centre = column.mean() if LEVEL in terms else 0.0
        column -= centre
        deviation = np.sqrt(column @ column / len(column))
        if deviation <= 1e-12 * abs(centre):
            column[:], deviation = 0.0, 1.0  # constant, but for rounding
        column /= deviation

        unscale[index, index] = 1 / deviation
        if LEVEL in terms:
            unscale[terms.index(LEVEL), index] = -centre / deviation
    return columns, unscale


def _penalised(likelihood: Objective, mean: np.ndarray, precision: np.ndarray) -> Objective:
    def objective(params: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, gradient, hessian = likelihood(params)
        pull = precision @ (params - mean)
        return value - pull @ (params - mean) / 2, gradient - pull, hessian - precision

    return objective


def _starting_values(
    columns: np.ndarray,
    gram: np.ndarray,
    bounds: Bounds,
    distribution: Distribution,
    weights: np.ndarray | None,
    mean: np.ndarray,
    precision: np.ndarray,
) -> np.ndarray:
    """Least squares on rough log times, improved by a cheaper fit where there is one."""
    size = len(columns) + 1
    rough = np.where(bounds.failed, (bounds.lower + bounds.upper) / 2, 1.5 * bounds.lower)
    log_time = np.log(np.where(rough > 0, rough, rough.max()))
    ridge = precision[: size - 1, : size - 1]
    slopes = np.linalg.solve(gram + ridge, columns @ log_time + ridge @ mean[: size - 1])
    first = np.r_[slopes, np.log(max(np.std(log_time - slopes @ columns), 0.3))]

    frailty, every = len(mean) > size, len(bounds) // _SAMPLE_ROWS
    if frailty or every > 1:
        rows = slice(None, None, max(every, 1))
        counts = None if weights is None else weights[rows]
        sample = IndependentRows(columns[:, rows].copy(), bounds[rows], distribution, counts)
        objective = _penalised(sample, mean[:size], precision[:size, :size])
        found = maximise(objective, first, tolerance=0.1, max_iterations=10, max_step=2.0)
        if found.converged and np.abs(found.step).max() < 0.1:
            first = found.params + found.step

    # With a frailty, begin by giving it about half of the scatter.
    return np.r_[first[:-1], first[-1] - 0.4, 0.7 * np.exp(first[-1])] if frailty else first


def _check_maximum(
    found: Maximum, columns: np.ndarray, names: Sequence[str], tolerance: float
) -> None:
    count = len(columns)
    scale = np.exp(found.params[count])
    flat = found.converged and -found.hessian[count, count] < max(1e-6, 10 * tolerance)
    if flat or not 1e-6 < scale < _WIDEST_SCALE:
        trend = "infinity" if scale >= _WIDEST_SCALE else "zero"
        cause = (
            "failure is no more common at later times than at earlier ones"
            if scale >= _WIDEST_SCALE
            else "one exact life, or the terms between them, fit every row's bounds (separation)"
        )
        raise FitError(f"No convergence: the scale runs to {trend}, because {cause}.")

    reach = np.abs(found.step[:count] @ columns).max() / scale
    if reach > max(_RUNAWAY, 10 * np.sqrt(tolerance)):
        moves = np.abs(found.step[:count])
        running = [names[index] for index in np.flatnonzero(moves > 0.05 * moves.max()).tolist()]
        culprits = ", ".join(f"`{name}`" for name in running if name != LEVEL or len(running) == 1)
        raise FitError(
            f"Separation: the coefficient of {culprits} runs to infinity, because the rows that it "
            "picks out all failed before they were seen, or none failed. Leave it out, or merge "
            "that level with another."
        )
    if not found.converged:
        raise FitError(
            f"No convergence after {found.iterations} Newton steps. Use fewer terms, or another "
            "distribution."
        )
