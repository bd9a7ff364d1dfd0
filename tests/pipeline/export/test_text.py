import io

from pavecast.export.text import write_csv


def test_a_carriage_return_cannot_start_a_row_with_a_formula():
    file = io.StringIO(newline="")
    write_csv(["route", "km"], [["A1\r=1+1", 2]], file)

    assert file.getvalue() == 'route,km\n"A1\r=1+1",2\n'
