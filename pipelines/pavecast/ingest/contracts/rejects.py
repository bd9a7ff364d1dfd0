"""Check that every row read is accounted for, and that not too many were rejected."""

import json
from importlib.resources import files
from typing import Any

from pavecast.base.warehouse import Warehouse
from pavecast.ingest.contracts.result import ContractResult
from pavecast.ingest.raw.ledger import DONE_WITHOUT


def check_rejects(db: Warehouse, table: str, max_share: float) -> list[ContractResult]:
    counts = db.execute(
        """
        SELECT sum(rows_read), sum(rows_ignored),
               sum(rows_kept + rows_merged + rows_rejected + rows_ignored)
        FROM row_counts WHERE table_name = ?
        """,
        [table],
    ).fetchall()
    read, ignored, accounted = (int(count or 0) for count in counts[0])

    results = [
        ContractResult(
            check_name="contract_rows_accounted",
            table_name=table,
            column_name=None,
            passed=read == accounted,
            failed_rows=abs(read - accounted),
            total_rows=read,
            message=f"Of {read:,} rows read for {table}, {accounted:,} were kept, merged, "
            "rejected or ignored by rule.",
        )
    ]

    query = files(__package__).joinpath("rejects.sql").read_text(encoding="utf-8")
    losses = db.execute(query, {"table": table, "done_without": DONE_WITHOUT}).fetchall()
    for column, lost, needed, examples in losses:
        total = max(read - ignored, lost)
        exceeded = max_share if needed > max_share * total else None
        results.append(_loss(table, column, lost, total, examples, exceeded))
    return results


def _loss(
    table: str,
    column: str | None,
    lost: int,
    read: int,
    examples: list[dict[str, Any]],
    exceeded_share: float | None,
) -> ContractResult:
    too_many = exceeded_share is not None
    first = examples[0]
    where = f"{first['file']}, line {first['line']}"
    if first["column"]:
        where += f", column {first['column']}"
    if first["value"]:
        where += f", value {first['value']!r}"

    what = f"{table} rows were rejected" if column is None else f"{table} rows lost their {column}"
    limit = f", more than the {exceeded_share:.0%} allowed" if too_many else ""
    return ContractResult(
        check_name="rejected_rows" if column is None else "rejected_cells",
        table_name=table,
        column_name=column,
        passed=False,
        failed_rows=lost,
        total_rows=read,
        message=f"{lost:,} of {read:,} {what}{limit}. The first is {where}: "
        f"{first['reason'].rstrip('.')}.",
        examples=json.dumps(examples),
        remedy="Mend the values or their mapping (unit, format, missing-value codes), or raise "
        "max_reject_share."
        if too_many
        else "The rejected_rows view lists each one with its file, line and reason.",
        severity="error" if too_many else "warning",
    )
