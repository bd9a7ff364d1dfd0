import numpy as np
import pandas as pd

from pavecast.history.calendar import EPOCH
from pavecast.models.what_if import made_up


def test_a_blank_age_gives_a_blank_start_whatever_memory_held_before():
    rows = pd.DataFrame({"age_yr": [4, *[np.nan] * 9], "iri_m_km": 1.5})
    # numpy hands small freed arrays out again, as they were left.
    litter = [np.full(len(rows), 1e308) for _ in range(50)]
    del litter

    start = made_up(rows, np.full(len(rows), True), np.ones(len(rows))).cycles["start_date"]

    assert pd.Timestamp(EPOCH) - start[0] == pd.Timedelta(days=1461)
    assert start[1:].isna().all()
