"""Simulated networks, derived as the pipeline derives them, for the lifetime models."""

from pavecast.base.contract import FitContext
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.validation import ValidationSettings
from pavecast.models.registry import get_model
from pavecast.models.run import run_model
from pavecast.simulate.networks import draw_network
from pavecast.simulate.settings import SimulationSettings

TRUE_FORMULA = "asphalt_mm + is_overlay + log(annual_esal) + freeze_thaw_cycles"


def simulated(layout, sections, seed=1, **settings):
    db = Warehouse(threads=1)
    draw_network(layout, sections, seed, SimulationSettings(**settings)).load(db)
    build_cycles(db, Rules(), ValidationSettings())
    build_features(db, Rules())
    return db


def fitted(db, model="crack_initiation", prior=None, rules=None, **settings):
    settings = get_model(model).settings(**settings)
    context = FitContext(db=db, settings=settings, rules=rules or Rules(), prior=prior)
    return run_model(model, context, "test", simulated=True)


def estimates(fit):
    return {each.term: (each.estimate, each.std_error) for each in fit.parameters}


def score(fit, metric, split="unseen_sites"):
    [found] = [each for each in fit.metrics if (each.metric, each.split) == (metric, split)]
    return found
