"""Simulated networks, derived as the pipeline derives them, and models fitted to them."""

import tempfile
from pathlib import Path

from pavecast.backtest.referee import referee
from pavecast.backtest.trials import write_trials
from pavecast.base.contract import Training
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history.batches import read_batches
from pavecast.history.calendar import forecast_dates
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.split import split_sites
from pavecast.history.validation import ValidationSettings
from pavecast.models.registry import get_model
from pavecast.models.run import run_model
from pavecast.simulate.networks import draw_network
from pavecast.simulate.settings import SimulationSettings

_SCRATCH = tempfile.TemporaryDirectory()


def derive(db):
    build_cycles(db, Rules(), ValidationSettings())
    build_features(db, Rules())
    return db


def simulated(layout, sections, seed=1, change=None, **settings):
    """`change` is SQL that alters the input tables first; it may read `sites`."""
    db = Warehouse(threads=1)
    draw_network(layout, sections, seed, SimulationSettings(**settings)).load(db)
    if change:
        split_sites(db, ValidationSettings())
        db.execute(change)
    return derive(db)


def changed(db, sql):
    """A copy of a network whose derived tables are altered, and not derived again."""
    copy = Warehouse(threads=1)
    for (table,) in db.execute(
        "SELECT table_name FROM duckdb_tables() WHERE NOT temporary"
    ).fetchall():
        copy.put(table, db.connection.cursor().table(table).to_arrow_table())
    copy.execute(sql)
    return copy


def trials_of(db, cutoff_years=()):
    """Unseen sites, and these cut-offs."""
    folder = Path(tempfile.mkdtemp(dir=_SCRATCH.name))
    return write_trials(db, Rules(), ValidationSettings(cutoff_years=list(cutoff_years)), folder)


def fitted(db, model, trials=None, prior=None, rules=None, **settings):
    """A model file, after any models that it needs. Without `trials` it is not scored."""
    states, records = {}, {}
    for name in (*get_model(model).needs, model):
        own = get_model(name).settings(**(settings if name == model else {}))
        source = prior if name == model else None
        own = own.model_copy(update={"prior": "prior.json"}) if source else own
        training = Training(db, own, rules or Rules(), prior=source, needed=dict(states))
        if trials:
            records[name] = referee(name, training, trials, dict(records))
        file = run_model(name, training, "test", True, records.get(name))
        if file.fit.predictor:
            states[name] = file.fit.predictor
    return file


def current_batch(db, horizon_yr=20):
    [batch] = read_batches(db, forecast_dates(db, horizon_yr), 2.0)
    return batch


def estimates(fit):
    return {each.term: (each.estimate, each.std_error) for each in fit.parameters}


def score(fit, metric, split="unseen_sites"):
    [found] = [
        each
        for each in fit.metrics
        if (each.metric, each.split, each.horizon_yr) == (metric, split, None)
    ]
    return found
