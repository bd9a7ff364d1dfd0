from datetime import date

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pavecast.ingest.raw.dates import is_half_converted, parse_date, without_time


def parse(text, format=None, order=None):
    def ask(example):
        assert order, f"asked for the order of {example}"
        return order

    return parse_date(without_time(pa.array([text]))[0].as_py(), format, ask)


@pytest.mark.parametrize(
    "text",
    [
        "1990-03-24",
        "1990/3/24",
        "19900324",
        "1990-03-24T23:59:00Z",
        "1990-03-24 12:00:00 AM",
        "24 March 1990",
        "24-MAR-90",
        "March 24th, 1990",
        "32956",
        "32956.75",
        "Fri Mar 23 1990 19:00:00 GMT-0500 (Eastern Standard Time)",
    ],
)
def test_the_usual_spellings_need_no_setting(text):
    assert parse(text) == (date(1990, 3, 24), "day")


@pytest.mark.parametrize(
    ("text", "format", "expected"),
    [
        ("2019", None, (date(2019, 7, 1), "year")),
        ("2019.0", "%Y", (date(2019, 7, 1), "year")),
        ("2019-03", None, (date(2019, 3, 15), "month")),
        ("Mar 2019", None, (date(2019, 3, 15), "month")),
        ("03/19", "%m/%y", (date(2019, 3, 15), "month")),
        ("03/55", "%m/%y", (date(1955, 3, 15), "month")),
        ("2019-03-01", "%m/%y", (date(2019, 3, 15), "month")),
    ],
)
def test_a_month_or_a_year_is_stored_as_its_middle(text, format, expected):
    assert parse(text, format) == expected


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("2019-02-30", "no such date"),
        *((text, "not a date") for text in ("03/19", "Mar 19", "2019.5", "0", "soon")),
        *((text, "list it in `missing`") for text in ("1899-12-30", "1900", "9999-12-31")),
    ],
)
def test_impossible_vague_and_placeholder_dates_are_refused(text, reason):
    with pytest.raises(ValueError, match=reason):
        parse(text)


@given(st.dates(date(1950, 1, 1), date(2049, 12, 31)), st.sampled_from("/.-"))
def test_either_order_is_read_back(day, mark):
    for year in ("%Y", "%y"):
        assert parse(f"{day:%d{mark}%m{mark}{year}}", order="day-first")[0] == day
        assert parse(f"{day:%m{mark}%d{mark}{year}}", order="month-first")[0] == day


def test_dates_that_a_spreadsheet_half_converted_are_told_from_a_mere_mixture():
    assert is_half_converted(["2019-03-05", "23/05/2019"])
    assert not is_half_converted(["2019-03-25", "23/05/2019"])
    assert not is_half_converted(["2019-03-05", "23/05/2019", "04/05/2019"])
    assert not is_half_converted(["23/05/2019"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1528588800000", "2018-06-10"),
        ("1528588800000.0", "2018-06-10"),
        ("/Date(1528588800000)/", "2018-06-10"),
        ("1528588800", "2018-06-10"),
        ("-315619200000", "1960-01-01"),
        ("201830400000", "1976-05-25"),
        ("1514725200000", "2018-01-01"),  # midnight in Sydney
        ("201806101430", "2018-06-10"),
        ("20180610143059", "2018-06-10"),
    ],
)
def test_a_time_since_1970_is_told_from_a_date_without_separators(text, expected):
    assert parse_date(text, None, None) == (date.fromisoformat(expected), "day")
