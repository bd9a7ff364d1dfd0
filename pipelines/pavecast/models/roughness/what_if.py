"""Read the rows that a user asks a roughness model about."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from pavecast_contracts.tables import SURVEYS
from pavecast_models.errors import FitError

LONGEST_YR = 100
IRI_LIMITS = SURVEYS["iri_m_km"].limits or (0, np.inf)


def numbers(
    rows: pd.DataFrame, name: str, limits: tuple[float, float], required: bool = False
) -> np.ndarray:
    """A column of numbers within limits. Blanks are NaN, unless the column is required."""
    if name not in rows:
        if required:
            raise FitError(f"The rows need a column `{name}`.")
        return np.full(len(rows), np.nan)

    values = pd.to_numeric(rows[name], errors="coerce").to_numpy(float, na_value=np.nan)
    wrong = ~((values >= limits[0]) & (values <= limits[1])) & (required | rows[name].notna())
    if wrong.any():
        first = int(np.argmax(wrong))
        raise FitError(
            f"`{name}` must be a number from {limits[0]:g} to {limits[1]:g}, but row {first + 1} "
            f"has {rows[name].iloc[first]}. Check its unit."
        )
    return values


def assumed_inputs(rows: pd.DataFrame, names: Iterable[str]) -> np.ndarray:
    """For each row, the inputs that it leaves blank, so that a misspelt column shows."""
    assumed = pd.Series("", index=rows.index, dtype=object)
    for name in names:
        assumed += np.where(rows[name].isna() if name in rows else True, f"{name} ", "")
    return assumed.str.rstrip().to_numpy()


def check_choices(rows: pd.DataFrame, name: str, choices: Sequence[str] | None) -> None:
    """A column of text, where it is given, must hold one of its choices."""
    if name in rows and choices:
        wrong = (rows[name].notna() & ~rows[name].isin(choices)).to_numpy()
        if wrong.any():
            first = int(np.argmax(wrong))
            raise FitError(
                f"`{name}` must be one of {', '.join(choices)}, but row {first + 1} has "
                f"{rows[name].iloc[first]!r}."
            )
