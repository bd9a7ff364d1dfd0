"""The account of what became of every row, and of what was noticed while reading."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Sequence, Set
from typing import Any, Literal

import pyarrow as pa

from pavecast.base.warehouse import Warehouse, literal

Severity = Literal["warning", "info"]

# Ends the reason for a rejected cell of a dispensable column, which never stops a network.
DONE_WITHOUT = "; the section does without"


class Ledger:
    """Fills `rejected_rows`, `row_counts` and `reading_findings`."""

    def __init__(self, db: Warehouse, labels: Set[str]) -> None:
        self.db = db
        self.read: Counter[tuple[str, str]] = Counter()
        self.ignored: Counter[tuple[str, str, str]] = Counter()
        db.run_script(
            __package__, "ledger_open.sql", labels=", ".join(map(literal, sorted(labels)))
        )

    def ignore(self, table: str, file: str, reason: str, rows: int) -> None:
        """Count rows that are left out on purpose."""
        if rows:
            self.ignored[table, file, reason] += rows

    def reject(self, rejects: pa.Table) -> None:
        self.db.connection.from_arrow(rejects).insert_into("rejects")

    def note(
        self,
        check: str,
        severity: Severity,
        message: str,
        remedy: str,
        *,
        table: str | None = None,
        column: str | None = None,
        rows: int = 0,
        total: int | None = None,
        examples: Sequence[Any] = (),
        passed: bool = False,
    ) -> None:
        """Add a finding. One that has passed is on record, and asks for no attention."""
        listed = json.dumps(list(examples), default=str, ensure_ascii=False)
        self.db.execute(
            "INSERT INTO reading_findings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [check, table, column, severity, passed, rows, total, message, listed, remedy],
        )

    def close(self) -> None:
        """Total the account, and insist that it balances."""
        ignored: Counter[tuple[str, str]] = Counter()
        for (table, file, reason), rows in self.ignored.items():
            ignored[table, file] += rows
            read = self.read[table, file]
            self.note(
                "ignored_rows",
                "info",
                f"{file}: {rows:,} of {read:,} rows left out of {table}: {reason}.",
                "None, if that is intended.",
                table=table,
                rows=rows,
                total=read,
                passed=True,
            )

        counts = [
            {"table_name": table, "file": file, "read": rows, "ignored": ignored[table, file]}
            for (table, file), rows in self.read.items()
        ]
        self.db.put("tallies", pa.Table.from_pylist(counts))
        self.db.run_script(__package__, "ledger_close.sql")

        unbalanced = self.db.execute(
            "FROM row_counts "
            "WHERE rows_read <> rows_kept + rows_merged + rows_rejected + rows_ignored"
        ).fetchall()
        if unbalanced:
            raise RuntimeError(f"Rows were lost while reading: {unbalanced}")
