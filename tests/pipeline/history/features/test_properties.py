"""What holds for any history, however disorderly."""

import random
from datetime import date, timedelta

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from pavecast.base.rules import Rules
from pavecast.history.cycles.build import OUTPUTS as CYCLE_TABLES
from pavecast.history.features.build import OUTPUTS as FEATURE_TABLES
from pavecast_contracts.tables import WORK_TYPES
from tests.pipeline.history.cycles.networks import features_of, rows

YEARS = range(2000, 2012)


def dated(draw, section, column, most):
    """Rows on different days, many of them known only to the month or the year."""
    found = {}
    for _ in range(draw.randint(0, most)):
        when = date(YEARS[0], 1, 1) + timedelta(draw.randrange(365 * len(YEARS)))
        precision = draw.choice(["day", "day", "month", "year"])
        stored = {"day": when, "month": when.replace(day=15), "year": date(when.year, 7, 1)}
        found[stored[precision]] = precision
    return [
        {"section_id": section, column: when, "date_precision": precision}
        for when, precision in found.items()
    ]


def disorderly_network(draw, sections=300):
    tables = {"sections": [], "surveys": [], "works": [], "traffic": []}
    for section in map(str, range(sections)):
        tables["sections"] += dated(draw, section, "constructed_date", 1)
        tables["works"] += [
            row | {"work_type": draw.choice(WORK_TYPES), "thickness_mm": draw.uniform(10, 90)}
            for row in dated(draw, section, "work_date", 5)
        ]

        iri = draw.uniform(1, 4)
        for row in sorted(dated(draw, section, "survey_date", 14), key=lambda r: r["survey_date"]):
            iri *= draw.choice([0.4, 1.0, 1.02, 1.05, 1.1, 1.15])
            cracks = draw.choice([None, 0, 3 * iri, 3 * iri])
            tables["surveys"].append(row | {"iri_m_km": iri, "alligator_pct": cracks})

        tables["traffic"] += [
            {"section_id": section, "year": year, "esal": draw.uniform(1e3, 1e6)} for year in YEARS
        ]
    return tables


def assert_cycles_tile_each_history(db):
    assert not rows(
        db,
        """
        FROM cycles
        WINDOW by_number AS (PARTITION BY section_id ORDER BY cycle_number)
        QUALIFY end_date IS DISTINCT FROM lead(start_date) OVER by_number
            OR start_date >= end_date
            OR (start_date IS NULL AND cycle_number > 1)
            OR first_survey_date <= start_date
            OR last_survey_date > end_date
        """,
    )
    surveys = "SELECT count(*), count(DISTINCT (section_id, survey_date)) FROM observations"
    assert rows(db, surveys) == [(db.value("SELECT sum(surveys) FROM cycles"),) * 2]


def assert_bounds_are_ordered(db):
    assert db.count("lifetimes") > 50
    assert not rows(
        db,
        """
        FROM lifetimes
        WHERE lower_age_yr >= upper_age_yr OR lower_esal >= upper_esal OR lower_esal < 0
            OR entry_age_yr > lower_age_yr
            OR (censoring = 'left') <> (lower_age_yr = 0)
            OR (censoring = 'right') <> (upper_age_yr IS NULL)
        """,
    )


def assert_esals_are_conserved(db):
    """Against a sum over single days."""
    found, expected = zip(
        *rows(
            db,
            """
            WITH days AS (
                SELECT section_id, make_date(year, 1, 1) + unnest(range(length))::INTEGER AS day,
                    esal / length AS esal
                FROM (
                    SELECT *, make_date(year + 1, 1, 1) - make_date(year, 1, 1) AS length
                    FROM traffic WHERE section_id LIKE '%0'
                )
            )
            SELECT any_value(cumulative_esal), sum(days.esal)
            FROM observations
            JOIN cycles USING (cycle_id, section_id)
            JOIN days USING (section_id)
            WHERE day >= start_date AND day < survey_date AND year(start_date) >= 2000
            GROUP BY cycle_id, survey_date
            """,
        ),
        strict=True,
    )
    assert found == pytest.approx(expected, abs=0.01)


@settings(max_examples=2, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32), treatments_start=st.booleans())
def test_cycles_never_overlap_esals_add_up_and_row_order_changes_nothing(seed, treatments_start):
    draw = random.Random(seed)
    rules = Rules(surface_treatment_starts_cycle=treatments_start)
    tables = disorderly_network(draw)
    db = features_of(0.2, rules, **tables)

    assert_cycles_tile_each_history(db)
    assert_bounds_are_ordered(db)
    assert_esals_are_conserved(db)

    shuffled = {name: draw.sample(table, len(table)) for name, table in tables.items()}
    again = features_of(0.2, rules, **shuffled)
    for table in (*CYCLE_TABLES, *FEATURE_TABLES):
        assert rows(db, f"FROM {table}") == rows(again, f"FROM {table}"), table
