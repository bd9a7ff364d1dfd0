"""What is wrong with a network's data, what became of each row, and when it was surveyed."""

import json
from dataclasses import dataclass

from pavecast.report.network_reader import NetworkReader, Row
from pavecast.report.svg.chart import Figure
from pavecast.report.svg.heatmap import draw_heatmap
from pavecast.report.tables import Table, table
from pavecast.report.wording import plain
from pavecast_contracts.tables import MEASURES

MOST_FINDINGS = 60
MOST_EXAMPLES = 5
MOST_MEASURES = 16


@dataclass(frozen=True)
class DataQuality:
    checks: int
    warnings: int
    notes: int
    findings: list[Row]
    resolved: list[Row]
    rows: Table
    completeness: Figure | None


def read_data_quality(reader: NetworkReader) -> DataQuality:
    checks = reader.rows(
        """
        SELECT checks.*, findings.state, findings.acknowledged AS reason
        FROM (FROM quality WHERE network = $network) AS checks
        LEFT JOIN findings ON findings.network = $network
            AND (findings.check_name, findings.table_name, findings.column_name)
            IS NOT DISTINCT FROM (checks.check_name, checks.table_name, checks.column_name)
        ORDER BY reason IS NOT NULL, list_position(['error', 'warning', 'info'], checks.severity),
                 state DESC, checks.failed_rows / nullif(checks.total_rows, 0) DESC,
                 checks.check_name, checks.table_name, checks.column_name
        """
    )
    failed = [check for check in checks if not check["passed"]]
    notes = sum(check["severity"] == "info" for check in failed)
    return DataQuality(
        checks=len(checks),
        warnings=len(failed) - notes,
        notes=notes,
        findings=[each | {"examples": _examples(each)} for each in failed[:MOST_FINDINGS]],
        resolved=reader.rows("FROM findings WHERE network = $network AND state = 'resolved'"),
        rows=_row_counts(reader),
        completeness=_completeness(reader),
    )


def _examples(check: Row) -> Table:
    found = json.loads(check["examples"] or "[]")
    listed = (found if isinstance(found, list) else [found])[:MOST_EXAMPLES]
    examples = [each if isinstance(each, dict) else {"example": each} for each in listed]
    names = list(dict.fromkeys(name for example in examples for name in example))
    return table("", names, [[example.get(name) for name in names] for example in examples])


def _row_counts(reader: NetworkReader) -> Table:
    counts = [
        "rows_read",
        "rows_kept",
        "rows_merged",
        "rows_ignored",
        "rows_rejected",
        "cells_rejected",
    ]
    sums = ", ".join(f"sum({name})::BIGINT AS {name}" for name in counts)
    rows = reader.rows(
        f"SELECT table_name, {sums} FROM row_counts WHERE network = $network "
        "GROUP BY table_name ORDER BY rows_read DESC, table_name"
    )
    shown = [name for name in counts if name == "rows_rejected" or any(row[name] for row in rows)]
    return table(
        "What became of each row",
        ["Table", *(plain(name.removeprefix("rows_")) for name in shown)],
        [[plain(row["table_name"]), *(row[name] for name in shown)] for row in rows],
        "Repeats are merged, and rows that the layout has no use for are ignored. The view "
        "`rejected_rows` gives each reject's file, line and reason.",
    )


def _completeness(reader: NetworkReader) -> Figure | None:
    known = reader.rows(
        "SELECT column_name, year, known FROM completeness "
        "WHERE network = $network AND table_name = 'surveys' AND known > 0 ORDER BY year"
    )
    counts: dict[str, dict[int, int]] = {}
    names = dict.fromkeys([*MEASURES, *sorted(row["column_name"] for row in known)])
    for measure in list(names)[:MOST_MEASURES]:
        if years := {row["year"]: row["known"] for row in known if row["column_name"] == measure}:
            counts[reader.quantity(measure).label] = years
    if not counts:
        return None

    caption = "Darker is more surveys, against that measure's fullest year. White is none."
    return draw_heatmap("When each measure was surveyed", caption, counts)
