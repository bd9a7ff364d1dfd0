"""What follows from a cycle's `pavement_type`: its material, and the measures it can show."""

import numpy as np
import pandas as pd

from pavecast.base.warehouse import literal
from pavecast_contracts.measures import ONLY_ON


def is_concrete(rows: pd.DataFrame) -> np.ndarray:
    """Whether each surface is known to be of concrete."""
    if "pavement_type" not in rows:
        return np.zeros(len(rows), dtype=bool)
    return rows["pavement_type"].isin(["jointed_concrete", "continuous_concrete"]).to_numpy()


def can_show(cycles: pd.DataFrame, measure: str) -> np.ndarray:
    """For each row of `cycle_features`. A surface of unknown type can show any measure."""
    if measure not in ONLY_ON:
        return np.ones(len(cycles), dtype=bool)
    types = cycles["pavement_type"]
    return (types.isna() | types.isin(ONLY_ON[measure])).to_numpy(dtype=bool)


def shown_on(measure: str, kind: str) -> str:
    """The same as a condition in SQL, on the column `kind` that holds the pavement type."""
    if measure not in ONLY_ON:
        return "true"
    return f"coalesce({kind} IN ({', '.join(map(literal, ONLY_ON[measure]))}), true)"
