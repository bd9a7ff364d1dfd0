"""A fitted lifetime model as its model file holds it, and the lives that it gives to cycles."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pavecast.models.lifetime.neighbours import group_keys
from pavecast.models.lifetime.regression import Regression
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
    substituted: bool = False
    seen: dict[str, Any] = field(default_factory=dict)
    limited: bool = False
    doubt: float = 0.0  # the weight, in a chance, of the one that knows nothing of the neighbours

    @property
    def regression(self) -> Regression:
        return Regression(self.result.design, self.stages, self.substituted, self.seen)

    def own_life(self, cycles: pd.DataFrame) -> Life:
        return self.life(self.regression.as_built(cycles))

    def survival(self, cycles: pd.DataFrame, times: np.ndarray) -> np.ndarray:
        """Of cycles like these, at sites of which nothing is known."""
        return self.result.life(self.regression.as_built(cycles)).survival(times[None])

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
            "seen": self.seen,
            "limited": self.limited,
            "doubt": self.doubt,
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
            state.get("seen", {}),
            state.get("limited", False),
            state.get("doubt", 0.0),
        )
