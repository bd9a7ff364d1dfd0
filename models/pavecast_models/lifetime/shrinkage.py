"""Ridge shrinkage, written as a prior."""

from collections.abc import Collection, Sequence

import numpy as np

from pavecast_models.prior import LEVEL, GaussianPrior


def ridge_prior(
    matrix: np.ndarray, terms: Sequence[str], penalty: float, exempt: Collection[str] = ()
) -> GaussianPrior | None:
    """The prior that costs penalty / 2 times each squared effect of one standard deviation."""
    shrunk = [index for index, term in enumerate(terms) if term != LEVEL and term not in exempt]
    if not penalty or not shrunk:
        return None

    variances = np.array([matrix[:, index].var() for index in shrunk])
    variances[variances < 1e-20] = 1.0  # a constant column stays at zero whatever its size
    names = tuple(terms[index] for index in shrunk)
    return GaussianPrior(names, np.zeros(len(shrunk)), np.diag(1 / (penalty * variances)))
