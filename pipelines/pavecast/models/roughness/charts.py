"""Pieces of the charts and tables that both roughness models show."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pavecast_contracts.model_file import Chart, Parameter, Quantity, Series
from pavecast_contracts.tables import TABLES

IRI = Quantity(label="IRI", unit="m/km")
POINTS, BINS = 250, 12

_UNITS = {
    **{c.name: c.unit for table in TABLES.values() for c in table.columns if c.unit},
    **dict.fromkeys(("age_yr", "surface_age_yr", "gap_yr", "years_ahead"), "yr"),
    **dict.fromkeys(("annual_esal", "cumulative_esal"), "ESAL"),
    **dict.fromkeys(("overlay_mm", "existing_asphalt_mm"), "mm"),
    "prior_iri_m_km": "m/km",
}


def units_of(names: Sequence[str]) -> dict[str, str]:
    return {name: _UNITS.get(name, "") for name in names}


def rounded(values: ArrayLike) -> list[Any]:
    return np.round(np.asarray(values, dtype=float), 4).tolist()


def parameters_of(
    terms: Sequence[str], estimates: np.ndarray, covariance: np.ndarray
) -> list[Parameter]:
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    return [
        Parameter(term=term, estimate=estimate, std_error=error)
        for term, estimate, error in zip(terms, estimates, errors, strict=True)
    ]


def observed_against_predicted(
    observed: np.ndarray, predicted: np.ndarray, what: str, unit: str, caption: str
) -> Chart:
    """Evenly spaced rows as points, and the means of equal groups as a calibration line."""
    order = np.argsort(predicted, kind="stable")
    shown = order[np.linspace(0, len(order) - 1, min(POINTS, len(order))).astype(int)]
    groups = np.array_split(order, max(1, min(BINS, len(order) // 10)))
    return Chart(
        title=f"Observed against predicted {what}",
        caption=caption,
        x=Quantity(label=f"Predicted {what}", unit=unit),
        y=Quantity(label=f"Observed {what}", unit=unit),
        diagonal=True,
        series=[
            Series(
                name="A sample of surveys",
                x=rounded(predicted[shown]),
                y=rounded(observed[shown]),
                style="points",
            ),
            Series(
                name="Average of similar predictions",
                x=rounded([predicted[group].mean() for group in groups]),
                y=rounded([observed[group].mean() for group in groups]),
            ),
        ],
    )


def typical_row(rows: pd.DataFrame, average: str = "median") -> pd.DataFrame:
    """One row of each number's average, and each other column's commonest value."""
    values = {}
    for name, column in rows.items():
        known = column.dropna()
        if known.empty:
            values[name] = np.nan
        elif pd.api.types.is_numeric_dtype(known) and not pd.api.types.is_bool_dtype(known):
            values[name] = float(known.agg(average))
        else:
            values[name] = known.mode().iloc[0]
    return pd.DataFrame([values])
