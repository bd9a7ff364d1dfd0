"""`class_forecasts` and `transitions`, for the measures that are rated in classes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from pavecast.base.projection import Batch, Projection
from pavecast.forecast.choice import Forecast
from pavecast.forecast.rows import LABEL
from pavecast.models.classes.chances import class_chances
from pavecast.models.classes.state import KIND, ClassModel
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import ModelFile

CLASS_FORECASTS = pa.schema(
    {
        "section_id": LABEL,
        "year": pa.int32(),
        "measure": LABEL,
        "class": LABEL,
        "probability": pa.float64(),
    }
)
TRANSITIONS = pa.schema(
    dict.fromkeys(("measure", "family", "from_class", "to_class"), pa.string())
    | {"probability": pa.float64()}
)


def _in_classes(projection: Projection, measures: Mapping[str, Measure]) -> Measure | None:
    measure = measures.get(projection.measure)
    return measure if measure and measure.classes and projection.chance_above else None


def never_healing(forecast: Forecast, measures: Mapping[str, Measure]) -> Forecast:
    """A baseline's spread widens both ways, which must not raise the chance of a better class."""
    own = forecast.projection
    if (measure := _in_classes(own, measures)) is None:
        return forecast
    worst_yet = (np.minimum if measure.falling else np.maximum).accumulate

    def chance(value: float, *shock: float) -> np.ndarray:
        given = own.chance_given if shock else own.chance_above
        assert given is not None
        return worst_yet(given(value, *shock), axis=1)

    held = replace(own, chance_above=chance, chance_given=own.chance_given and chance)
    return Forecast(forecast.model, held)


def class_rows(
    batch: Batch, projection: Projection, dates: Sequence[date], measures: Mapping[str, Measure]
) -> pa.Table:
    """A row for each section, year and class, in the years of `forecasts`."""
    if (measure := _in_classes(projection, measures)) is None:
        return CLASS_FORECASTS.empty_table()

    chances = class_chances(projection, measure)[:, 1:]
    section, year, place = np.indices(chances.shape, dtype=np.int32).reshape(3, -1)
    sections = pa.array(batch.cycles["section_id"].to_numpy()[projection.rows], pa.string())
    columns = [
        pa.DictionaryArray.from_arrays(section, sections),
        np.array([day.year for day in dates[1:]], dtype=np.int32)[year],
        pa.DictionaryArray.from_arrays(np.zeros_like(place), [measure.name]),
        pa.DictionaryArray.from_arrays(place, [name for name, _ in measure.classes]),
        chances.ravel(),
    ]
    return pa.table(columns, schema=CLASS_FORECASTS)


def transitions(files: Iterable[ModelFile]) -> pa.Table:
    """Each fitted chain's one-year matrices, whatever its status."""
    states = [file.fit.predictor for file in files]
    rows = []
    for model in (ClassModel.read(state) for state in states if state and state.kind == KIND):
        names = [name for name, _ in model.measure.classes]
        for family, matrix in model.seen.transitions.items():
            labels = {"measure": model.measure.name, "family": family}
            rows += [
                labels | {"from_class": names[old], "to_class": names[new], "probability": chance}
                for (old, new), chance in np.ndenumerate(np.round(matrix, 10))
            ]
    return pa.Table.from_pylist(rows, TRANSITIONS)
