import pytest

from tests.pipeline.models.roughness.networks import simulated


@pytest.fixture(scope="session")
def roughness_tables():
    return simulated(600)
