"""Clustered errors where clusters are few."""

import numpy as np
import pandas as pd
import pytest

from pavecast_models import fit_cox, fit_lifetime, fit_random_effects
from pavecast_models.errors import FitWarning
from pavecast_models.sandwich import allow_for_few_clusters, clustered_covariance

FITS = {
    "lifetime": lambda rows, **more: fit_lifetime(rows, "x + noise", "life", "life", **more),
    "cox": lambda rows, **more: fit_cox(rows, "x + noise", "life", "failed", **more),
    "panel": lambda rows, **more: fit_random_effects(rows, "log(life) ~ x + noise", **more),
}


@pytest.mark.parametrize("name", FITS)
def test_two_clusters_give_a_warning_and_no_smaller_errors_than_none(name):
    random = np.random.default_rng(2)
    rows = pd.DataFrame({"section_id": np.arange(200) // 4, "x": random.normal(size=200)})
    rows["site"] = rows["section_id"] % 2
    rows = rows.assign(noise=0.7 * rows["site"], life=random.weibull(2, 200), failed=1)

    with pytest.warns(FitWarning, match="2 clusters are too few"):
        clustered = FITS[name](rows, cluster="site")
    assert (clustered.std_errors >= 0.999 * FITS[name](rows).std_errors).all()


def test_intervals_from_ten_clusters_hold_more_nearly_as_often_as_they_should():
    random = np.random.default_rng(3)
    sites, held = np.arange(100) // 10, []
    for _ in range(400):
        columns = np.column_stack([np.ones(100), random.normal(size=(10, 2))[sites]])
        response = 0.4 * random.normal(size=10)[sites] + random.normal(size=100)
        bread = np.linalg.inv(columns.T @ columns)
        estimates = bread @ columns.T @ response
        residuals = response - columns @ estimates

        sandwich = clustered_covariance(bread, columns * residuals[:, None], sites)
        widened = allow_for_few_clusters(sandwich, bread * residuals.var(), columns, sites)
        held.append([estimates[1] ** 2 < 1.96**2 * each[1, 1] for each in (sandwich, widened)])

    bare, allowed = np.mean(held, axis=0)
    assert bare < 0.82 and 0.88 < allowed < 0.97
