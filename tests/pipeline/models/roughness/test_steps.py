import numpy as np
from numpy.testing import assert_allclose

from pavecast.models.roughness.steps import RESPONSE, load_steps
from tests.pipeline.history.cycles.networks import by_year, features_of, survey, work, yearly


def test_steps_worked_by_hand():
    dates = ["2001-01-01", "2001-03-01", "2003-01-01", "2004-01-01", "2005-01-01", "2006-01-01"]
    values = [1.0, 1.05, 1.2, 1.3, 0.8, 0.9]
    db = features_of(
        surveys=[survey("A", day, iri_m_km=iri) for day, iri in zip(dates, values, strict=True)],
        works=[
            work("A", "2000-01-01", "construction"),
            work("A", "2003-01-01", "maintenance"),
            work("A", "2003-07-02", "surface_treatment"),
            work("A", "2004-07-02"),
        ],
    )
    steps = load_steps(db, [])

    # The second survey of 2001 is passed over, and work on a survey's day comes after it.
    assert_allclose(steps["gap_yr"], [2, 1, 1, 1], atol=0.01)
    assert_allclose(steps[RESPONSE], [0.1, 0.1, -0.5, 0.1], atol=0.002)
    assert steps["overlay"].tolist() == [False, False, True, False]
    assert steps["maintenance"].tolist() == [False, True, False, False]
    assert steps["surface_treatment"].tolist() == [False, True, False, False]
    assert_allclose(steps["age_yr"], [1, 3, 4, 0.5], atol=0.01)
    assert_allclose(steps["surface_age_yr"], [1, 3, 0.5, 0.5], atol=0.01)


def test_unrecorded_work_stays_in_and_resets_nothing():
    db = features_of(
        surveys=yearly("A", 2001, iri_m_km=[2.0, 2.1, 2.2, 0.8, 0.85, 0.9, 0.95]),
        works=[work("A", "2000-07-01", "construction")],
        traffic=by_year("A", esal=dict.fromkeys(range(2000, 2008), 1000.0)),
    )
    steps = load_steps(db, [])

    assert steps["unrecorded_work"].tolist() == [False, False, True, False, False, False]
    assert not steps["overlay"].any()
    assert_allclose(steps["age_yr"], np.arange(1, 7), atol=0.01)
    assert_allclose(steps["cumulative_esal"], 1000 * np.arange(1, 7), atol=5)
