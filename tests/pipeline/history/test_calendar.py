from collections import Counter
from datetime import date, timedelta

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pavecast.base.warehouse import Warehouse
from pavecast.history.calendar import campaigns, forecast_dates

DB = Warehouse(threads=1)


def surveyed(counts):
    """Surveys from their number on each day; a bare year stands for its 1 May."""
    days = [
        date(when, 5, 1) if isinstance(when, int) else date.fromisoformat(str(when))
        for when, count in counts.items()
        for _ in range(count)
    ]
    DB.put("surveys", pa.table({"survey_date": pa.array(days, pa.date32())}))
    return DB


@pytest.mark.parametrize(
    ("counts", "strays"),
    [
        ({2013: 40, 2014: 40, 2015: 39, 2025: 1}, {2025}),
        ({2013: 4, 2014: 4, 2015: 3, 2025: 1}, {2025}),
        ({1905: 2, 2014: 400, 2015: 400, 2016: 1, 2017: 1, 2018: 3}, {1905, 2016, 2017, 2018}),
        ({2013: 900, 2014: 900, 2015: 700, 2051: 200}, {2051}),
        ({2010: 900, 2011: 30, 2012: 900, 2013: 30, 2014: 900, 2015: 30}, {2011, 2013, 2015}),
        ({2000: 50, 2005: 50, 2010: 20}, set()),
        ({2000: 50, 2001: 50, 2015: 45}, set()),
        ({2010: 900, 2011: 600, 2012: 200, 2013: 90, 2014: 60, 2015: 30}, set()),
        ({2010: 5000, 2011: 200, 2012: 200, 2013: 200, 2014: 200}, set()),
        ({2002: 1, 2003: 2, 2004: 1, 2008: 1, 2014: 1}, set()),
    ],
)
def test_a_year_of_stray_surveys_is_no_campaign(counts, strays):
    assert campaigns(surveyed(counts)).years == tuple(sorted(set(counts) - strays))


def base_date(*days):
    return forecast_dates(surveyed(Counter(days)), 1)[0].isoformat()


def test_forecasts_fall_on_the_median_survey_day_of_recent_years():
    old_habit = ["2001-02-01"] * 5

    assert base_date(*old_habit, "2019-06-01", "2019-08-15", "2020-09-30") == "2020-08-15"


def test_a_survey_season_may_span_new_year():
    winter = ["2019-11-20", "2019-12-20", "2020-01-05", "2020-02-01", "2020-03-01"]

    assert base_date(*winter) == "2020-01-05"


def test_a_base_date_on_a_leap_day_moves_to_a_day_that_every_year_has():
    assert base_date("2020-02-29") == "2020-02-28"


def test_one_late_date_moves_neither_the_base_year_nor_its_day():
    db = surveyed({2014: 40, 2015: 39, "2025-11-03": 1})
    assert forecast_dates(db, 1) == [date(2015, 5, 1), date(2016, 5, 1)]


@pytest.mark.parametrize(("in_january", "years"), [(10, (2018, 2019)), (50, (2019, 2020))])
def test_a_winter_is_one_campaign_named_for_the_year_of_most_of_it(in_january, years):
    winters = {"2018-11-20": 30, "2019-01-20": in_january, "2019-11-20": 30}
    found = campaigns(surveyed(winters | {"2020-01-20": in_january}))

    assert found.years == years
    assert date(2019, 4, 1) < found.last_day(years[0]) < date(2019, 9, 1)


def test_surveys_all_the_year_round_keep_to_the_calendar():
    found = campaigns(surveyed({date(2019, month, 9): 10 + month for month in range(1, 13)}))
    assert (found.years, found.last_day(2019)) == ((2019,), date(2019, 12, 31))


def test_no_surveys_give_no_campaigns():
    assert campaigns(surveyed({})).years == ()
    assert forecast_dates(DB, 3) == []


@given(st.integers(0, 364), st.lists(st.integers(0, 59), min_size=1, max_size=6))
def test_a_short_season_is_one_campaign_wherever_it_falls(opens, offsets):
    seasons = [
        [date(year, 1, 1) + timedelta(opens + offset) for offset in offsets]
        for year in (2013, 2014)
    ]
    db = surveyed({day: 3 for season in seasons for day in season})
    found = campaigns(db)

    assert len(found.years) == 2
    for year, season in zip(found.years, seasons, strict=True):
        last = found.last_day(year)
        for day, expected in [*((day, year) for day in season), (last + timedelta(1), year + 1)]:
            assert db.value(f"SELECT {found.year_of('$1')}", [day]) == expected
        assert found.year_on(last) == year
    assert min(seasons[1]) <= forecast_dates(db, 0)[0] <= max(seasons[1])
