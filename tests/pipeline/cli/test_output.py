import io
import json
import sys
from datetime import date
from decimal import Decimal

import pytest

from pavecast.cli.main import main
from pavecast.cli.output import TABLE_ROWS, print_rows

COLUMNS = ["id", "day", "value"]
ROWS = [["=a\nb", date(2020, 1, 2), Decimal("1.10")], ["{0}", None, float("nan")]]


def test_a_piped_table_has_each_row_on_one_line(capsys):
    print_rows(COLUMNS, ROWS)

    assert capsys.readouterr().out.splitlines() == [
        "id      day          value",
        "─" * 26,
        "=a\\nb   2020-01-02    1.10",
        "{0}",
    ]


def test_a_screen_gets_the_first_rows_and_is_told_so(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)

    print_rows(["n"], ([number] for number in range(TABLE_ROWS + 5)))

    printed = capsys.readouterr()
    assert len(printed.out.splitlines()) == TABLE_ROWS + 2
    assert "Only the first" in printed.err


@pytest.mark.parametrize(
    ("format", "expected"), [("csv", "city\nŁódź\n"), ("table", "city\n────\nŁódź\n")]
)
def test_redirected_output_is_utf8_whatever_the_code_page(project, monkeypatch, format, expected):
    file = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="")
    monkeypatch.setattr(sys, "stdout", file)

    with pytest.raises(SystemExit):
        main(["query", str(project), "SELECT 'Łódź' AS city", "--format", format])

    file.flush()
    assert file.buffer.getvalue().decode("utf-8") == expected


def test_csv_and_json_keep_dates_decimals_and_gaps(capsys):
    print_rows(COLUMNS, ROWS, "csv")
    assert capsys.readouterr().out == 'id,day,value\n"\'=a\nb",2020-01-02,1.10\n{0},,\n'

    print_rows(COLUMNS, ROWS, "json")
    assert json.loads(capsys.readouterr().out) == [
        {"id": "=a\nb", "day": "2020-01-02", "value": 1.1},
        {"id": "{0}", "day": None, "value": None},
    ]
