import pytest

from pavecast.base.warehouse import Warehouse
from pavecast.ingest.contracts.expectations import check_expectations
from pavecast_contracts.tables import SURVEYS


def broken_rules(change, chunk_rows=100):
    with Warehouse() as db:
        columns = ", ".join(f"{column.name} {column.type}" for column in SURVEYS.columns)
        db.execute(f"CREATE TABLE surveys ({columns})")
        db.execute(
            "INSERT INTO surveys (section_id, survey_date, iri_m_km) "
            "SELECT 's' || i // 3, DATE '2000-01-01' + i::INTEGER, 1.5 FROM range(9) AS t(i)"
        )
        db.execute(change)
        results = check_expectations(db, SURVEYS, chunk_rows)
    return {
        (result.check_name.removeprefix("contract_"), result.column_name, result.failed_rows)
        for result in results
        if not result.passed
    }


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("SELECT 'no change'", set()),
        ("UPDATE surveys SET pci = 94 + rowid WHERE rowid < 8", {("possible_range", "pci", 1)}),
        (
            "UPDATE surveys SET survey_date = NULL WHERE rowid = 4",
            {("not_blank", "survey_date", 1)},
        ),
        (
            "UPDATE surveys SET date_precision = 'era' WHERE rowid > 6",
            {("known_values", "date_precision", 2)},
        ),
        ("UPDATE surveys SET iri_m_km = 0 WHERE rowid = 7", {("possible_range", "iri_m_km", 1)}),
        (
            "UPDATE surveys SET pci = [5, 'NaN'::DOUBLE, 101][rowid // 4 + 1]",
            {("possible_range", "pci", 1)},
        ),
        ("UPDATE surveys SET section_id = NULL WHERE rowid = 8", {("not_blank", "section_id", 1)}),
        ("INSERT INTO surveys FROM surveys WHERE rowid = 8", {("unique_key", None, 2)}),
        ("DELETE FROM surveys", {("not_empty", None, 0)}),
    ],
)
def test_each_kind_of_rule_can_fail(change, expected):
    assert broken_rules(change) == expected


def test_chunks_add_up_and_hide_no_repeated_key():
    change = "INSERT INTO surveys FROM surveys WHERE rowid = 3; UPDATE surveys SET rut_mm = -1"

    assert broken_rules(change, chunk_rows=2) == {
        ("unique_key", None, 2),
        ("possible_range", "rut_mm", 10),
    }
