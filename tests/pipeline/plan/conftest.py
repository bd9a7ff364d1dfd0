from dataclasses import dataclass
from unittest.mock import patch

import pytest

from benchmarks.programme_truth import TREATMENTS
from benchmarks.treated_network import treated_network
from pavecast.forecast.settings import ForecastSettings
from pavecast.plan.build import build_programme, read_brief
from pavecast.plan.settings import ProgrammeSettings, TreatmentSettings
from pavecast_models.programme import rounding
from tests.pipeline.models.networks import fitted, trials_of


@dataclass
class Network:
    db: object
    roads: object
    models: dict

    def plan(self, treatments=None, search=False, db=None, folder=None, **programme):
        """Its views, as frames."""
        programme = ProgrammeSettings(**{"budget": 2e6, "years": 5} | programme)
        treatments = {name: TreatmentSettings(**each) for name, each in (treatments or {}).items()}
        brief = read_brief(programme, treatments or TREATMENTS, lambda name: folder / name)
        with patch.object(rounding, "CORE_OPTIONS", 30):  # the integer programme has its own tests
            tables = build_programme(db or self.db, self.models, ForecastSettings(), brief, search)
        return {name: table.to_pandas() for name, table in tables.items()}


@pytest.fixture(scope="session")
def network():
    db, roads = treated_network(400, seed=0)
    effects = fitted(db, "iri_m_km_effects", trials_of(db, [2016]))
    return Network(db, roads, {"iri_growth": fitted(db, "iri_growth"), effects.model: effects})
