from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pavecast.history.batches import days_of, read_batches, read_histories
from pavecast.history.calendar import forecast_dates
from pavecast.history.traffic_ahead import cumulative_esal
from tests.pipeline.history.cycles.networks import by_year, features_of, survey, work


def test_traffic_grows_from_the_last_year_that_had_any():
    traffic = pd.DataFrame({"row": 0, "year": [2018, 2019, 2020], "esal": [100.0, 200.0, 0.0]})
    start, *ends = days_of([date(2018, 1, 1), date(2021, 1, 1), date(2023, 1, 1)])
    totals = cumulative_esal(np.array([start, np.nan]), traffic, np.array([ends, ends]), 10)

    assert totals[0] == pytest.approx([300, 300 + 200 * 1.1**2 + 200 * 1.1**3])
    assert np.isnan(totals[1]).all()


@given(st.dates(date(2000, 1, 1), date(2012, 12, 31)), st.floats(-20, 20))
def test_traffic_is_the_sum_over_the_days_since_the_start(start, growth_pct):
    known = {year: 1000.0 + 37 * (year % 7) for year in range(2000, 2009)}
    traffic = pd.DataFrame({"row": 0, "year": list(known), "esal": list(known.values())})
    end = date(2011, 8, 15)

    days = pd.date_range(start, end, inclusive="left") if start < end else []
    daily = [
        known.get(each.year, known[2008] * (1 + growth_pct / 100) ** (each.year - 2008))
        / (365 + each.is_leap_year)
        for each in days
    ]
    total = cumulative_esal(days_of([start]), traffic, days_of([end])[None], growth_pct)
    assert total[0, 0] == pytest.approx(sum(daily), abs=1e-6)


def test_a_forecast_s_clocks_carry_on_from_those_that_the_models_were_fitted_on():
    db = features_of(
        surveys=[survey("a", "2004-05-01", iri_m_km=3), survey("a", "2012-08-15", iri_m_km=1)],
        works=[work("a", "2005-03-10")],
        traffic=by_year("a", esal={2007: 1e5, 2009: 3e5, 2010: 2e5}),
    )
    (batch,) = read_batches(db, forecast_dates(db, 3), 0)
    (seen,) = batch.observations.to_dict("records")

    for clock in ("time_yr", "age_yr", "cumulative_esal"):
        assert getattr(batch, clock)[0, 0] == pytest.approx(seen[clock])
    assert np.diff(batch.cumulative_esal[0]) == pytest.approx(2e5, rel=0.01)


def test_a_history_as_it_stood_knows_no_later_survey_or_crack():
    cracking = {2006: 0, 2008: 2, 2010: 9}
    db = features_of(
        surveys=[
            survey("a", f"{year}-07-01", alligator_pct=seen) for year, seen in cracking.items()
        ],
        works=[work("a", "2005-07-01")],
    )
    whole = read_histories(db, "is_current")
    then = whole.observations["time_yr"].to_numpy()[[0]]

    batch, later = whole.onward_from(then, 2), whole.after(then, ["alligator_pct"], 3)

    (life,) = batch.lifetimes.to_dict("records")
    assert batch.observations["alligator_pct"].tolist() == [0]
    assert (life["censoring"], round(life["lower_age_yr"])) == ("right", 1)
    assert np.isnan(life["upper_age_yr"])
    assert batch.age_yr[0] == pytest.approx([1, 2, 3], abs=0.01)
    assert later["alligator_pct"].tolist() == [2]
