"""A measure's fitted effects, as their model file holds them, and their forecasts."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, Projection
from pavecast.history.work_done import NEXT_MM, NEXT_TYPE, NEXT_YR
from pavecast.models.levels.blend import Blend, pavement_types
from pavecast.models.levels.surfaces import from_wear, to_wear
from pavecast.models.pavement_types import is_concrete
from pavecast_contracts.model_file import Predictor
from pavecast_models.effects.effect import Effect
from pavecast_models.effects.laws import LEAD_YR, Relief

KIND = "effects"
RENEWALS = ("construction", "overlay")
THICKNESS = "log_thickness"


def road_inputs(cycles: pd.DataFrame) -> dict[str, np.ndarray]:
    """What is known of each old surface, beside its wear."""
    return {
        "log_esal": np.log(cycles["annual_esal"].to_numpy(float, na_value=np.nan) + 1000),
        "log_aadt": np.log(cycles["aadt"].to_numpy(float, na_value=np.nan) + 10),
        "composite": 1.0 * (pavement_types(cycles) == "composite"),
        "concrete": 1.0 * is_concrete(cycles),
    }


def log_thickness(thickness_mm: np.ndarray | float) -> np.ndarray:
    return np.log(np.asarray(thickness_mm) + 25)


def work_inputs(cycles: pd.DataFrame) -> dict[str, np.ndarray]:
    thickness_mm = cycles[NEXT_MM].to_numpy(float, na_value=np.nan)
    return road_inputs(cycles) | {THICKNESS: log_thickness(thickness_mm)}


def wear_before(untreated: Blend, batch: Batch) -> np.ndarray:
    """What the survey of the work's year would have found without it. NaN where none can say."""
    time_yr = batch.cycles[NEXT_YR].to_numpy(float)[:, None] + LEAD_YR
    age_yr = batch.age_yr[:, :1] + time_yr - batch.time_yr[:, :1]
    paths = untreated.paths(replace(batch, time_yr=time_yr, age_yr=age_yr), None)

    before = np.full(len(batch.cycles), np.nan)
    before[paths.rows] = untreated.mixed(paths)[:, 0]
    return before


@dataclass(frozen=True)
class Effects:
    untreated: Blend  # forecasts the old surface
    kinds: dict[str, Effect]  # by `work_type`
    averages: dict[str, Effect]  # the same, whatever the road and its wear before

    def stored(self) -> Predictor:
        state = {
            name: {kind: effect.to_dict() for kind, effect in effects.items()}
            for name, effects in (("kinds", self.kinds), ("averages", self.averages))
        }
        return Predictor(kind=KIND, state=state | {"untreated": self.untreated.stored().state})

    @classmethod
    def read(cls, predictor: Predictor) -> Effects:
        kinds, averages = (
            {kind: Effect.from_dict(effect) for kind, effect in predictor.state[name].items()}
            for name in ("kinds", "averages")
        )
        untreated = Predictor(kind="blend", state=predictor.state["untreated"])
        return cls(Blend.read(untreated), kinds, averages)

    def forecast(self, batch: Batch) -> list[Projection]:
        """Of the cycles whose next work is of a kind that was seen, from that work's date on."""
        if NEXT_TYPE not in batch.cycles:
            return []

        before, projections = wear_before(self.untreated, batch), []
        for kind, effect in self.kinds.items():
            rows = np.flatnonzero(batch.cycles[NEXT_TYPE].isin([kind]) & np.isfinite(before))
            if len(rows):
                after = self._after(effect, batch.take(rows), before[rows])
                projections.append(replace(after, rows=rows))
        return projections

    def _after(self, effect: Effect, batch: Batch, before: np.ndarray) -> Projection:
        measure, worst = self.untreated.measure, self.untreated.worst
        law = effect.law.for_roads(work_inputs(batch.cycles), len(before))
        years = np.maximum(batch.time_yr - batch.cycles[NEXT_YR].to_numpy(float)[:, None], 0)
        if isinstance(law, Relief):
            [old] = self.untreated.forecast(batch)
            old = old.only(np.ones(len(before), dtype=bool))
            order = np.argsort(old.rows)
            relief = law.gain_at(before)[:, None] * law.shape(years)
            mean, *ends = (
                to_wear(measure, each[order]) - relief for each in (old.mean, old.lower, old.upper)
            )
            shared_sd = None if old.shared_sd is None else old.shared_sd[order]
            extrapolated = old.extrapolated[order]
        else:
            mean = law.start.at(before)[:, None] + law.rate.at(before)[:, None] * law.shape(years)
            mean = np.minimum(mean, worst)
            outlook = effect.outlook(mean.reshape(-1, 1), years.reshape(-1, 1), worst)
            *ends, shared_sd = (
                each.reshape(mean.shape)
                for each in (outlook.lower, outlook.upper, outlook.shared_sd)
            )
            extrapolated = years > law.longest_yr + LEAD_YR

        lower, upper = np.sort([from_wear(measure, end) for end in ends], axis=0)
        values = from_wear(measure, mean), lower, upper, extrapolated
        rows = np.arange(len(before))
        return Projection(measure.name, rows, *values, falling=measure.falling, shared_sd=shared_sd)


def average_reset(predictor: Predictor) -> Predictor:
    """The baseline: for each kind of work, one level and one rate after it, or one gain."""
    return Predictor(kind=KIND, state=predictor.state | {"kinds": predictor.state["averages"]})
