import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pavecast.ingest.raw.numbers import parse_numbers


def parse(text, mark=None, unit=None):
    def ask(example):
        assert mark, f"asked for the decimal mark of {example}"
        return mark

    numbers, reasons = parse_numbers(pa.array([text]), ask, unit)
    assert np.isnan(numbers[0]) == bool(reasons)
    return reasons.get(0, numbers[0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("+1.5e3", 1500),
        ("0,125", 0.125),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1.234.567", 1234567),
        ("\u221212", -12),
        ("(12)", -12),
        ("12.5%", 12.5),
    ],
)
def test_numbers_with_one_reading_need_no_setting(text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize("text", ["inf", "1e99", "1,23,4", "1.2.3", "<5", "3-5", "0x10", "1_000"])
def test_anything_else_is_refused(text):
    assert isinstance(parse(text), str)


def test_a_unit_in_a_cell_must_be_the_columns():
    assert parse("12 mm", unit="mm") == 12
    assert parse("12 in", unit="mm") == "is in in, and its column in mm"


@given(st.decimals(-(10**7), 10**7, places=3), st.integers(0, 3), st.booleans())
def test_both_conventions_are_read_back(number, places, grouped):
    text = f"{number:{',' * grouped}.{places}f}"
    expected = float(text.replace(",", ""))

    assert parse(text, ".") == expected
    assert parse(text.translate(str.maketrans(".,", ",.")), ",") == expected
