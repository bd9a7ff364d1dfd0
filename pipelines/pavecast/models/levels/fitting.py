"""Fit a blend: each candidate, then their weights from backtests inside the training years."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.contract import Training
from pavecast.base.projection import interpolated
from pavecast.base.warehouse import Warehouse
from pavecast.history.batches import Histories, sampled_histories
from pavecast.history.measures import read_measures
from pavecast.history.split import last_draw
from pavecast.models.levels.blend import (
    BASELINE,
    DIRECT,
    KIND,
    STRUCTURAL,
    Blend,
    Forecast,
    Typical,
    pavement_types,
)
from pavecast.models.levels.surfaces import ROAD_INPUTS, Surfaces, numbers, to_wear
from pavecast.models.surveys import Surveys
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import Fit, Predictor
from pavecast_models.blend.direct import Past, fit_direct
from pavecast_models.blend.spread import Situation, fit_spread
from pavecast_models.blend.wear import MOST_PAIRS, Pairs
from pavecast_models.blend.weights import blend_weights
from pavecast_models.errors import FitError, TooLittleDataError

FIT_SURVEYS = 200_000  # whole sites, in their seeded order, up to about this many
QUICK_PAIRS = 30_000  # for the baseline, and for the fits of the inner backtests
INNER_CUTS = (0.45, 0.75)  # the shares of the surveys that the inner backtests know
INNER_YEARS, INNER_CYCLES = 6, 4_000
REACH = "reach"  # the blend's error, as a multiple of its interval's width on that side
YOUNG_YR, MIN_YOUNG = 3.0, 5

# Where no young surface was surveyed. Any other measure is taken to start from its best.
WEAR_WHEN_NEW = {"iri_m_km": 1.0, "rut_mm": 2.0, "psr": 0.8}

RATED_SHARE = 0.2  # of a pavement type's cycles, against the type that is rated most


@dataclass(frozen=True)
class Structural:
    """A measure's own model of how it wears, as one candidate of its blend."""

    # The last argument is true in an inner backtest, where a quicker fit will do.
    fit: Callable[[Surveys, Training[Any], bool], Predictor]
    forecast: Forecast
    describe: Callable[[Predictor, Training[Any], str | None], Fit]

    # Where the user set one of these, its refusal is the model's. Otherwise the rest go on.
    settings: tuple[str, ...] = ("prior",)

    # Its forecast as a candidate, where that differs.
    candidate: Forecast | None = None

    @property
    def in_blend(self) -> Forecast:
        return self.candidate or self.forecast


def structural_part(predictor: Predictor | None) -> Predictor | None:
    """A blend's structural candidate. Any other predictor is one already."""
    return Blend.read(predictor).structural if predictor and predictor.kind == KIND else predictor


def read_sample(db: Warehouse, measure: str, most: int | None = None) -> Histories:
    """Whole sites, with about `most` surveys of a measure: by default, `FIT_SURVEYS`."""
    return sampled_histories(db, last_draw(db, most or FIT_SURVEYS, measure))


def fit_baseline(training: Training[Any], measure: Measure) -> Blend:
    """The last value plus the average drift."""
    histories = read_sample(training.db, measure.name)
    return _candidates(histories, measure, None, training.seed, QUICK_PAIRS)


def fit_quick_blend(histories: Histories, measure: Measure, seed: int) -> Blend:
    """The direct regression on the measure alone. A baseline keeps its last survey's noise."""
    blend = _candidates(histories, measure, [], seed, QUICK_PAIRS)
    return replace(blend, weights={DIRECT: 1.0, BASELINE: 0.0}) if blend.direct else blend


def fit_blend(training: Training[Any], measure: Measure, structural: Structural | None) -> Blend:
    histories = read_sample(training.db, measure.name)
    others = [
        other
        for name, other in read_measures(training.db).items()
        if name != measure.name and histories.observations[name].notna().any()
    ]
    if prior := training.prior:
        fit = prior.fit.model_copy(update={"predictor": structural_part(prior.fit.predictor)})
        training = replace(training, prior=prior.model_copy(update={"fit": fit}))

    def fitted(known: Histories, inner: bool) -> Blend:
        blend = _candidates(
            known, measure, others, training.seed, QUICK_PAIRS if inner else MOST_PAIRS
        )
        if structural is None:
            return blend
        try:
            own = structural.fit(Surveys.of(known, measure.name), training, inner)
        except FitError as error:
            is_asked_for = any(getattr(training.settings, key, None) for key in structural.settings)
            if is_asked_for and not inner and not isinstance(error, TooLittleDataError):
                raise
            return replace(blend, notes=[*blend.notes, f"It has no structural candidate. {error}"])
        return replace(blend, structural=own, weights={STRUCTURAL: 1.0} | blend.weights)

    blend = fitted(histories, inner=False)
    backtests, surfaces = [], Surfaces(histories, measure)
    for cut_yr in _inner_cuts(surfaces):
        with suppress(FitError):
            earlier = fitted(histories.until(np.full(len(histories.cycles), cut_yr)), inner=True)
            backtests.append(_errors(earlier, structural, histories, surfaces, cut_yr))
    return _weighted(blend, backtests)


def _candidates(
    histories: Histories, measure: Measure, others: list[Measure] | None, seed: int, most_pairs: int
) -> Blend:
    """The baseline and, given `others`, the direct regression; with the spread of their errors."""
    surfaces = Surfaces(histories, measure)
    wear, typical = surfaces.wear, _typical(surfaces, with_ranges=others is not None)
    pairs = Pairs.of(wear, seed, most_pairs)
    past = Past.of(wear, typical.drift, typical.step, typical.wear)

    mean = wear.values[pairs.origin] + typical.drift * pairs.years
    weights, direct, notes = {BASELINE: 1.0}, None, []
    if others is not None:
        try:
            direct, unseen = fit_direct(wear, past, surfaces.inputs(others, typical.drift), pairs)
            mean, weights = (2 * unseen + mean) / 3, {DIRECT: 1.0} | weights
        except TooLittleDataError as error:
            notes.append(f"It has no direct regression. {error}")

    surveys = wear.position[pairs.origin] + 1.0
    at = Situation(np.maximum(mean, 0), pairs.years, past.volatility[pairs.origin], surveys)
    series = int(np.count_nonzero(wear.lengths > 1))
    spread = fit_spread(wear.values[pairs.target] - at.mean, at, pairs, series, typical.drift)
    return Blend(measure, others or [], typical, weights, spread, direct, notes=notes)


def _typical(surfaces: Surfaces, with_ranges: bool) -> Typical:
    wear, cycles = surfaces.wear, surfaces.source.cycles
    drift = max(wear.drift(), 0.0)
    steps = np.abs(wear.change - drift * wear.gap_yr)[wear.position > 0]

    firsts = np.flatnonzero(np.diff(surfaces.cycle, prepend=-1))
    young = firsts[surfaces.age_yr[firsts] <= YOUNG_YR]
    if saw_new := len(young) >= MIN_YOUNG:
        when_new = wear.values[young] - drift * surfaces.age_yr[young]
        new_wear, new_sd = max(float(when_new.mean()), 0.0), float(when_new.std())
    else:
        soundest = float(np.quantile(wear.values, 0.02))
        new_wear = min(soundest, WEAR_WHEN_NEW.get(surfaces.measure.name, 0.0))
        new_sd = float(np.median(wear.values) - new_wear) / 2

    rated = np.isin(np.arange(len(cycles)), surfaces.cycle)
    inputs = {name: numbers(cycles, name)[rated] for name in ROAD_INPUTS if with_ranges}
    known = {name: values[~np.isnan(values)] for name, values in inputs.items()}
    return Typical(
        drift=drift,
        step=max(float(steps.mean()), 1e-9),
        wear=max(float(wear.values.mean()), 1e-9),
        new_wear=new_wear,
        new_sd=new_sd,
        saw_new_surfaces=saw_new,
        most_wear=float(wear.values.max()),
        surfaces=rated_types(surfaces),
        ranges={name: (each.min(), each.max()) for name, each in known.items() if len(each)},
    )


def rated_types(surfaces: Surfaces) -> list[str]:
    """The pavement types on which a measure is rated."""
    cycles = surfaces.source.cycles
    rated = np.isin(np.arange(len(cycles)), surfaces.cycle)
    seen = cycles["surveys"].to_numpy() > 0
    shares = pd.Series(rated[seen]).groupby(pavement_types(cycles)[seen]).mean()
    return list(shares.index[shares >= RATED_SHARE * shares.max()])


def _inner_cuts(surfaces: Surfaces) -> list[float]:
    """Times that end a survey year, each with two such years before it and one after."""
    wear = surfaces.wear
    years = np.unique(wear.years)
    if len(years) < 3:
        return []
    chosen = np.clip(np.quantile(wear.years, INNER_CUTS, method="lower"), years[1], years[-2])
    return [float(wear.time_yr[wear.years <= year].max()) for year in np.unique(chosen)]


def _errors(
    earlier: Blend,
    structural: Structural | None,
    histories: Histories,
    surfaces: Surfaces,
    cut_yr: float,
) -> pd.DataFrame:
    """Each candidate's error on the surveys after a cut, by the cycle's row; and `REACH`."""
    measure = earlier.measure
    time_yr, known = surfaces.wear.time_yr, surfaces.wear.time_yr <= cut_yr
    origins = np.flatnonzero(known[:-1] & ~known[1:] & (surfaces.wear.position[1:] > 0))
    origins = origins[:: len(origins) // INNER_CYCLES + 1]

    followed = histories.take(surfaces.cycle[origins])
    later = followed.after(time_yr[origins], [measure.name], INNER_YEARS)
    later = later[later["left_in_place"]]
    if later.empty:
        raise TooLittleDataError("No surface was surveyed on both sides of the cut.")

    batch = followed.onward_from(time_yr[origins], INNER_YEARS)
    paths = earlier.paths(batch, structural.in_blend if structural else None)
    row, ahead = later["row"].to_numpy(), later["ahead"].to_numpy()
    found = to_wear(measure, later[measure.name].to_numpy(float))
    errors = {name: interpolated(wear, row, ahead) - found for name, wear in paths.wear.items()}

    outlook = earlier.outlook(paths)
    mean, below, above = (
        interpolated(each, row, ahead) for each in (outlook.mean, outlook.below, outlook.above)
    )
    errors[REACH] = np.abs(found - mean) / np.maximum(np.where(found < mean, below, above), 1e-12)
    return pd.DataFrame(errors, index=surfaces.cycle[origins][row])


def _weighted(blend: Blend, backtests: list[pd.DataFrame]) -> Blend:
    """A candidate that no backtest could try keeps an equal share."""
    weights = dict.fromkeys(blend.weights, 1 / len(blend.weights))
    if not backtests:
        return replace(blend, weights=weights)

    errors = pd.concat(backtests).filter(list(weights)).dropna(axis=1, how="all").dropna()
    shares = blend_weights(errors.to_numpy(), len(backtests), errors.index.nunique())
    weights |= dict(zip(errors, (shares * len(shares) / len(weights)).tolist(), strict=True))
    evidence = {str(name): float(np.sqrt(np.mean(each**2))) for name, each in errors.items()}
    spread = blend.spread.widened([each[REACH].to_numpy() for each in backtests])
    return replace(blend, weights=weights, spread=spread, evidence=evidence)
