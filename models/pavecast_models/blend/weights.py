"""Weigh candidates by their errors in earlier backtests, and ease a forecast past what was seen."""

import numpy as np
from scipy.optimize import nnls

# Each backtest is one draw of how the years read, so equal weights count for this many of them.
PRIOR_BACKTESTS = 2.0
PRIOR_SERIES = 30.0  # with far fewer surfaces than this, a backtest counts for little
EASING_YR = 5.0


def blend_weights(errors: np.ndarray, backtests: int, series: int) -> np.ndarray:
    """The mixture of least squared error, shrunk towards equal weights.

    `errors` has a column for each candidate.
    """
    equal = np.full(errors.shape[1], 1 / errors.shape[1])
    if not errors.any():
        return equal

    # Least squares on the simplex, as a non-negative problem whose solution is then scaled.
    root = np.linalg.qr(errors / np.linalg.norm(errors), mode="r")
    best = nnls(np.vstack([root, np.ones(len(equal))]), np.r_[np.zeros(len(root)), 1.0])[0]
    evidence = backtests * series / (series + PRIOR_SERIES)
    trust = evidence / (evidence + PRIOR_BACKTESTS)
    return trust * best / best.sum() + (1 - trust) * equal


def eased(path: np.ndarray, plain: np.ndarray, years: np.ndarray, longest_yr: float) -> np.ndarray:
    """Past the longest horizon seen, a path's lead over the plain one stops growing.

    For straight paths, the rate then decays to the plain rate over `EASING_YR`.
    """
    beyond = np.maximum(years - longest_yr, 0)
    counted = years - beyond - EASING_YR * np.expm1(-beyond / EASING_YR)
    share = np.divide(counted, years, out=np.ones_like(counted), where=beyond > 0)
    return plain + share * (path - plain)
