"""A fitted lifetime model as its model file holds it, and the lives that it gives to cycles."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.metrics import fingerprint
from pavecast.models.lifetime.neighbours import group_keys
from pavecast.models.lifetime.settings import Scale
from pavecast.models.lifetime.subject import CLOCKS
from pavecast_contracts.model_file import Predictor
from pavecast_models.errors import FitError
from pavecast_models.instruments import FirstStages
from pavecast_models.lifetime import LifetimeResult
from pavecast_models.lifetime.life import Life
from pavecast_models.lifetime.nested_effects import NestedEffects

KIND = "lifetime"


@dataclass(frozen=True, eq=False)
class LifePredictor:
    result: LifetimeResult
    scale: Scale
    longest: float  # the latest time at which a training cycle was seen
    typical: dict[str, Any] = field(default_factory=dict)  # of each input: its median, or mode
    typical_new: dict[str, Any] = field(default_factory=dict)  # where that differs for a new road
    centres: dict[str, float] = field(default_factory=dict)  # each term's mean
    effects: NestedEffects = field(default_factory=NestedEffects)
    stages: FirstStages | None = None
    substituted: bool = False  # fitted values stand in for the design, in place of residuals

    @property
    def controls(self) -> list[str]:
        """The terms that are first-stage residuals."""
        return self.stages.control_terms if self.stages and not self.substituted else []

    @property
    def names(self) -> list[str]:
        """The parameters' names, with a substituted term under that of what it stands for."""
        real = {}
        if self.stages:
            real = dict(zip(self.stages.fitted_terms, self.stages.endogenous_terms, strict=True))
        return [real.get(name, name) for name in self.result.estimates.names]

    @property
    def inputs(self) -> list[str]:
        """The columns that a what-if row may set."""
        names = list(self.result.design.variables)
        if self.stages:
            generated = {*self.stages.control_terms, *self.stages.fitted_terms}
            names = [*self.stages.endogenous, *(name for name in names if name not in generated)]
        return list(dict.fromkeys(names))

    def covers(self, cycles: pd.DataFrame) -> np.ndarray:
        """Whether each existing cycle has all that `own_life` needs."""
        designs = [self.result.design]
        if self.stages:
            designs = [self.stages.regressors, *(stage.target for stage in self.stages.stages)]
        if any(name not in cycles for design in designs for name in design.variables):
            return np.zeros(len(cycles), dtype=bool)

        covered = np.all([design.complete(cycles) for design in designs], axis=0)
        if self.stages:
            covered[covered] = self.result.design.complete(self.as_built(cycles[covered]))
        return covered

    def as_built(self, cycles: pd.DataFrame) -> pd.DataFrame:
        """Existing cycles, each with its own first-stage residuals or fitted values."""
        if self.stages is None:
            return cycles
        return (self.stages.with_fitted if self.substituted else self.stages.with_controls)(cycles)

    def as_designed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """What-if rows, with the generated columns that a road of average weakness gives."""
        if self.stages is None:
            return rows
        if not self.substituted:
            return rows.assign(**dict.fromkeys(self.controls, 0.0))
        actual = self.stages.actual(rows).T
        return rows.assign(**dict(zip(self.stages.fitted_terms, actual, strict=True)))

    def own_life(self, cycles: pd.DataFrame) -> Life:
        return self.life(self.as_built(cycles))

    def life(self, rows: pd.DataFrame, places: pd.DataFrame | None = None) -> Life:
        """For rows that hold every term's columns. They, or else `places`, name their groups."""
        life = self.result.life(rows)
        if not self.effects.levels:
            return life

        levels = [level.name for level in self.effects.levels]
        keys = group_keys(rows if places is None else places, levels)
        mean, spread = self.effects.lookup(keys, len(rows))
        return replace(life, location=life.location + mean, spread=spread)

    def innermost_known(self, rows: pd.DataFrame) -> np.ndarray:
        """The name of the innermost level at which each row's group was in the fit, or a blank."""
        names = np.full(len(rows), "", dtype=object)
        for level in self.effects.levels:
            names[level.find(group_keys(rows, [level.name])[level.name])[1]] = level.name
        return names

    def was_fitted(self, cycles: pd.DataFrame) -> np.ndarray:
        """Whether each cycle's own history is already in its effect."""
        if not self.effects.levels:
            return np.zeros(len(cycles), dtype=bool)
        level = self.effects.levels[-1]
        return level.find(group_keys(cycles, [level.name])[level.name])[1]

    def outside(self, rows: pd.DataFrame) -> np.ndarray:
        outside = self.result.design.outside(self.as_designed(rows))
        for stage in self.stages.stages if self.stages else ():
            outside |= stage.target.outside(rows)
        return outside

    def fingerprint(self) -> str:
        effects = [level.mean for level in self.effects.levels]
        return fingerprint(np.concatenate([self.result.estimates.values, *effects]))

    def stored(self, **more: Any) -> Predictor:
        state = {
            "regression": self.result.to_dict(),
            "scale": self.scale,
            "longest": self.longest,
            "typical": self.typical,
            "typical_new": self.typical_new,
            "centres": self.centres,
            "effects": self.effects.to_list(),
            "first_stages": self.stages.to_dict() if self.stages else None,
            "substituted": self.substituted,
        }
        return Predictor(kind=KIND, state=state | more)

    @classmethod
    def read(cls, predictor: Predictor | None) -> LifePredictor:
        if predictor is None or predictor.kind != KIND:
            raise FitError("The model file holds no fitted lifetime model.")

        state = predictor.state
        if state["scale"] not in CLOCKS:
            raise FitError(f"The stored lifetime model has an unknown scale, {state['scale']!r}.")
        return cls(
            LifetimeResult.from_dict(state["regression"]),
            state["scale"],
            float(state["longest"]),
            dict(state["typical"]),
            dict(state["typical_new"]),
            dict(state["centres"]),
            NestedEffects.from_list(state["effects"]),
            FirstStages.from_dict(state["first_stages"]) if state["first_stages"] else None,
            bool(state["substituted"]),
        )
