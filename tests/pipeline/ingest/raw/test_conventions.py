"""Decimal marks and the order of day and month: settled by the data, or else asked for."""

from datetime import date

import pytest

from pavecast.base.errors import ExtractError
from tests.pipeline.ingest.raw.extracts import parquet, read, xlsx


def surveys(*rows):
    return "section_id;survey_date;transverse_m_km\n" + "".join(f"A;{row}\n" for row in rows)


def dates_and_values(tables):
    return tables.rows("SELECT survey_date, transverse_m_km FROM surveys")


def test_one_telling_value_settles_the_rest_even_from_another_file():
    files = {
        "surveys_1.csv": surveys("01/02/2020;1.250"),
        "surveys_2.csv": surveys("23/05/2021;2,5"),
    }
    assert dates_and_values(read(files)) == [("2020-02-01", 1250), ("2021-05-23", 2.5)]


@pytest.mark.parametrize(
    ("row", "message", "setting", "expected"),
    [
        (
            "01/02/2020;1",
            r"line 2, column survey_date: '01/02/2020'.*`date_order",
            'date_order = "month-first"',
            ("2020-01-02", 1),
        ),
        (
            "2020-01-02;1,250",
            r"line 2, column transverse_m_km: '1,250'.*`decimal",
            'decimal = ","',
            ("2020-01-02", 1.25),
        ),
    ],
)
def test_a_true_ambiguity_names_the_cell_and_the_setting(row, message, setting, expected):
    files = {"surveys.csv": surveys(row)}
    with pytest.raises(ExtractError, match=message):
        read(files)
    assert dates_and_values(read(files, setting)) == [expected]


def test_dates_in_both_orders_or_against_the_setting_are_refused():
    with pytest.raises(ExtractError, match="both occur"):
        read({"surveys.csv": surveys("23/05/2020;1", "05/23/2021;1")})
    with pytest.raises(ExtractError, match="is day-first, and `date_order` is month-first"):
        read({"surveys.csv": surveys("23/05/2020;1")}, 'date_order = "month-first"')


def test_dates_that_may_start_with_the_year_are_not_guessed():
    with pytest.raises(ExtractError, match="the day or the year first"):
        read({"surveys.csv": surveys("19-05-03;1", "19-06-27;1")})


def test_a_decimal_comma_setting_leaves_stored_numbers_alone():
    header = ["section_id", "survey_date", "transverse_m_km"]
    files = {
        "surveys_1.csv": surveys("2001-01-01;1.375"),
        "surveys_2.xlsx": xlsx({"a": [header, ["A", "2002-01-01", 1.375]]}),
        "surveys_3.parquet": parquet(
            section_id=["A"], survey_date=["2003-01-01"], transverse_m_km=[1.375]
        ),
    }
    values = [value for _, value in dates_and_values(read(files, 'decimal = ","'))]
    assert values == [1375, 1.375, 1.375]


def test_dates_that_a_spreadsheet_may_have_swapped_raise_a_warning():
    rows = [
        ["section_id", "survey_date", "pci"],
        ["A", date(2019, 3, 5), 9],
        ["B", "23/05/2019", 9],
    ]
    assert "line 3" in read({"surveys.xlsx": xlsx({"a": rows})}).findings()["swapped_dates"]
