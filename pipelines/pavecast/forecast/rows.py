"""Lay projections out as rows of the `forecasts` table."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from pavecast.base.projection import Batch
from pavecast.forecast.choice import Forecast

DECIMALS = 4  # far finer than any forecast is sure, and few enough values to compress well

# Each label is held once in memory, however many rows repeat it.
LABEL = pa.dictionary(pa.int32(), pa.string())
FORECASTS = pa.schema(
    {
        "section_id": LABEL,
        "year": pa.int32(),
        "measure": LABEL,
        "mean": pa.float64(),
        "lower": pa.float64(),
        "upper": pa.float64(),
        "model": LABEL,
        "basis": LABEL,
        "extrapolated": pa.bool_(),
    }
)


def forecast_rows(batch: Batch, forecast: Forecast, dates: Sequence[date]) -> pa.Table:
    """A row for each section and year. The base year is the past, and has none."""
    projection = forecast.projection
    years = np.array([day.year for day in dates[1:]], dtype=np.int32)
    sections = pa.array(batch.cycles["section_id"].to_numpy()[projection.rows], pa.string())
    positions = np.repeat(np.arange(len(sections), dtype=np.int32), len(years))

    def label(text: str) -> pa.DictionaryArray:
        return pa.DictionaryArray.from_arrays(np.zeros_like(positions), [text])

    def values(matrix: np.ndarray) -> np.ndarray:
        return np.round(matrix[:, 1:].astype(float), DECIMALS).ravel()

    columns = [
        pa.DictionaryArray.from_arrays(positions, sections),
        np.tile(years, len(sections)),
        label(projection.measure),
        values(projection.mean),
        values(projection.lower),
        values(projection.upper),
        label(forecast.model),
        label(projection.basis),
        projection.extrapolated[:, 1:].ravel(),
    ]
    return pa.table(columns, schema=FORECASTS)
