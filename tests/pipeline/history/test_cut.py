from datetime import date
from itertools import pairwise

import pytest

from pavecast.base.reuse import folder_hash
from pavecast.base.warehouse import Warehouse
from pavecast.history.calendar import campaigns
from pavecast.history.cut import choose_cutoffs, save_cut, save_some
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
        (list(range(2001, 2009)), {}, [2003, 2004, 2005, 2006, 2007]),
        (list(range(2001, 2021)), {}, [2004, 2007, 2011, 2015, 2019]),
        (list(range(2000, 2011)), {}, [2002, 2004, 2006, 2008, 2009]),
        ([2001, 2002, 2003], {}, []),
        ([], {}, []),
        ([2001, 2002, 2003], {"cutoff_year": 2001}, [2001]),
        ([2001, 2002, 2003], {"cutoff_years": [2003, 2002, 1990]}, [2002]),
    ],
)
def test_each_cutoff_has_three_campaigns_before_it_and_one_after(years, setting, expected):
    db = surveyed_in(years)

    assert choose_cutoffs(db, campaigns(db), ValidationSettings(**setting)) == expected


def test_another_year_usually_leaves_most_default_cutoffs_in_place():
    records = (surveyed_in(list(range(2001, end))) for end in range(2009, 2036))
    chosen = [set(choose_cutoffs(db, campaigns(db), ValidationSettings())) for db in records]

    kept = [len(later & earlier) for earlier, later in pairwise(chosen)]
    assert {len(each) for each in chosen} == {4, 5}
    assert sum(count >= 3 for count in kept) >= 0.7 * len(kept)


def test_nothing_recorded_after_the_cutoff_survives(tmp_path):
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

    save_cut(db, 2005, date(2005, 12, 31), "true", tmp_path)
    db = Warehouse(tmp_path)

    for table in ("surveys", "works", "structures", "traffic", "climate"):
        assert db.execute(f"SELECT section_id FROM {table}").fetchall() == [("a",)]
    assert db.execute("FROM sections").fetchall() == [("a", None)]


def test_the_order_in_which_rows_arrive_leaves_the_files_unchanged(tmp_path):
    years = list(range(2001, 2021))
    for name, order in (("rising", years), ("falling", years[::-1])):
        save_some(surveyed_in(order), {"surveys": "FROM surveys"}, "true", tmp_path / name)

    assert folder_hash(tmp_path / "rising") == folder_hash(tmp_path / "falling")
