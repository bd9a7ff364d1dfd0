"""Turn the rows that a check suspects into a row of the `quality` view."""

import json
from dataclasses import dataclass
from typing import Any, Literal

from pavecast.base.warehouse import Parameters, Warehouse

_CREATE = """
    CREATE OR REPLACE TABLE findings (
        check_name VARCHAR, table_name VARCHAR, column_name VARCHAR, severity VARCHAR,
        passed BOOLEAN, failed_rows BIGINT, total_rows BIGINT, message VARCHAR, examples VARCHAR,
        remedy VARCHAR
    )
"""

# Every large extract has a few odd rows. Under this share of them a finding is only noted.
RARE = 0.005


@dataclass(frozen=True)
class Check:
    """The wording of one check.

    `problem` and `all_clear` may name `{failed}`, `{total}`, `{table}` and `{column}`, and
    `problem` also any column of the first example. A warning that concerns less than the share
    `warns_from` of the rows is given as `info`.
    """

    name: str
    problem: str
    all_clear: str
    remedy: str
    severity: Literal["warning", "info"] = "warning"
    warns_from: float = 0.0


def _readable(example: dict[str, Any]) -> dict[str, Any]:
    return {
        name: round(value, 3) if isinstance(value, float) else value
        for name, value in example.items()
    }


class Findings:
    """Collects the result of each check, passed or not, and stores them as `findings`."""

    def __init__(self, db: Warehouse, examples: int) -> None:
        self.db = db
        self._examples = examples
        self._rows: list[tuple[Any, ...]] = []

    def search(
        self,
        check: Check,
        table: str,
        column: str | None,
        total: int,
        suspects: str,
        parameters: Parameters = None,
        weight: str = "1",
        order: str = "ALL",
    ) -> None:
        """Run the query `suspects`, each of whose rows stands for `weight` rows of the table.

        `order` picks the examples, and must leave no ties.
        """
        if not total:
            return

        counted = f"SELECT coalesce(sum({weight}), 0) FROM ({suspects})"
        failed = int(self.db.value(counted, parameters))
        examples = []
        if failed:
            first = f"FROM ({suspects}) ORDER BY {order} LIMIT {self._examples}"
            examples = self.db.records(first, parameters)

        self.add(check, table, column, failed, total, examples)

    def add(
        self,
        check: Check,
        table: str,
        column: str | None,
        failed: int,
        total: int,
        examples: list[dict[str, Any]],
        words: dict[str, Any] | None = None,
    ) -> None:
        """`words` are further values that the message names."""
        examples = [_readable(example) for example in examples[: self._examples]]
        counts = {"failed": f"{failed:,}", "total": f"{total:,}", "table": table, "column": column}
        wording = check.problem if failed else check.all_clear
        message = wording.format_map((examples[0] if examples else {}) | (words or {}) | counts)

        severity = "info" if 0 < failed < check.warns_from * total else check.severity
        shown = json.dumps(examples, default=str)
        remedy = check.remedy if failed else None
        self._rows.append(
            (
                check.name,
                table,
                column,
                severity,
                not failed,
                failed,
                total,
                message,
                shown,
                remedy,
            )
        )

    def store(self) -> None:
        self.db.execute(_CREATE)
        if self._rows:
            columns = [list(values) for values in zip(*self._rows, strict=True)]
            self.db.execute(
                f"INSERT INTO findings SELECT {', '.join(['unnest(?)'] * len(columns))}", columns
            )
