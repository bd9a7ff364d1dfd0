"""What a model is given to forecast from, and what it gives back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Literal, Self

import numpy as np
import pandas as pd


def _no_trends() -> pd.DataFrame:
    names = ("measure", "site_id", "time_yr", "surveys", "total", "steps", "change", "years")
    return pd.DataFrame({name: [] for name in names})


def rows_at(frame: pd.DataFrame, places: np.ndarray) -> pd.DataFrame:
    """Numbered from 0, without the second copy that `reset_index` would make."""
    part = frame.take(places)
    part.index = pd.RangeIndex(len(part))
    return part


def renumbered(frame: pd.DataFrame, rows: np.ndarray, count: int) -> pd.DataFrame:
    """The part of a frame that belongs to some of `count` cycles, with `row` counting those."""
    position = np.full(count, -1)
    position[rows] = np.arange(len(rows))
    moved = position[frame["row"].to_numpy(dtype=int)]
    kept = np.flatnonzero(moved >= 0)
    kept = kept[np.argsort(moved[kept], kind="stable")]
    part = rows_at(frame, kept)
    part["row"] = moved[kept]
    return part


@dataclass(frozen=True)
class Batch:
    """Some cycles' histories, and dates to forecast. Arrays have a row a cycle.

    Their columns are a year apart, and each row may have its own first date. A cycle's projection
    must not depend on which other cycles share its batch. Models must not change the frames.
    """

    cycles: pd.DataFrame  # rows of `cycle_features`, numbered from 0
    observations: pd.DataFrame  # theirs, by cycle and date; `row` points into `cycles`
    lifetimes: pd.DataFrame  # theirs; `row` points into `cycles`
    time_yr: np.ndarray  # the forecast dates, on the clock of `observations.time_yr`
    age_yr: np.ndarray  # NaN where the cycle's start is unknown; never negative
    cumulative_esal: np.ndarray  # NaN where the start or the traffic is unknown

    # Sums over each of their sites' surveys of a day, as `site_trends.py` gives them. A forecast
    # reads them only up to the cycle's own last survey.
    site_trends: pd.DataFrame = field(default_factory=_no_trends)

    def take(self, rows: np.ndarray) -> Self:
        """The batch of only these cycles, numbered from 0 again."""
        return replace(
            self,
            cycles=rows_at(self.cycles, rows),
            observations=renumbered(self.observations, rows, len(self.cycles)),
            lifetimes=renumbered(self.lifetimes, rows, len(self.cycles)),
            time_yr=self.time_yr[rows],
            age_yr=self.age_yr[rows],
            cumulative_esal=self.cumulative_esal[rows],
        )


@dataclass(frozen=True)
class Projection:
    """One measure for the batch's `rows`. Each array has one row for each of those.

    A measure named `*_probability` is the chance that an event has happened by each date.
    """

    measure: str
    rows: np.ndarray
    mean: np.ndarray
    lower: np.ndarray  # 5%, with survey noise
    upper: np.ndarray  # 95%
    extrapolated: np.ndarray  # an input, the age or the horizon lies outside the training range
    basis: Literal["model", "baseline"] = "model"

    # The chance that the measure is above a value in each year. None for a probability.
    chance_above: Callable[[float], np.ndarray] | None = None

    # The model's own value at which work is needed, and whether wear lowers the measure.
    trigger: float | None = None
    falling: bool = False

    # For a probability whose event is the need for work: the measure that reaches its trigger.
    ends_life_of: str | None = None

    # The part of the error that a whole network shares, as a standard deviation; and the chance
    # of being above a value, given that shock in standard deviations towards the worse.
    shared_sd: np.ndarray | None = None
    chance_given: Callable[[float, float], np.ndarray] | None = None

    def only(self, keep: np.ndarray) -> Self:
        """Some of its rows, with a flag for every year and each chance computed once."""
        flags = np.asarray(self.extrapolated, dtype=bool)
        flags = np.broadcast_to(flags[:, None] if flags.ndim == 1 else flags, self.mean.shape)
        chosen = slice(None) if keep.all() else keep

        def some(chance: Callable[..., np.ndarray] | None) -> Callable[..., np.ndarray] | None:
            return cache(lambda *given: np.clip(chance(*given)[chosen], 0, 1)) if chance else None

        return replace(
            self,
            rows=np.asarray(self.rows)[chosen],
            mean=self.mean[chosen],
            lower=self.lower[chosen],
            upper=self.upper[chosen],
            extrapolated=flags[chosen],
            shared_sd=None if self.shared_sd is None else self.shared_sd[chosen],
            chance_above=some(self.chance_above),
            chance_given=some(self.chance_given),
        )


def interpolated(table: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A table's values at fractional columns, by straight lines between the years."""
    before = np.clip(np.floor(columns).astype(int), 0, table.shape[1] - 1)
    low, high = table[rows, before], table[rows, np.minimum(before + 1, table.shape[1] - 1)]
    return low + (columns - before) * (high - low)


def gathered(
    projections: Iterable[Projection], measure: str, part: str, batch: Batch
) -> np.ndarray:
    """One array of a measure's projections for a whole batch. NaN for a row that has none."""
    table = np.full(batch.time_yr.shape, np.nan)
    for projection in projections:
        if projection.measure == measure and (values := getattr(projection, part)) is not None:
            table[projection.rows] = values[:, None] if values.ndim == 1 else values
    return table
