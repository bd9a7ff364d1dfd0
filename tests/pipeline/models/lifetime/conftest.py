import pytest

from tests.pipeline.models.lifetime.networks import TRUE_FORMULA, fitted, simulated


@pytest.fixture(scope="session")
def tables():
    return simulated("ltpp", 600, frailty=0.4)


@pytest.fixture(scope="session")
def true_model(tables):
    return fitted(tables, formula=TRUE_FORMULA, distribution="weibull")
