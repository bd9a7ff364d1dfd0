from datetime import date

import pytest

from pavecast.base.warehouse import Warehouse
from pavecast.history.cut import choose_cutoff, cut_inputs
from pavecast.history.validation import ValidationSettings


def surveyed_in(years):
    db = Warehouse()
    db.execute(
        "CREATE TABLE surveys AS SELECT make_date(unnest(?::INTEGER[]), 6, 1) AS survey_date",
        [years],
    )
    return db


@pytest.mark.parametrize(
    ("years", "setting", "expected"),
    [
        (list(range(2001, 2009)), None, 2006),
        ([2001, 2002, 2002, 2002, 2002], None, 2001),
        ([2001, 2001], None, None),
        ([], None, None),
        ([2001, 2002, 2003], 2001, 2001),
        ([2001, 2002, 2003], 2003, None),
    ],
)
def test_the_cutoff_leaves_surveys_on_both_sides(years, setting, expected):
    cutoff = choose_cutoff(surveyed_in(years), ValidationSettings(cutoff_year=setting))

    assert cutoff == (expected and date(expected, 12, 31))


def test_nothing_recorded_after_the_cutoff_survives():
    db = Warehouse()
    db.execute(
        "CREATE VIEW days AS FROM (VALUES ('a', DATE '2005-12-31'), ('b', DATE '2006-01-01')) "
        "AS days (section_id, day);"
        "CREATE VIEW sections AS SELECT section_id, day + 400 AS constructed_date FROM days;"
        "CREATE VIEW surveys AS SELECT section_id, day AS survey_date FROM days;"
        "CREATE VIEW works AS SELECT section_id, day AS work_date FROM days;"
        "CREATE TABLE structures AS SELECT section_id, day AS valid_from FROM days;"
        "CREATE VIEW traffic AS SELECT section_id, year(day) AS year FROM days;"
        "CREATE VIEW climate AS FROM (SELECT section_id, year(day) AS year FROM days);"
    )

    cut_inputs(db, date(2005, 12, 31))

    for table in ("surveys", "works", "structures", "traffic", "climate"):
        assert db.execute(f"SELECT section_id FROM {table}").fetchall() == [("a",)]
    assert db.execute("FROM sections").fetchall() == [("a", None)]
