"""A fitted blend, as its model file holds it, and its forecasts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from pavecast.base.projection import Batch, Projection, gathered
from pavecast.models.levels.surfaces import Surfaces, from_wear, to_wear
from pavecast.models.pavement_types import can_show
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import Predictor
from pavecast_models.blend.direct import Direct, Past
from pavecast_models.blend.spread import Outlook, Situation, Spread
from pavecast_models.blend.weights import eased

KIND = "blend"
STRUCTURAL, DIRECT, BASELINE = "structural", "direct", "baseline"
UNSTATED = "unstated"

Forecast = Callable[[Predictor, Batch], list[Projection]]


@dataclass(frozen=True)
class Typical:
    """What the training surveys showed, in wear."""

    drift: float  # a year; never negative
    step: float  # the usual size of a change between surveys
    wear: float  # the mean
    new_wear: float
    new_sd: float
    saw_new_surfaces: bool
    most_wear: float
    surfaces: list[str]  # the pavement types on which the measure is rated
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)  # of the road's inputs

    def rates(self, cycles: pd.DataFrame) -> np.ndarray:
        """Whether the measure is rated on each cycle's type. An unstated one may be asphalt."""
        types = pavement_types(cycles)
        return np.isin(types, self.surfaces) | ((types == UNSTATED) & ("asphalt" in self.surfaces))


@dataclass(frozen=True)
class Paths:
    """Each candidate's wear for some of a batch's rows, and what is known where they start."""

    rows: np.ndarray
    years: np.ndarray
    wear: dict[str, np.ndarray]
    least: np.ndarray  # no forecast is better than both the last survey and its history
    volatility: np.ndarray
    surveys: np.ndarray


@dataclass(frozen=True)
class Blend:
    """With the baseline as its one candidate, it is the baseline of every level."""

    measure: Measure
    others: list[Measure]
    typical: Typical
    weights: dict[str, float]
    spread: Spread
    direct: Direct | None = None
    structural: Predictor | None = None
    evidence: dict[str, float] = field(default_factory=dict)  # RMSEs in the earlier backtests
    notes: list[str] = field(default_factory=list)

    def stored(self) -> Predictor:
        state = {
            name: part.dump_python(getattr(self, name), mode="json")
            for name, part in _PLAIN_PARTS.items()
        }
        state |= {"spread": self.spread.to_dict(), "direct": self.direct and self.direct.to_dict()}
        return Predictor(kind=KIND, state=state)

    @classmethod
    def read(cls, predictor: Predictor) -> Blend:
        state = predictor.state
        parts = {name: part.validate_python(state[name]) for name, part in _PLAIN_PARTS.items()}
        direct = Direct.from_dict(state["direct"]) if state["direct"] else None
        return cls(**parts, spread=Spread.from_dict(state["spread"]), direct=direct)

    def paths(self, batch: Batch, structural: Forecast | None) -> Paths:
        """Each cycle from its last survey; one that has none, from a new surface's usual wear."""
        surfaces, typical = Surfaces(batch, self.measure), self.typical
        wear, latest = surfaces.wear, surfaces.latest
        past = Past.of(wear, typical.drift, typical.step, typical.wear)

        unsurveyed = ~np.isnan(batch.age_yr[:, 0]) & typical.rates(batch.cycles)
        unsurveyed &= can_show(batch.cycles, self.measure.name)
        unsurveyed[surfaces.cycle] = False
        rows = np.r_[surfaces.cycle[latest], np.flatnonzero(unsurveyed)]

        def column(values: np.ndarray, when_new: float) -> np.ndarray:
            return np.r_[values, np.full(unsurveyed.sum(), when_new)][:, None]

        since = batch.time_yr[surfaces.cycle[latest]] - wear.time_yr[latest, None]
        years = np.maximum(np.vstack([since, batch.age_yr[unsurveyed]]), 0)
        found = {BASELINE: column(wear.values[latest], typical.new_wear) + typical.drift * years}
        if self.direct:
            inputs = surfaces.inputs(self.others, typical.drift)
            start, rate = self.direct.start_and_rate(wear, past, inputs, latest)
            found[DIRECT] = column(start, typical.new_wear) + column(rate, typical.drift) * years
        if self.structural and structural:
            own = gathered(structural(self.structural, batch), self.measure.name, "mean", batch)
            values = to_wear(self.measure, own)
            # Where no new surface was seen, a curve's start is a guess from worn ones.
            values[unsurveyed & (not typical.saw_new_surfaces)] = np.nan
            found[STRUCTURAL] = values[rows]

        least = column(np.minimum(wear.values, np.minimum(past.recent, past.long))[latest], 0.0)
        surveys = column(wear.position[latest] + 1.0, 0.0)
        return Paths(rows, years, found, least, column(past.volatility[latest], 0.0), surveys)

    def mixed(self, paths: Paths) -> np.ndarray:
        """A candidate that has no forecast for a row leaves its weight to the others."""
        total, weight = np.zeros(paths.years.shape), np.zeros((len(paths.rows), 1))
        for name, wear in paths.wear.items():
            known = np.isfinite(wear).all(axis=1, keepdims=True)
            total += self.weights[name] * np.where(known, wear, 0)
            weight += self.weights[name] * known

        mean = eased(total / weight, paths.wear[BASELINE], paths.years, self.spread.longest_yr)
        return np.minimum(np.maximum.accumulate(np.maximum(mean, paths.least), axis=1), self.worst)

    @property
    def worst(self) -> float:
        return abs(self.measure.worst - self.measure.best)

    def outlook(self, paths: Paths) -> Outlook:
        at = Situation(self.mixed(paths), paths.years, paths.volatility, paths.surveys)
        return self.spread.outlook(at, self.worst, self.typical.new_sd * (paths.surveys == 0))

    def forecast(self, batch: Batch, structural: Forecast | None = None) -> list[Projection]:
        paths, measure = self.paths(batch, structural), self.measure
        if not len(paths.rows):
            return []

        outlook = self.outlook(paths)

        def chance_above(value: float, shock: float | None = None) -> np.ndarray:
            worn = outlook.chance_above(float(to_wear(measure, value)), shock)
            return 1 - worn if measure.falling else worn

        bounds = from_wear(measure, outlook.lower), from_wear(measure, outlook.upper)
        projection = Projection(
            measure=measure.name,
            rows=paths.rows,
            mean=from_wear(measure, outlook.mean),
            lower=np.minimum(*bounds),
            upper=np.maximum(*bounds),
            extrapolated=self._unlike_the_training(batch, paths, outlook.mean),
            basis="baseline" if self.weights[BASELINE] > 0.5 else "model",
            chance_above=chance_above,
            trigger=measure.trigger,
            falling=measure.falling,
            shared_sd=outlook.shared_sd,
            chance_given=chance_above,
        )
        return [projection]

    def _unlike_the_training(self, batch: Batch, paths: Paths, mean: np.ndarray) -> np.ndarray:
        typical = self.typical
        strange = ~typical.rates(batch.cycles) & batch.cycles["pavement_type"].notna().to_numpy()
        for name, (low, high) in typical.ranges.items():
            if name in batch.cycles:
                values = batch.cycles[name].to_numpy(float, na_value=np.nan)
                strange |= (values < low) | (values > high)

        guessed = (paths.surveys == 0) & (not typical.saw_new_surfaces)
        beyond = (paths.years > self.spread.longest_yr + 0.5) | (mean > typical.most_wear)
        return strange[paths.rows, None] | guessed | beyond


def pavement_types(cycles: pd.DataFrame) -> np.ndarray:
    return cycles["pavement_type"].astype(object).fillna(UNSTATED).to_numpy()


_PLAIN_PARTS: dict[str, TypeAdapter[Any]] = {
    "measure": TypeAdapter(Measure),
    "others": TypeAdapter(list[Measure]),
    "typical": TypeAdapter(Typical),
    "weights": TypeAdapter(dict[str, float]),
    "structural": TypeAdapter(Predictor | None),
    "evidence": TypeAdapter(dict[str, float]),
    "notes": TypeAdapter(list[str]),
}
