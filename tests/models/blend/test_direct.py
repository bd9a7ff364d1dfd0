import numpy as np
import pandas as pd
import pytest

from pavecast_models.blend.direct import NEIGHBOURS, Past, fit_direct
from pavecast_models.blend.wear import Pairs
from tests.models.blend.panels import panel


def rate_effects(values, **inputs):
    wear = panel(values)
    frame = pd.DataFrame({name: each.ravel() for name, each in inputs.items()})
    frame = frame.assign(**dict.fromkeys(NEIGHBOURS, np.nan))
    direct, _ = fit_direct(
        wear, Past.of(wear, wear.drift(), 1.0, values.mean()), frame, Pairs.of(wear, 1)
    )
    per_unit = (direct.effects[: len(direct.scales)] / direct.scales)[len(direct.corrections) :]
    return dict(zip(direct.rates, per_unit, strict=True))


def test_a_term_that_follows_only_the_calendar_gets_no_effect_and_a_real_one_does():
    rng = np.random.default_rng(1)
    load = np.repeat(rng.normal(size=(4000, 1)), 8, axis=1)
    year = np.indices(load.shape)[1]
    rises = 1 + 0.1 * load + 0.2 * year + rng.normal(0, 1, load.shape)

    effects = rate_effects(20 + rises.cumsum(axis=1), load=load, year=year)

    assert effects["load"] == pytest.approx(0.1, rel=0.3)
    assert abs(effects["year"]) < 0.02
