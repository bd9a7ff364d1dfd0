"""A fitted chain, as its model file holds it, and its forecasts."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from pavecast.base.projection import Batch, Projection
from pavecast.models.classes.ratings import PLACE, ROW, SURFACE, TIME, class_values, ratings_of
from pavecast.models.levels.blend import pavement_types
from pavecast.models.levels.surfaces import Surfaces
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import Predictor
from pavecast_models.markov import MarkovResult
from pavecast_models.markov.shock import Shock
from pavecast_models.normal import Z_90

KIND = "markov"
ALL = "all"  # the family of every section


@dataclass(frozen=True)
class Seen:
    """What the training surveys showed, beside the chain."""

    new_chances: list[float]  # of each true class on a new surface
    saw_new_surfaces: bool
    surfaces: list[str]  # the pavement types on which the measure is rated
    longest_yr: float
    transitions: dict[str, list[list[float]]]  # the one-year matrix, by family
    left_out: dict[str, str] = field(default_factory=dict)  # default terms, and why
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ClassModel:
    """The chain's classes are the places of the measure's, counted from 0."""

    measure: Measure
    chain: MarkovResult
    shock: Shock
    seen: Seen

    def stored(self) -> Predictor:
        state = {
            name: part.dump_python(getattr(self, name), mode="json")
            for name, part in _PLAIN_PARTS.items()
        }
        return Predictor(kind=KIND, state=state | {"chain": self.chain.to_dict()})

    @classmethod
    def read(cls, predictor: Predictor) -> ClassModel:
        state = predictor.state
        parts = {name: part.validate_python(state[name]) for name, part in _PLAIN_PARTS.items()}
        return cls(**parts, chain=MarkovResult.from_dict(state["chain"]))

    def forecast(self, batch: Batch) -> list[Projection]:
        """What a survey would find: the true classes move on, and a rater then reads them."""
        origins, start = self._origins(batch)
        if origins.empty:
            return []

        rows, values = origins[ROW].to_numpy(int), class_values(self.measure)
        years = np.maximum(batch.time_yr[rows] - origins[[TIME]].to_numpy(float), 0)
        wear, outside = self._wear(origins, years)

        @cache
        def chances(shock: float | None = None) -> np.ndarray:
            """[row, date, class]"""
            shocked = wear if shock is None else wear * self.shock.factor(years, shock)
            worn = np.maximum.accumulate(shocked, axis=1).ravel()
            true = self.chain.advance(np.repeat(start, years.shape[1], axis=0), worn)
            return (true @ self.chain.rating_chances.to_numpy()).reshape(*years.shape, -1)

        def chance_above(value: float, shock: float | None = None) -> np.ndarray:
            return chances(shock)[..., values > value].sum(axis=-1)

        mean = np.clip(chances(None) @ values, *self.measure.limits)
        no_worse = chances(None).cumsum(axis=-1)
        best, worst = (values[np.argmax(no_worse >= share, axis=-1)] for share in (0.05, 0.95))
        strange = ~np.isin(pavement_types(batch.cycles)[rows], self.seen.surfaces)
        guessed = origins[PLACE].isna().to_numpy() & (not self.seen.saw_new_surfaces)

        # Where one class is nearly sure, the bounds widen to take in the mean.
        projection = Projection(
            measure=self.measure.name,
            rows=rows,
            mean=mean,
            lower=np.minimum.reduce([best, worst, mean]),
            upper=np.maximum.reduce([best, worst, mean]),
            extrapolated=(strange | guessed)[:, None]
            | outside
            | (years > self.seen.longest_yr + 0.5),
            chance_above=chance_above,
            trigger=self.measure.trigger,
            falling=self.measure.falling,
            shared_sd=np.abs((chances(Z_90) - chances(-Z_90)) @ values) / (2 * Z_90),
            chance_given=chance_above,
        )
        return [projection]

    def _origins(self, batch: Batch) -> tuple[pd.DataFrame, np.ndarray]:
        """Each cycle at its last rating, or else when new; and its true class's chances then."""
        design, surfaces = self.chain.design, Surfaces(batch, self.measure)
        parts, starts = [], [np.empty((0, len(self.measure.classes)))]

        if len(surfaces.cycle):
            ratings = ratings_of(surfaces, design.variables)
            usable = design.complete(ratings)
            current = ratings.loc[surfaces.latest[usable[surfaces.latest]], SURFACE]
            if len(ratings := ratings[usable & ratings[SURFACE].isin(current)]):
                now = self.chain.current_classes(ratings, PLACE, TIME, SURFACE)
                parts.append(ratings.loc[now.index])
                starts.append(now.to_numpy())

        is_new = np.isin(pavement_types(batch.cycles), self.seen.surfaces)
        is_new &= ~np.isnan(batch.age_yr[:, -1])
        is_new[surfaces.cycle] = False
        laid_yr = batch.time_yr[:, -1] - batch.age_yr[:, -1]
        new = batch.cycles.reindex(columns=list(design.variables)).assign(
            **{ROW: batch.cycles.index, TIME: laid_yr, PLACE: np.nan, "age_yr": 0.0}
        )
        if is_new.any() and len(new := new[is_new & design.complete(new)]):
            parts.append(new)
            starts.append(np.tile(self.seen.new_chances, (len(new), 1)))

        origins = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
        return origins, np.vstack(starts)

    def _wear(self, origins: pd.DataFrame, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The years, each stretched by the road's speed; and whether an input is out of range."""
        chain = self.chain
        if "age_yr" not in chain.design.variables:
            return years * chain.speeds(origins)[:, None], chain.design.outside(origins)[:, None]

        # Each year wears at the age at which it begins, as in the fit.
        steps = np.diff(years, prepend=0)
        aged = [
            origins.assign(age_yr=origins["age_yr"] + ahead)
            for ahead in (years - steps + np.maximum(steps - 1, 0) / 2).T
        ]
        speeds = np.column_stack([chain.speeds(frame) for frame in aged])
        outside = np.column_stack([chain.design.outside(frame) for frame in aged])
        return np.cumsum(steps * speeds, axis=1), outside


_PLAIN_PARTS: dict[str, TypeAdapter[Any]] = {
    "measure": TypeAdapter(Measure),
    "shock": TypeAdapter(Shock),
    "seen": TypeAdapter(Seen),
}
