"""Properties of linear referencing on random limits, checked metre by metre."""

from collections import Counter

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pavecast.base.warehouse import Warehouse
from pavecast.ingest.raw.linear.locate import locate
from pavecast_contracts.linear import LinearSettings
from pavecast_contracts.tables import TABLES

STEP_M = 70
COLUMNS = ["_record", "route", "direction", "begin_km", "end_km", "year", "punchout_count"]


def surveys(directions):
    limits = st.lists(st.integers(0, 40), min_size=2, max_size=2, unique=True)
    row = st.tuples(
        st.sampled_from("AB"),
        st.sampled_from(directions),
        limits,
        st.integers(2021, 2024),
        st.integers(0, 9),
    )
    return st.lists(row, min_size=4, max_size=25).map(
        lambda rows: [
            (record, route, way, begin * STEP_M / 1000, end * STEP_M / 1000, year, count)
            for record, (route, way, (begin, end), year, count) in enumerate(rows)
        ]
    )


def located(rows, **linear):
    db = Warehouse(threads=1)
    db.put("given", pd.DataFrame(rows, columns=COLUMNS))
    db.execute("""
        CREATE TABLE staged_surveys AS
        SELECT * EXCLUDE (year) REPLACE (
                direction::VARCHAR AS direction, punchout_count::DOUBLE AS punchout_count
            ),
            NULL::VARCHAR AS section_id, make_date(year, 7, 1) AS survey_date,
            0 AS _entry, 'f' AS _file, _record AS _line, 1.0::DOUBLE AS _weight
        FROM given;
        CREATE TABLE unplaced (table_name TEXT, _record BIGINT, reason TEXT);
        CREATE TABLE reading_findings (
            check_name TEXT, table_name TEXT, column_name TEXT, severity TEXT, passed BOOLEAN,
            failed_rows BIGINT, total_rows BIGINT, message TEXT, examples TEXT, remedy TEXT
        );
    """)
    for table in TABLES.keys() - {"surveys"}:
        db.execute(f"CREATE TABLE staged_{table} AS FROM staged_surveys LIMIT 0")
    locate(db, LinearSettings(min_section_km=0, **linear))
    return db


def steps(route, direction, begin_km, end_km):
    low, high = sorted(round(km * 1000 / STEP_M) for km in (begin_km, end_km))
    return [(route, way, step) for way in direction or "NS" for step in range(low, high)]


def section_steps(db):
    sections = db.execute("SELECT route, direction, begin_km, end_km FROM staged_sections")
    return Counter(step for section in sections.fetchall() for step in steps(*section))


@settings(max_examples=8)
@given(surveys("NS"))
def test_length_and_counts_are_conserved(rows):
    db = located(rows, min_cover=0.001)

    assert section_steps(db) == Counter({step for row in rows for step in steps(*row[1:5])})
    shares = db.execute("""
        SELECT _record, sum(_weight), sum(punchout_count * _weight / (end_km - begin_km))
        FROM staged_surveys GROUP BY ALL ORDER BY ALL
    """).fetchall()
    assert shares == [pytest.approx((row[0], abs(row[4] - row[3]), row[6])) for row in rows]


@settings(max_examples=8)
@given(surveys(["N", "S", None]), st.randoms())
def test_sections_never_overlap_and_rows_are_placed_or_refused_in_any_order(rows, random):
    db, shuffled = located(rows), located(random.sample(rows, len(rows)))

    assert set(section_steps(db).values()) == {1}
    placed, refused = (
        set(db.frame(f"FROM {table}")["_record"]) for table in ("staged_surveys", "unplaced")
    )
    assert sorted([*placed, *refused]) == list(range(len(rows)))
    for table in ("staged_sections", "staged_surveys", "unplaced", "reading_findings"):
        everything = f"FROM {table} ORDER BY ALL"
        assert db.execute(everything).fetchall() == shuffled.execute(everything).fetchall()
