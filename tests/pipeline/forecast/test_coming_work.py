from dataclasses import replace

import numpy as np

from tests.pipeline.forecast.projections import rising_chance
from tests.pipeline.history.cycles.networks import features_of, rows, survey, work


def one_plus_age(file, batch):
    (blank,) = rising_chance("iri_m_km", 0)(file, batch)
    mean = 1 + np.round(batch.age_yr) / 10
    return [
        replace(blank, mean=mean, lower=mean, upper=mean, chance_above=lambda at: 1.0 * (mean > at))
    ]


def test_each_recorded_job_applies_from_its_own_date(forecast):
    network = features_of(
        surveys=[survey(name, "2020-07-01", iri_m_km=3.0) for name in ("planned", "unplanned")],
        works=[
            *(work("planned", f"{year}-06-01") for year in (2000, 2023, 2025)),
            work("unplanned", "2018-06-01"),
        ],
    )
    out = forecast(network, {"iri_growth": one_plus_age}, horizon_yr=6)
    planned = rows(out, "SELECT mean FROM forecasts WHERE section_id = 'planned' ORDER BY year")

    assert np.ravel(planned).tolist() == [3.1, 3.2, 1.0, 1.1, 1.0, 1.1]
    assert (
        np.ravel(rows(out, "SELECT poor_pct FROM network_outlook")).tolist() == [50] * 3 + [0] * 4
    )
