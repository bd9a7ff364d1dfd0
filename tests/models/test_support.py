import json

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from pavecast_models.support import Support


def roads(seed, rows):
    """Busier roads are built thicker. The rain has nothing to do with either."""
    random = np.random.default_rng(seed)
    load = random.normal(size=rows)
    columns = {
        "esal": np.exp(12 + load),
        "asphalt_mm": 200 + 50 * load + random.normal(0, 20, rows),
        "rain_mm": random.uniform(200, 1500, rows).round(-2),
        "soil": random.choice(["fine", "coarse"], rows),
    }
    return pd.DataFrame(columns).mask(random.random((rows, 4)) < 0.1)


def test_a_pair_that_never_went_together_is_flagged_though_each_is_in_range():
    seen = roads(1, 500)
    support = Support.from_dict(json.loads(json.dumps(Support.of(seen, seen).to_dict())))
    asked = pd.DataFrame({"asphalt_mm": [110, 110, 290, 110], "esal": [1e6, 3e4, 1e6, np.nan]})

    assert support.outside(asked).tolist() == [True, False, False, False]


def test_new_rows_like_the_old_are_seldom_flagged():
    seen = roads(1, 300)

    assert Support.of(seen, seen).outside(roads(2, 5000)).mean() < 0.01


@given(st.integers(0, 1000), st.integers(1, 60))
def test_no_training_row_is_flagged(seed, rows):
    seen = roads(seed, rows)

    assert not Support.of(seen, seen).outside(seen).any()
