"""Shared frailty: the rows of a group share a normal effect on their log lives.

The effect is `spread * v`, with v standard normal, and is integrated out by adaptive Gauss-Hermite
quadrature (Liu and Pierce, 1994). The Hessian is that of Louis (1982).
"""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy import sparse

from pavecast_models.bounds import Bounds
from pavecast_models.lifetime.distributions import Distribution
from pavecast_models.lifetime.likelihood import RowLikelihood

_BLOCK_ROWS = 2048


@cache
def _rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, np.log(weights / weights.sum()) + nodes**2 / 2


def _node_count(spread_in_scales: float) -> int:
    """The wider the effect beside the scatter, the further its posterior is from normal."""
    return 5 if spread_in_scales < 0.35 else 11 if spread_in_scales < 1.3 else 15


class GroupBlock:
    """Some whole groups, with their rows side by side."""

    def __init__(
        self, groups: np.ndarray, bounds: Bounds, distribution: Distribution, weights: np.ndarray
    ) -> None:
        first = np.r_[True, groups[1:] != groups[:-1]]
        self.starts = np.flatnonzero(first)
        self.member = np.cumsum(first) - 1
        self.weights = weights
        self.likelihood = RowLikelihood(bounds, distribution)
        self.modes = np.zeros(len(self.starts))

    def totals(self, values: np.ndarray) -> np.ndarray:
        weights = self.weights if values.ndim == 1 else self.weights[:, None]
        return np.add.reduceat(values * weights, self.starts, axis=0)

    def nodes(
        self, location: np.ndarray, log_scale: float, spread: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each group's nodes for v, placed on its posterior, and their log prior weights."""
        modes = self.modes if np.isfinite(self.modes).all() else np.zeros_like(self.modes)
        below, above = np.full_like(modes, -np.inf), np.full_like(modes, np.inf)

        # The log posterior is concave. Newton's steps are kept inside what brackets its mode.
        for _ in range(60):
            terms = self.likelihood(location + (spread * modes)[self.member], log_scale)
            slope = spread * self.totals(terms.m) - modes
            precision = 1 + np.maximum(-(spread**2) * self.totals(terms.mm), 0)
            step = np.clip(slope / precision, -2, 2)
            if not (step * slope > 1e-6).any():
                break

            below, above = np.where(slope > 0, modes, below), np.where(slope < 0, modes, above)
            modes = modes + step

            # Where the curvature is slight, they could go from end to end of the bracket for ever.
            astray = np.abs(step) > 0.6 * (above - below) + 1e-6
            modes[astray] = (below[astray] + above[astray]) / 2

        self.modes = modes + step
        width = 1 / np.sqrt(precision)[:, None]
        standard, log_weights = _rule(_node_count(np.abs(spread).max() * np.exp(-log_scale)))
        nodes = self.modes[:, None] + width * standard
        return nodes, log_weights + np.log(width) - nodes**2 / 2

    def posterior(self, values: np.ndarray, log_prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each group's log-likelihood, and the posterior probability of each of its nodes."""
        joint = self.totals(values) + log_prior
        peak = joint.max(axis=1, keepdims=True)
        mass = np.exp(joint - peak)
        total = mass.sum(axis=1, keepdims=True)
        return (peak + np.log(total))[:, 0], mass / total


def group_blocks(
    groups: np.ndarray, bounds: Bounds, distribution: Distribution, weights: np.ndarray | None
) -> list[tuple[np.ndarray, GroupBlock]]:
    """The rows of each block, in the order of the groups' codes."""
    order = np.argsort(groups, kind="stable")
    ordered = groups[order]
    cuts = np.unique(np.r_[np.searchsorted(ordered, ordered[::_BLOCK_ROWS]), len(order)])
    weights = np.ones(len(order)) if weights is None else weights
    return [
        (rows, GroupBlock(groups[rows], bounds[rows], distribution, weights[rows]))
        for rows in (order[start:stop] for start, stop in pairwise(cuts))
    ]


class SharedFrailty:
    """The log-likelihood as a function of the coefficients, log(scale) and the spread.

    With late entry, a group's likelihood is divided by the chance that all its rows got that far.
    """

    def __init__(
        self,
        columns: np.ndarray,
        bounds: Bounds,
        distribution: Distribution,
        weights: np.ndarray | None,
        groups: np.ndarray,
    ) -> None:
        never, zero = np.full(len(bounds), np.inf), np.zeros(len(bounds))
        factors = [(1, Bounds(bounds.lower, bounds.upper, zero), np.arange(len(bounds)))]
        if bounds.entry.any():
            factors.append((-1, Bounds(bounds.entry, never, zero), np.flatnonzero(bounds.entry)))

        weights = np.ones(len(bounds)) if weights is None else weights
        self.parts = [
            (sign, groups[some[rows[block.starts]]], _Integral(block, columns.T[some[rows]]))
            for sign, times, some in factors
            for rows, block in group_blocks(groups[some], times[some], distribution, weights[some])
        ]
        self.first_rows = np.unique(groups, return_index=True)[1]
        self.group_scores = np.zeros((len(self.first_rows), len(columns) + 2))

    def __call__(self, params: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        total, hessian = 0.0, np.zeros((len(params), len(params)))
        self.group_scores[:] = 0
        for sign, groups, integral in self.parts:
            value, scores, curvature = integral(params)
            total += sign * value
            self.group_scores[groups] += sign * scores
            hessian += sign * curvature
        return total, self.group_scores.sum(axis=0), hessian

    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        return self.group_scores, self.first_rows


class _Integral:
    """One block's marginal log-likelihood, its groups' scores and its Hessian."""

    def __init__(self, block: GroupBlock, matrix: np.ndarray) -> None:
        self.block = block
        self.matrix = np.ascontiguousarray(matrix)

    def _adder(self, values: np.ndarray) -> sparse.csc_array:
        """A sparse matrix that adds up each group's rows at each node, weighted by `values`."""
        rows, count = values.shape
        targets = (self.block.member[:, None] * count + np.arange(count)).ravel()
        return sparse.csc_array(
            (values.ravel(), targets, np.arange(rows + 1) * count),
            shape=(len(self.block.starts) * count, rows),
        )

    def __call__(self, params: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        block, matrix = self.block, self.matrix
        location, log_scale, spread = matrix @ params[:-2], params[-2], params[-1]
        nodes, log_prior = block.nodes(location, log_scale, spread)
        v = nodes[block.member]
        terms = block.likelihood(location[:, None] + spread * v, log_scale)
        values, posterior = block.posterior(terms.value, log_prior)

        # The score if v were known, for each group and node, and its posterior mean and variance.
        adder = self._adder(terms.m * block.weights[:, None])
        known = np.empty((*nodes.shape, len(params)))
        known[..., :-2] = (adder @ matrix).reshape(*nodes.shape, -1)
        known[..., -2] = block.totals(terms.s)
        known[..., -1] = block.totals(terms.m) * nodes
        scores = np.einsum("gq,gqp->gp", posterior, known)
        known -= scores[:, None]
        known *= np.sqrt(posterior)[..., None]
        deviations = known.reshape(-1, len(params))

        # The posterior mean of the Hessian if v were known: its lower triangle.
        mass = posterior[block.member] * block.weights[:, None]
        mm, ms = mass * terms.mm, mass * terms.ms
        mm_v = mm * v
        hessian = np.zeros((len(params), len(params)))
        hessian[:-2, :-2] = (matrix.T * mm.sum(axis=1)) @ matrix
        hessian[-2] = np.r_[ms.sum(axis=1) @ matrix, np.vdot(mass, terms.ss), 0]
        hessian[-1] = np.r_[mm_v.sum(axis=1) @ matrix, np.vdot(ms, v), np.vdot(mm_v, v)]
        hessian[:-2, -2:] = hessian[-2:, :-2].T
        hessian[-2, -1] = hessian[-1, -2]
        return values.sum(), scores, hessian + deviations.T @ deviations
