import json
from datetime import date

import pytest
from pydantic import ValidationError

from pavecast.base.warehouse import Warehouse
from pavecast.ingest.contracts.own_rules import check_own_rules
from pavecast_contracts.own_rules import OwnRule


@pytest.fixture(scope="module")
def db():
    """Ten surveys: IRI from 0 to 8 and a blank, and a code that is text."""
    with Warehouse() as db:
        db.execute(
            """
            CREATE TABLE surveys AS
            SELECT 's' || n AS section_id, make_date(2000 + n::INT, 7, 1) AS survey_date,
                nullif(n, 9)::DOUBLE AS iri_m_km, (n % 3)::VARCHAR AS "lane code", n < 8 AS dry,
                if(n = 9, 1, NULL)::DOUBLE AS rut_mm
            FROM range(10) AS numbers(n)
            """
        )
        yield db


def checked(db, **rule):
    (result,) = check_own_rules(db, {"mine": OwnRule(**rule)}, chunk_rows=5)
    return result


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"column": "iri_m_km", "min": 0, "max": 8}, (True, 0, 9)),
        ({"column": "iri_m_km", "max": 6}, (False, 2, 9)),
        ({"column": "iri_m_km", "max": 6, "mostly": 0.75}, (True, 2, 9)),
        ({"column": "iri_m_km", "not_blank": True}, (False, 1, 10)),
        ({"column": "iri_m_km", "not_blank": True, "mostly": 0.9}, (True, 1, 10)),
        ({"column": "rut_mm", "min": 2}, (False, 1, 1)),
        ({"column": "survey_date", "min": date(2003, 7, 1)}, (False, 3, 10)),
        ({"column": "lane code", "allowed": [0, "1"]}, (False, 3, 10)),
        ({"column": "dry", "allowed": [True]}, (False, 2, 10)),
    ],
)
def test_a_rule_is_judged_on_the_whole_table(db, rule, expected):
    result = checked(db, **rule)

    assert (result.passed, result.failed_rows, result.total_rows) == expected


def test_a_broken_rule_names_its_rows_and_blocks_only_if_asked(db):
    result = checked(db, column="iri_m_km", max=7, action="block")

    assert result.blocks and not checked(db, column="iri_m_km", max=7).blocks
    assert result.message == (
        "1 of 9 rows of surveys break the rule mine, that iri_m_km is at most 7."
    )
    assert json.loads(result.examples) == [
        {"section_id": "s8", "survey_date": "2008-07-01", "iri_m_km": 8}
    ]


@pytest.mark.parametrize(
    ("rule", "advice"),
    [
        ({"column": "iri_mkm", "min": 1}, "Did you mean iri_m_km?"),
        ({"column": "lane code", "min": 1}, "lane code holds text, and the rule names numbers."),
    ],
)
def test_a_rule_that_cannot_apply_fails_and_says_why(db, rule, advice):
    result = checked(db, **rule)

    assert not result.passed
    assert result.message.endswith(advice)


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ({}, "give one of"),
        ({"min": 2, "max": 1}, "`min` is above `max`"),
        ({"min": 1, "not_blank": True}, "give one of"),
        ({"min": 1, "table": "x"}, "'x' is not one of"),
    ],
)
def test_a_senseless_rule_is_refused(rule, reason):
    with pytest.raises(ValidationError, match=reason):
        OwnRule(column="iri_m_km", **rule)
