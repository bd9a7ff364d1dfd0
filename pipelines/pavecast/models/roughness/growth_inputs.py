"""From the warehouse's surveys to what the growth models read."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pavecast.models.pavement_types import is_concrete
from pavecast.models.surveys import MEASURE, Surveys
from pavecast_models.growth.histories import Histories

# The terms of the yearly rise, the most telling first, as a small network gets only the first few.
TERMS = (
    "tracked_level",
    "tracked_slope",
    "concrete",
    "log1p(fill(age_yr))",
    "log(maximum(fill(annual_esal), 1000))",
    "fill(min_temp_c)",
    "log(fill(asphalt_mm) + 25)",
    "fill(precipitation_mm)",
    "log(fill(prior_iri_m_km))",
    "maximum(tracked_level - 0.7, 0)",
    "I(concrete * tracked_level)",
    "missing(age_yr)",
    "volatility",
    "I(fill(pavement_type) == 'continuous_concrete')",
    "I(fill(pavement_type) == 'composite')",
    "log(fill(overlay_mm) + 25)",
    "log(maximum(fill(aadt), 10))",
)


def families_of(rows: pd.DataFrame) -> np.ndarray:
    """`concrete` for a concrete surface, and `asphalt` for any other or an unknown one."""
    return np.array(["asphalt", "concrete"], dtype=object)[is_concrete(rows).astype(int)]


def with_surface(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(concrete=is_concrete(rows).astype(float))


def histories_of(surveys: Surveys) -> Histories:
    rows = surveys.rows
    return Histories(
        rows["cycle"].to_numpy(),
        rows["time_yr"].to_numpy(float),
        rows[MEASURE].to_numpy(float),
        np.maximum(rows["age_yr"].to_numpy(float, na_value=np.nan), 0),
        surveys.of_cycle("site"),
    )


def inputs_of(surveys: Surveys, rows: np.ndarray, variables: Iterable[str]) -> pd.DataFrame:
    """What was known at some surveys."""
    return with_surface(surveys.inputs(rows, sorted({*variables, "pavement_type"})))


def survey_families(surveys: Surveys) -> np.ndarray:
    return families_of(surveys.cycles)[surveys.rows["cycle"].to_numpy()]
