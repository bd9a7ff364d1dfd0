"""Simulated networks, derived as the pipeline derives them, for the roughness models."""

from pavecast.base.contract import FitContext
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history.cut import choose_cutoff, cut_inputs
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.split import split_sites
from pavecast.history.validation import ValidationSettings
from pavecast.models.registry import get_model
from pavecast.models.run import run_model
from pavecast.simulate.networks import draw_network

VALIDATION = ValidationSettings()


def derived(network, change=None, cutoff=None):
    """`change` is SQL that alters the input tables first; it may read `sites`."""
    db = Warehouse(threads=1)
    network.load(db)
    if change:
        split_sites(db, VALIDATION)
        db.execute(change)
    if cutoff:
        cut_inputs(db, cutoff)
    build_cycles(db, Rules(), VALIDATION)
    build_features(db, Rules())
    return db


def simulated(sections, seed=1, change=None):
    """The tables of an LTPP-like network, those cut at its cut-off, and that date."""
    network = draw_network("ltpp", sections, seed)
    db = derived(network, change)
    cutoff = choose_cutoff(db, VALIDATION)
    return {"db": db, "earlier": derived(network, change, cutoff), "cutoff": cutoff}


def fitted(model, tables, prior=None, **settings):
    context = FitContext(
        settings=get_model(model).settings(**settings), rules=Rules(), prior=prior, **tables
    )
    return run_model(model, context, "test", simulated=True)


def score(fit, metric, split="unseen_sites"):
    [found] = [
        each
        for each in fit.metrics
        if (each.metric, each.split, each.horizon_yr) == (metric, split, None)
    ]
    return found
