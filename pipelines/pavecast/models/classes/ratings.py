"""From cycles' histories to the frame of ratings that a chain reads."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pavecast.models.levels.surfaces import Surfaces
from pavecast_contracts.measures import Measure

# Marked, so that they do not clash with the columns that a formula reads.
ROW, SURFACE, SITE, TIME, PLACE = "#row", "#surface", "#site", "#time", "#place"


def class_values(measure: Measure) -> np.ndarray:
    return np.array([number for _, number in measure.classes])


def ratings_of(surfaces: Surfaces, variables: Iterable[str]) -> pd.DataFrame:
    """A row for each rating, by cycle and date. `PLACE` counts the classes from 0, the best.

    A variable is the cycle's own where it has one: a survey's weather would follow the calendar.
    """
    source, measure, wear = surfaces.source, surfaces.measure, surfaces.wear
    surveys = source.observations.take(surfaces.surveyed).reset_index(drop=True)
    distances = surveys[measure.name].to_numpy(float)[:, None] - class_values(measure)

    columns = {
        ROW: surfaces.cycle,
        SURFACE: wear.series,
        SITE: wear.sites,
        TIME: wear.time_yr,
        PLACE: np.abs(distances).argmin(axis=1),
        "age_yr": surfaces.age_yr,
    }
    for name in variables:
        if name in source.cycles:
            columns[name] = source.cycles[name].array.take(surfaces.cycle)
        elif name != "age_yr":
            columns[name] = surveys.get(name, np.nan)
    return pd.DataFrame(columns)
