"""One law for a network, which also serves the sections that cannot be fitted alone.

Two things are added to the paper's likelihood, because real counts need them. Each section's hazard
is multiplied by its own log-normal factor. And punchouts come in bursts, so the grouped counts are
Dirichlet-multinomial. With no spread and an infinite concentration this is equation 12 again.

Covariates, such as the type of base, multiply the traffic that a section's panels can bear.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, softmax

from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.newton import maximise
from pavecast_models.prior import GaussianPrior
from pavecast_models.punchout.counts import GroupedCounts
from pavecast_models.punchout.future import FutureCounts
from pavecast_models.punchout.pooled_likelihood import Cells
from pavecast_models.sandwich import cluster_totals

# The intercept is the log of the median section's Weibull scale, 1 / lambda.
TERMS = ("Intercept", "log_shape", "log_spread", "log_concentration")
MIN_SECTIONS = 3

# A forecast mixes over slices of the posterior of the section's factor.
_SLICE_EDGES = ndtr(np.r_[-np.inf, 0.47 * np.arange(-6, 7), np.inf])

# Weak priors keep the estimates finite where sections are all alike, or there are no bursts.
_WEAK_MEAN = np.array([0.0, 0.7, 0.0, 5.0])
_WEAK_PRECISION = np.array([0.0, 1.0, 1.5**-2, 3.0**-2])

# Another keeps an effect finite where no section of some kind has a punchout. It is the deviation
# of the change in log life that one deviation of a covariate brings.
_WEAK_EFFECT = 0.5

# With a shape of 1 and no spread, every section gains punchouts at one steady rate.
_STEADY = np.array([0.0, 0.0, -20.0, 5.0])


@dataclass(frozen=True)
class PooledLaw:
    """Estimates of `TERMS`, then of each covariate's effect on log life, with their covariance."""

    theta: np.ndarray
    covariance: np.ndarray

    def to_dict(self) -> dict[str, Any]:
        return {"theta": self.theta.tolist(), "covariance": self.covariance.tolist()}

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        return cls(np.array(state["theta"]), np.array(state["covariance"]))

    def future(self, history: GroupedCounts, rows: ArrayLike, traffic: ArrayLike) -> FutureCounts:
        """The count that each of the history's `rows` will have reached at the matching traffic."""
        rows = np.asarray(rows, dtype=int)
        return self._future(history, rows, self._factors(history)[rows], traffic)

    def traffic_until(self, history: GroupedCounts, count: np.ndarray, most: float) -> np.ndarray:
        """The traffic at which each section's expected count reaches `count`.

        NaN where it has been reached already, or would not be by a traffic of `most`.
        """
        rows, factors = np.arange(len(history)), self._factors(history)
        low, high = history.traffic[:, -1], np.full(len(history), most)
        reachable = self._future(history, rows, factors, high).mean >= count
        for _ in range(40):
            middle = (low + high) / 2
            short = self._future(history, rows, factors, middle).mean < count
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.where(reachable & (history.counts[:, -1] < count), high, np.nan)

    def _future(
        self, history: GroupedCounts, rows: np.ndarray, factors: np.ndarray, traffic: ArrayLike
    ) -> FutureCounts:
        shape, _, concentration = np.exp(self.theta[1:4])
        seen = history.traffic[rows, -1]
        rate = np.exp(-self.theta[0]) * _wear(history, self.theta)[rows]
        then, later = (
            factors * ((load * rate) ** shape)[:, None]
            for load in (seen, np.maximum(np.asarray(traffic, dtype=float), seen))
        )

        # A factor so large that no panel could have lasted must not underflow to 0 / 0.
        later = np.minimum(then, 100) + np.minimum(later - then, 100)
        then = np.minimum(then, 100)
        return FutureCounts(
            so_far=history.counts[rows, -1],
            sound=history.sound[rows],
            failing=np.maximum(concentration * np.exp(-then) * -np.expm1(then - later), 1e-200),
            lasting=concentration * np.exp(-later),
            weights=np.diff(_SLICE_EDGES),
        )

    def _factors(self, history: GroupedCounts) -> np.ndarray:
        """Each section's hazard factor, at the mean of its log in each slice of its posterior."""
        cells = _cells(history, self.theta)
        nodes, log_weights = cells.quadrature(self.theta, points=121)
        posterior = softmax(cells.values(self.theta, nodes) + log_weights, axis=1)
        before = np.cumsum(posterior, axis=1) - posterior
        below = [
            (np.clip(edge - before, 0, posterior) * nodes).sum(axis=1) for edge in _SLICE_EDGES
        ]
        points = np.diff(np.column_stack(below), axis=1) / np.diff(_SLICE_EDGES)
        return np.exp(np.exp(self.theta[2]) * points)


def _wear(data: GroupedCounts, theta: np.ndarray) -> np.ndarray:
    """The loads on the average section that do the harm of one load on each of these."""
    effects = theta[len(TERMS) :]
    if data.inputs is None or not len(effects):
        return np.ones(len(data))
    return np.exp(-np.clip((data.inputs * effects).sum(axis=1), -20, 20))


def _cells(data: GroupedCounts, theta: np.ndarray) -> Cells:
    return Cells.of(replace(data, traffic=data.traffic * _wear(data, theta)[:, None]))


def too_few_affected(data: GroupedCounts) -> str | None:
    affected = int((data.counts[:, -1] > 0).sum())
    if affected >= MIN_SECTIONS:
        return None
    return (
        f"{affected} of {len(data)} sections have any punchouts, and a law needs "
        f"{MIN_SECTIONS}. Another agency's model can serve as a `prior`."
    )


def fit_pooled(
    data: GroupedCounts,
    sites: ArrayLike,
    *,
    steady: bool = False,
    covariates: Sequence[str] = (),
    prior: GaussianPrior | None = None,
) -> PooledLaw:
    """Fit a network's sections together, with errors clustered by site.

    `steady` fits the plain baseline: the last count, plus the network's average rate.
    `covariates` names the columns of `data.inputs`.
    """
    if prior is None and (shortage := too_few_affected(data)):
        raise TooLittleDataError(shortage)

    inputs = data.inputs if covariates and data.inputs is not None else np.empty((len(data), 0))
    theta = np.r_[_STEADY if steady else _WEAK_MEAN, np.zeros(len(covariates))]
    share = (data.counts[:, -1].sum() + 0.5) / data.panels.sum()
    theta[0] = np.log(data.traffic[:, -1].mean()) - np.log(share) / np.exp(theta[1])

    mean, precision = _belief(inputs, covariates, prior)
    own = [0, 3] if steady else [0, 1, 2, 3]
    free = np.array([*own, *range(len(TERMS), len(theta))])
    penalty = precision[np.ix_(free, free)]

    # A covariate moves only its section's intercept, so the chain rule gives its slopes.
    chain = np.zeros((len(data), len(own), len(free)))
    chain[:, :, : len(own)] = np.eye(len(own))
    chain[:, 0, len(own) :] = inputs

    def derivatives(values: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The log-likelihood, each section's scores, and the Hessian by differences of those."""
        theta[free] = values
        cells, law = _cells(data, theta), theta[: len(TERMS)]
        one_point = np.zeros((len(data), 1))
        rule = (one_point, one_point) if steady else cells.quadrature(law)

        value, scores = cells.marginal(law, *rule)
        nudged = [cells.marginal(law + nudge, *rule)[1] for nudge in 1e-6 * np.eye(len(law))[own]]
        bends = (np.stack(nudged, axis=1) - scores[:, None])[:, :, own] / 1e-6
        hessian = (chain.transpose(0, 2, 1) @ bends @ chain).sum(axis=0)
        return value, np.einsum("si,sij->sj", scores[:, own], chain), (hessian + hessian.T) / 2

    def objective(values: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, scores, hessian = derivatives(values)
        pull = penalty @ (values - mean[free])
        return (
            value - (values - mean[free]) @ pull / 2,
            scores.sum(axis=0) - pull,
            hessian - penalty,
        )

    start = (mean if prior else theta)[free]
    found = maximise(objective, start, tolerance=1e-4, max_step=1.5, noise=1e-5 * len(data))
    if not found.converged:
        raise FitError("No convergence: the counts do not settle on one pooled punchout law.")
    theta[free] = found.params

    bread = found.covariance()
    covariance = np.zeros((len(theta), len(theta)))
    covariance[np.ix_(free, free)] = bread
    if prior is None:
        totals = cluster_totals(derivatives(found.params)[1], sites)
        meat = totals.T @ totals + penalty
        covariance[np.ix_(free, free)] = bread @ meat @ bread
    return PooledLaw(theta, covariance)


def _belief(
    inputs: np.ndarray, covariates: Sequence[str], prior: GaussianPrior | None
) -> tuple[np.ndarray, np.ndarray]:
    """The prior's mean and precision, and the weak ones for any term on which it is silent."""
    mean = np.r_[_WEAK_MEAN, np.zeros(len(covariates))]
    weak = np.r_[_WEAK_PRECISION, inputs.var(axis=0) / _WEAK_EFFECT**2]
    if prior is None:
        return mean, np.diag(weak)

    theirs, precision = prior.aligned([*TERMS, *covariates])
    silent = np.diag(precision) == 0
    return np.where(silent, mean, theirs), precision + np.diag(weak * silent)
