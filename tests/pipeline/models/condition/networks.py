"""Simulated networks, derived as the pipeline derives them, and ways to read what is fitted."""

from datetime import date

import pandas as pd

from pavecast.base.contract import FitContext
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.forecast.settings import ForecastSettings
from pavecast.history.batches import read_batches
from pavecast.history.cut import choose_cutoff, cut_inputs
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.validation import ValidationSettings
from pavecast.models.registry import get_model
from pavecast.models.run import run_model
from pavecast.simulate.networks import draw_network
from pavecast_contracts.model_file import ModelFile

VALIDATION = ValidationSettings()
DATES = [date(year, 7, 1) for year in range(2026, 2046)]


def derived(network, cutoff=None):
    db = Warehouse(threads=1)
    network.load(db)
    if cutoff:
        cut_inputs(db, cutoff)
    build_cycles(db, Rules(), VALIDATION)
    build_features(db, Rules())
    return db


def simulated(kind, sections, seed=1):
    """All the tables, those cut at the cut-off, and that date."""
    network = draw_network(kind, sections, seed)
    db = derived(network)
    cutoff = choose_cutoff(db, VALIDATION)
    return {"db": db, "earlier": derived(network, cutoff), "cutoff": cutoff}


def changed(db, sql):
    """A copy of the derived tables, altered."""
    copy = Warehouse(threads=1)
    for table in ("sections", "surveys", "sites", "cycle_features", "observations"):
        copy.put(table, db.connection.cursor().sql(f"FROM {table}").to_arrow_table())
    copy.execute(sql)
    return copy


def fitted(model, tables, prior=None, **settings):
    """The model file, as it is read back from JSON."""
    context = FitContext(
        settings=get_model(model).settings(**settings), rules=Rules(), prior=prior, **tables
    )
    return ModelFile.model_validate_json(run_model(model, context, "test").model_dump_json())


def predicted(file, **columns):
    return get_model(file.model).predict(file.fit, pd.DataFrame(columns))


def first_batch(db):
    return next(read_batches(db, DATES, ForecastSettings()))


def estimates(fit, value="estimate"):
    """A row for each family, and a column for each term."""
    rows = pd.DataFrame([parameter.model_dump() for parameter in fit.parameters])
    return rows.pivot(index="family", columns="term", values=value)


def exhibit(fit, name):
    table = fit.exhibits[name]
    return pd.DataFrame(table.rows, columns=list(table.columns)).set_index(
        next(iter(table.columns))
    )


def score(fit, metric, split="unseen_sites"):
    wanted = (metric, split, None)
    [found] = [each for each in fit.metrics if (each.metric, each.split, each.horizon_yr) == wanted]
    return found
