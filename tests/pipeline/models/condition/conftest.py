import pandas as pd
import pytest

from pavecast.simulate.networks import true_parameters
from tests.pipeline.models.networks import (
    changed,
    fitted,
    simulated,
    trials_of,
)

CLASSES = {
    "<=25000": "aadt up to 25,000",
    "25000-50000": "aadt 25,000 to 50,000",
    ">50000": "aadt over 50,000",
}


@pytest.fixture(scope="session")
def mto():
    return simulated("mto", 1500)


@pytest.fixture(scope="session")
def small_mto(mto):
    """A quarter of the sites."""
    cut = "DELETE FROM observations WHERE draw > 0.25; DELETE FROM cycle_features WHERE draw > 0.25"
    return changed(mto, cut)


@pytest.fixture(scope="session")
def mto_models(mto):
    names = ("condition_curve", "time_to_trigger", "distress_risk")
    trials = trials_of(mto, [2019])
    return {name: fitted(mto, name, trials) for name in names}


@pytest.fixture(scope="session")
def mto_truth():
    """The true curve and life of each family, by the name that the models give it."""
    truth = true_parameters("mto")
    curves, lives = (
        pd.DataFrame(truth[name]["families"]) for name in ("condition_curve", "time_to_trigger")
    )
    both = curves.merge(lives)
    return both.set_index(both["material"] + " / " + both["aadt_class"].map(CLASSES))
