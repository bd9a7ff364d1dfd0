"""What a batch's own surveys say."""

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch
from pavecast.models.pavement_types import can_show


def last_readings(batch: Batch, measure: str) -> tuple[np.ndarray, np.ndarray]:
    """Each cycle's latest value of a measure, and its date.

    NaN and NaT where it has none, or is of a pavement that cannot show the measure.
    """
    if measure not in batch.observations:
        return np.full(len(batch.cycles), np.nan), _last_dates(batch, np.empty(0, dtype=int))

    column = pd.to_numeric(batch.observations[measure], errors="coerce")
    surveyed = column.to_numpy(dtype=float, na_value=np.nan)
    applies = can_show(batch.cycles, measure)[_cycles(batch)]
    last = _last_of_each_cycle(batch, np.flatnonzero(applies & ~np.isnan(surveyed)))

    values = np.full(len(batch.cycles), np.nan)
    values[_cycles(batch)[last]] = surveyed[last]
    return values, _last_dates(batch, last)


def last_survey_dates(batch: Batch) -> np.ndarray:
    """NaT for a surface that has not been surveyed since it was laid."""
    return _last_dates(batch, _last_of_each_cycle(batch, np.arange(len(batch.observations))))


def recently_seen(batch: Batch, base_year: int, recent_years: int) -> np.ndarray:
    """Which sections were surveyed, or resurfaced, in the network's last few years."""
    seen = pd.Series(last_survey_dates(batch)).fillna(pd.to_datetime(batch.cycles["start_date"]))
    return (seen.dt.year > base_year - recent_years).to_numpy()


def _cycles(batch: Batch) -> np.ndarray:
    return batch.observations["row"].to_numpy(dtype=int)


def _last_of_each_cycle(batch: Batch, surveys: np.ndarray) -> np.ndarray:
    return surveys[np.diff(_cycles(batch)[surveys], append=-1) != 0]


def _last_dates(batch: Batch, last: np.ndarray) -> np.ndarray:
    dates = np.full(len(batch.cycles), np.datetime64("NaT", "us"))
    dates[_cycles(batch)[last]] = batch.observations["survey_date"].to_numpy()[last]
    return dates
