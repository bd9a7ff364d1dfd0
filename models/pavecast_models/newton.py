"""Newton's method for a log-likelihood with analytic derivatives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from pavecast_models.errors import FitError

# Parameters in; the value, its gradient and its Hessian out.
Objective = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]

# By term, the lowest and the highest value of its coefficient. One of the two is infinite.
Limits = Mapping[str, tuple[float, float]]
UNLIMITED = (-np.inf, np.inf)

_MAX_HALVINGS = 40


@dataclass(frozen=True)
class Maximum:
    """Where the search stopped.

    `step` is the last step that was worked out. At a true maximum it is tiny. It stays large
    along a coefficient that runs to infinity, which is how callers recognise separation.
    """

    params: np.ndarray
    value: float
    hessian: np.ndarray
    step: np.ndarray
    iterations: int
    converged: bool

    def covariance(self) -> np.ndarray:
        """The inverse of the observed information."""
        try:
            root = np.linalg.inv(np.linalg.cholesky(-self.hessian))
        except np.linalg.LinAlgError:
            raise FitError(
                "No convergence: the Hessian is not definite, so the data do not determine every "
                "parameter. Use fewer terms."
            ) from None
        return root.T @ root


def limits_array(limits: Limits, names: Sequence[str], sizes: np.ndarray) -> np.ndarray:
    """As `maximise` takes them, for parameters that are the coefficients times `sizes`."""
    return np.reshape([limits.get(name, UNLIMITED) for name in names], (-1, 2)).T * sizes


def maximise(
    objective: Objective,
    start: np.ndarray,
    *,
    tolerance: float = 1e-12,
    max_iterations: int = 100,
    max_step: float = np.inf,
    noise: float = 0.0,
    last_step: float = 0.0,
    limits: np.ndarray | None = None,
) -> Maximum:
    """Climb until the Newton decrement, a squared distance in standard errors, is below tolerance.

    No parameter moves by more than `max_step` at once, and a step is halved until the value does
    not fall. `noise` is the fall to overlook where the value is itself an approximation.
    A step smaller than `last_step` ends the climb, and the Hessian is that from before it.
    `limits` has a row of lowest values and a row of highest; no parameter may have both.
    The caller must check `converged`.
    """
    params = np.array(start, dtype=float)
    if limits is not None:
        params = np.clip(params, *limits)
    value, gradient, hessian = objective(params)
    if not _finite(value, gradient, hessian):
        raise FitError("No convergence: the likelihood is not finite at the starting values.")

    for iteration in range(max_iterations + 1):
        room = None if limits is None else limits - params
        curvature = hessian if room is None else _apart_from_held(hessian, gradient, room)
        step = _ascent(gradient, curvature, room)
        converged = bool(gradient @ step < tolerance)
        if converged or iteration == max_iterations:
            break
        if np.abs(step).max() < last_step:
            params, value, converged = params + step, value + gradient @ step / 2, True
            params = params if limits is None else np.clip(params, *limits)
            break

        floor = value - noise - 1e-13 * (1 + abs(value))
        move = step * min(1.0, max_step / np.abs(step).max())
        for _ in range(_MAX_HALVINGS):
            with np.errstate(all="ignore"):
                trial = objective(params + move)
            if _finite(*trial) and trial[0] >= floor:
                break
            move = move / 2
        else:
            break

        params = params + move
        value, gradient, hessian = trial

    # Beyond a limit the surface need not be concave.
    if room is not None and not _is_concave(hessian):
        hessian = curvature
    return Maximum(params, float(value), hessian, step, iteration, converged)


def _finite(value: float, gradient: np.ndarray, hessian: np.ndarray) -> bool:
    return bool(np.isfinite(value) and np.isfinite(gradient).all() and np.isfinite(hessian).all())


def _is_concave(hessian: np.ndarray) -> bool:
    return bool(np.linalg.eigvalsh(hessian)[-1] < 0)


def _apart_from_held(hessian: np.ndarray, gradient: np.ndarray, room: np.ndarray) -> np.ndarray:
    """Without the cross terms of each parameter that presses on its limit."""
    free = np.where(gradient < 0, room[0], room[1]) != 0
    return np.where(np.outer(free, free) | np.eye(len(free), dtype=bool), hessian, 0.0)


def _ascent(gradient: np.ndarray, hessian: np.ndarray, room: np.ndarray | None) -> np.ndarray:
    """Newton's step, turned uphill in any direction in which the surface is not concave."""
    size = np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1e-150))
    curvatures, directions = np.linalg.eigh(-hessian / np.outer(size, size))
    curvatures = np.maximum(np.abs(curvatures), 1e-14)
    step = directions @ (directions.T @ (gradient / size) / curvatures) / size
    if room is None or ((room[0] <= step) & (step <= room[1])).all():
        return step

    root = directions / np.sqrt(curvatures) / size[:, None]
    return _within(step, root @ root.T, room)


def _within(step: np.ndarray, inverse: np.ndarray, room: np.ndarray) -> np.ndarray:
    """The top of the quadratic among the steps that `room` allows.

    Its dual is a non-negative least squares problem, in the force with which each limit pushes.
    """
    limited = np.flatnonzero(np.isfinite(room).any(axis=0))
    signs = np.where(np.isfinite(room[0, limited]), 1, -1)
    edges = np.where(signs > 0, *room[:, limited])

    push = inverse[:, limited] * signs
    coupling = signs[:, None] * push[limited]
    root = np.linalg.cholesky(coupling + 1e-12 * np.diag(np.diag(coupling)))
    forces = nnls(root.T, np.linalg.solve(root, signs * (edges - step[limited])))[0]

    step = step + push @ forces
    step[limited[forces > 0]] = edges[forces > 0]
    return np.clip(step, *room)
