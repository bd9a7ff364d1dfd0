"""From cycles' histories to one measure's wear, and what else is known at each of its surveys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch
from pavecast.history.batches import Histories
from pavecast.models.pavement_types import can_show
from pavecast_contracts.measures import Measure
from pavecast_models.blend.direct import NEIGHBOURS
from pavecast_models.blend.wear import Wear
from pavecast_models.series import Series

SAME_SURVEY_YR, TREND_YR = 0.5, 6.0  # the memories of the neighbours' level and of their rate
TYPES = ("composite", "jointed_concrete", "continuous_concrete")

# A road's inputs, each with what is added before its log is taken, or None for no log.
ROAD_INPUTS = {
    "age_yr": 1.0,
    "annual_esal": 1000.0,
    "aadt": 10.0,
    "is_overlay": None,
    "overlay_mm": 25.0,
    "asphalt_mm": 25.0,
    "concrete_mm": 25.0,
    "min_temp_c": None,
    "precipitation_mm": None,
    "treatments": 1.0,
}


def to_wear(measure: Measure, values: np.ndarray | float) -> np.ndarray:
    return np.asarray(measure.best - values if measure.falling else values - measure.best)


def from_wear(measure: Measure, wear: np.ndarray) -> np.ndarray:
    values = measure.best - wear if measure.falling else measure.best + wear
    return np.clip(values, *measure.limits)


def numbers(frame: pd.DataFrame, name: str) -> np.ndarray:
    """A column as floats, with NaN where it is blank or absent. It must not be changed."""
    if name not in frame:
        return np.full(len(frame), np.nan)
    column = frame[name]
    return column.to_numpy() if column.dtype == float else column.to_numpy(float, na_value=np.nan)


@dataclass(frozen=True)
class Surfaces:
    """The surveys of a measure. A surface treatment starts a new series within its cycle."""

    source: Batch | Histories
    measure: Measure

    @cached_property
    def surveyed(self) -> np.ndarray:
        """Their places in `observations`, less those of pavements that cannot show it."""
        surveys, name = self.source.observations, self.measure.name
        applies = can_show(self.source.cycles, name)[surveys["row"].to_numpy(int)]
        return np.flatnonzero(applies & ~np.isnan(numbers(surveys, name)))

    @cached_property
    def cycle(self) -> np.ndarray:
        return self.source.observations["row"].to_numpy(int)[self.surveyed]

    @cached_property
    def latest(self) -> np.ndarray:
        """Each surveyed cycle's last."""
        return np.flatnonzero(np.diff(self.cycle, append=-1))

    def _column(self, name: str) -> np.ndarray:
        """The survey's own value, or else its cycle's."""
        own = numbers(self.source.observations, name)[self.surveyed]
        if name not in self.source.cycles:
            return own
        return np.where(np.isnan(own), numbers(self.source.cycles, name)[self.cycle], own)

    @cached_property
    def wear(self) -> Wear:
        treatments = np.nan_to_num(self._column("treatments"))
        begins = (np.diff(self.cycle, prepend=-1) != 0) | (np.diff(treatments, prepend=0) != 0)
        return Wear(
            series=np.cumsum(begins),
            time_yr=self._column("time_yr"),
            values=np.maximum(to_wear(self.measure, self._column(self.measure.name)), 0),
            sites=pd.factorize(self.source.cycles["site_id"], use_na_sentinel=False)[0][self.cycle],
            folds=np.nan_to_num(self._column("fold")).astype(int),
        )

    @cached_property
    def age_yr(self) -> np.ndarray:
        return self._column("age_yr")

    def inputs(self, others: Sequence[Measure], drift: float) -> pd.DataFrame:
        """The terms of the direct regression, other than the surface's own history."""
        columns = dict(zip(NEIGHBOURS, self._neighbours(drift), strict=True))
        kinds = self.source.cycles["pavement_type"]
        for kind in TYPES:
            columns[kind] = kinds.isin([kind]).to_numpy(float)[self.cycle]

        for name, added in ROAD_INPUTS.items():
            values = self._column(name)
            columns[name] = values if added is None else np.log(np.maximum(values, 0) + added)

        # Roots, since most distresses are nought on most roads and large on a few.
        for other in others:
            worn = to_wear(other, self._carried(other.name))
            columns[f"latest {other.name}"] = np.sqrt(np.maximum(worn, 0))
        prior = to_wear(self.measure, self._column(f"prior_{self.measure.name}"))
        columns["before the last work"] = np.sqrt(np.maximum(prior, 0))
        return pd.DataFrame(columns)

    def _carried(self, name: str) -> np.ndarray:
        """Another measure's latest value in the cycle, at each survey."""
        values, rows = numbers(self.source.observations, name), self.source.observations["row"]
        places = np.where(np.isnan(values), 0, np.arange(len(values)))
        latest = np.maximum.accumulate(places)[self.surveyed]
        return np.where(rows.to_numpy()[latest] == self.cycle, values[latest], np.nan)

    def _neighbours(self, drift: float) -> np.ndarray:
        """The site's level, last change and rate at each survey, the last two less the drift's."""
        trends = self.source.site_trends
        found = np.full((3, len(self.cycle)), np.nan)
        own = np.flatnonzero(trends["measure"] == self.measure.name)
        if not len(own):
            return found

        sites = pd.Categorical(trends["site_id"])
        site = sites.codes[own].astype(int)
        days = Series(site, numbers(trends, "time_yr")[own], np.zeros(len(site)))
        names = ("surveys", "total", "steps", "change", "years")
        sums = np.column_stack([numbers(trends, name)[own] for name in names])
        sums[:, 3] = (-1 if self.measure.falling else 1) * sums[:, 3] - drift * sums[:, 4]
        surveys, total, steps, change, _ = days.fading(sums, SAME_SURVEY_YR).T
        long_change, long_years = days.fading(sums[:, 3:], TREND_YR).T
        level = to_wear(self.measure, total / surveys)
        values = np.array([level, change / (steps + 1), long_change / (long_years + TREND_YR)])

        own_site = sites.categories.get_indexer(pd.Index(self.source.cycles["site_id"]))[self.cycle]
        keys = site * 1e6 + np.rint(days.time_yr * 365.25)
        wanted = own_site * 1e6 + np.rint(self.wear.time_yr * 365.25)
        place = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[place] == wanted, values.take(place, axis=1), found)
