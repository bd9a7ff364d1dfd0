"""Simulated networks for crack_cox and crack_progression, derived as the pipeline derives them."""

from functools import cache

from pavecast.base.contract import FitContext
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.forecast.settings import ForecastSettings
from pavecast.history.batches import read_batches
from pavecast.history.calendar import forecast_dates
from pavecast.history.cut import choose_cutoff, cut_inputs
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.validation import ValidationSettings
from pavecast.models.registry import get_model
from pavecast.models.run import run_model
from pavecast.simulate.networks import draw_network
from pavecast_contracts.model_file import ModelFile


def derive(db):
    build_cycles(db, Rules(), ValidationSettings())
    build_features(db, Rules())
    return db


@cache
def washington(sections, seed=1):
    """The tables of a WSDOT-like network, those cut at its cut-off, and that date."""
    network = draw_network("wsdot", sections, seed)
    db, earlier = Warehouse(threads=1), Warehouse(threads=1)
    network.load(db)
    network.load(earlier)

    cutoff = choose_cutoff(db, ValidationSettings())
    cut_inputs(earlier, cutoff)
    return {"db": derive(db), "earlier": derive(earlier), "cutoff": cutoff}


def altered(db, *statements):
    """A copy of the derived tables, changed by some SQL."""
    copy = Warehouse(threads=1)
    for table in ("sections", "cycle_features", "observations", "lifetimes", "annual_traffic"):
        copy.put(table, db.frame(f"FROM {table}"))
    for statement in statements:
        copy.execute(statement)
    return copy


def fitted(model, context, **settings):
    """The model's file, as read back from JSON."""
    context = FitContext(settings=get_model(model).settings(**settings), rules=Rules(), **context)
    file = run_model(model, context, "test", simulated=True)
    return ModelFile.model_validate_json(file.model_dump_json())


def estimates(fit):
    return {each.term: (each.estimate, each.std_error) for each in fit.parameters}


def score(fit, metric, split="unseen_sites"):
    key = (metric, split, None)
    return next(each for each in fit.metrics if (each.metric, each.split, each.horizon_yr) == key)


def current_cycles(db):
    return next(read_batches(db, forecast_dates(db, 10), ForecastSettings()))


def with_status(file, status):
    return file.model_copy(update={"fit": file.fit.model_copy(update={"status": status})})
