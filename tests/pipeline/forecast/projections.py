"""Stand-in models whose forecasts can be worked by hand, and a way to run the stage on them."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from scipy.special import ndtr

from pavecast.base.projection import Projection
from pavecast.base.warehouse import Warehouse
from pavecast.forecast import build, choice
from pavecast.forecast.history import last_readings
from pavecast.forecast.settings import ForecastSettings
from pavecast_contracts.model_file import Fit, ModelFile, Predictor


def straight_line(measure, rate, spread=1.0, basis="model", **details):
    """The last value plus `rate` a year from the base date, uniform within +/- `spread`."""

    def forecast(file, batch):
        last, _ = last_readings(batch, measure)
        rows = np.flatnonzero(~np.isnan(last))
        ahead = np.arange(batch.time_yr.shape[1])
        mean = last[rows, None] + rate * ahead
        projection = Projection(
            measure=measure,
            rows=rows,
            mean=mean,
            lower=mean - 0.9 * spread,
            upper=mean + 0.9 * spread,
            extrapolated=np.tile(ahead > 10, (len(rows), 1)),
            basis=basis,
            chance_above=lambda value: np.clip((mean + spread - value) / (2 * spread), 0, 1),
            **details,
        )
        return [projection]

    return forecast


def shocked(measure, own_sd, shared_sd):
    """The last value for ever, with normal errors: each section's own, and one for all."""
    whole_sd = np.hypot(own_sd, shared_sd)

    def forecast(file, batch):
        (line,) = straight_line(measure, 0, 1.645 * whole_sd / 0.9)(file, batch)
        shock_and_chances = {
            "shared_sd": np.full(line.mean.shape, shared_sd),
            "chance_above": lambda value: ndtr((line.mean - value) / whole_sd),
            "chance_given": lambda value, z: ndtr((line.mean + z * shared_sd - value) / own_sd),
        }
        return [replace(line, **shock_and_chances)]

    return forecast


def rising_chance(measure, rate, basis="model", **details):
    """An event of every section, whose chance grows by `rate` a year."""

    def forecast(file, batch):
        chance = np.minimum(rate * np.indices(batch.time_yr.shape)[1], 1)
        rows = np.arange(len(chance))
        return [Projection(measure, rows, chance, chance, chance, rows < 0, basis, **details)]

    return forecast


def run_stage(db, folder, monkeypatch, models, unvalidated=(), **settings):
    """The stage's outputs, with each named model's `forecast` replaced."""

    def entry(name):
        return SimpleNamespace(forecast=models[name], published=True, fallback="baseline")

    def file(name):
        status = "unvalidated" if name in unvalidated else "validated"
        state = Predictor(kind=name, state={})
        fit = Fit(status=status, reason="", predictor=state)
        return ModelFile(model=name, network="north", fit=fit)

    monkeypatch.setattr(choice, "get_model", entry)
    files = {name: file(name) for name in models}
    build.build_forecasts(db, files, ForecastSettings(**settings), folder)
    return Warehouse(folder, threads=1)
