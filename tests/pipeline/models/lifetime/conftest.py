import pytest

from pavecast.simulate.networks import true_parameters
from tests.pipeline.models.networks import fitted, simulated, trials_of


@pytest.fixture(scope="session")
def tables():
    return simulated("ltpp", 600, frailty=0.4)


@pytest.fixture(scope="session")
def true_model(tables):
    formula = true_parameters("ltpp")["crack_initiation"]["formula"]
    trials = trials_of(tables)
    return fitted(tables, "crack_initiation", trials, formula=formula, distribution="weibull")
