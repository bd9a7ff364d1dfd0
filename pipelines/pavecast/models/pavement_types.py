"""Which surfaces can show a measure. One whose type is unknown can show any."""

import numpy as np
import pandas as pd

from pavecast.base.warehouse import literal
from pavecast_contracts.measures import ONLY_ON


def can_show(cycles: pd.DataFrame, measure: str) -> np.ndarray:
    """For each row of `cycle_features`."""
    if measure not in ONLY_ON:
        return np.ones(len(cycles), dtype=bool)
    types = cycles["pavement_type"]
    return (types.isna() | types.isin(ONLY_ON[measure])).to_numpy(dtype=bool)


def cycles_that_can_show(measure: str) -> str:
    """The same as a condition in SQL, on a table with a `cycle_id`."""
    if measure not in ONLY_ON:
        return "true"
    types = ", ".join(map(literal, ONLY_ON[measure]))
    others = f"SELECT cycle_id FROM cycle_features WHERE pavement_type NOT IN ({types})"
    return f"cycle_id NOT IN ({others})"
