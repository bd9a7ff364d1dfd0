"""The two baselines, and how a model file forecasts: by its model, or by what it falls back on."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pavecast.base.contract import AfterWork, Event, Level, Model, Training
from pavecast.base.projection import Batch, Projection
from pavecast.history.measures import read_measures
from pavecast.models import age_curve
from pavecast.models.levels import blend, fitting
from pavecast_contracts.model_file import Fit, Predictor
from pavecast_models.errors import FitError

NAMES = {
    Level: "the last value plus the average drift",
    Event: "one curve in age",
    AfterWork: "one average reset",
}


def fit_baseline(target: Level | Event, training: Training[Any]) -> Predictor:
    if isinstance(target, Event):
        return age_curve.fit_age_curve(training.db, target)

    measure = read_measures(training.db).get(target.measure)
    if measure is None:
        raise FitError(f"`{target.measure}` is not a declared measure.")
    return fitting.fit_baseline(training, measure).stored()


def baseline_forecast(baseline: Predictor, batch: Batch) -> list[Projection]:
    if baseline.kind == age_curve.KIND:
        return age_curve.forecast(baseline, batch)
    return blend.Blend.read(baseline).forecast(batch)


def project(model: Model[Any], fit: Fit, batch: Batch) -> list[Projection]:
    """A fit's finite projections.

    Its baseline serves while it is not validated, and wherever it lacks an input.
    """
    if fit.predictor is None or fit.status not in ("validated", "unvalidated"):
        return []

    own = []
    if fit.status == "validated" or fit.baseline is None:
        own = _finite(model.forecast(fit.predictor, batch))

    rest = np.arange(len(batch.cycles))
    for projection in own:
        rest = np.setdiff1d(rest, projection.rows)
    if fit.baseline is None or not len(rest):
        return own
    if fit.status == "validated" and fit.baseline.kind == "cox":
        return own  # in format 1, that curve stood in only for an unvalidated fit

    if fit.baseline.kind in (age_curve.KIND, blend.KIND):
        plain = baseline_forecast(fit.baseline, batch.take(rest))
    else:
        # A model's own plain state need name only what differs from its full one.
        state = fit.predictor.state | fit.baseline.state
        plain = model.forecast(Predictor(kind=fit.baseline.kind, state=state), batch.take(rest))
    return own + [replace(each, rows=rest[each.rows], basis="baseline") for each in _finite(plain)]


def _finite(projections: list[Projection]) -> list[Projection]:
    kept = [
        each.only(np.isfinite(each.mean + each.lower + each.upper).all(axis=1))
        for each in projections
    ]
    return [each for each in kept if len(each.rows)]
