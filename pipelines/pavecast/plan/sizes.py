"""Each section's length, weight and costs. A size that is missing is assumed, and said to be."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pavecast.base.errors import UsageError
from pavecast.plan.notes import Notes, named
from pavecast.plan.roads import Roads
from pavecast.plan.settings import TreatmentSettings


@dataclass
class Sizes:
    roads: Roads
    planned: np.ndarray  # the sections whose sizes matter
    notes: Notes
    assumed: dict[str, np.ndarray] = field(default_factory=dict)  # by column
    _filled: dict[str, np.ndarray] = field(default_factory=dict)

    def of(self, column: str, needed_by: str) -> np.ndarray:
        if column not in self._filled:
            values = self.roads.numbers(column)
            known = values >= 0 if column == "aadt" else values > 0
            if not (values > 0).any():
                raise UsageError(
                    f"{needed_by} needs `{column}`, which no section has. Map it from a column, "
                    f"or give all the same with `columns.{column} = {{ value = ... }}`."
                )

            usual = float(np.median(values[values > 0]))
            if (missing := ~known & self.planned).any():
                self.notes.warn(
                    "sizes",
                    f"`{column}` is missing for {named(self.roads.ids[missing])}. The plan takes "
                    f"the network's median, {usual:.4g}, for each.",
                )
            self._filled[column], self.assumed[column] = np.where(known, values, usual), ~known
        return self._filled[column]

    @property
    def length_km(self) -> np.ndarray:
        return self.of("length_km", "A programme")

    def weight(self, by_traffic: bool) -> np.ndarray:
        """Kilometres; by traffic, those of a road with the network's mean AADT."""
        if not by_traffic or not self.planned.any():
            return self.length_km
        aadt = self.of("aadt", "programme.by_traffic")
        mean = np.average(aadt[self.planned], weights=self.length_km[self.planned])
        return self.length_km * aadt / (mean or 1)

    def cost(self, treatment: TreatmentSettings, place: str) -> np.ndarray:
        per_km: float | np.ndarray = treatment.cost_per_km or 0.0
        if treatment.cost_per_lane_km is not None:
            per_km = treatment.cost_per_lane_km * self.of("lanes", f"{place}.cost_per_lane_km")
        if treatment.cost_per_m2 is not None:
            per_km = 1000 * treatment.cost_per_m2 * self.of("width_m", f"{place}.cost_per_m2")
        return np.round(per_km * self.length_km, 2)
