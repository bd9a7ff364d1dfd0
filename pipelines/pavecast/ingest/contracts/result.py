"""The result of holding a table to one rule of its contract: a row of the `quality` view."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal

import pyarrow as pa


@dataclass(frozen=True)
class ContractResult:
    check_name: str
    table_name: str
    column_name: str | None
    passed: bool
    failed_rows: int
    total_rows: int
    message: str
    examples: str = "[]"
    remedy: str | None = None
    severity: Literal["error", "warning"] = "error"

    @property
    def blocks(self) -> bool:
        return not self.passed and self.severity == "error"


_SCHEMA = pa.schema(
    {
        "check_name": pa.string(),
        "table_name": pa.string(),
        "column_name": pa.string(),
        "severity": pa.string(),
        "passed": pa.bool_(),
        "failed_rows": pa.int64(),
        "total_rows": pa.int64(),
        "message": pa.string(),
        "examples": pa.string(),
        "remedy": pa.string(),
    }
)


def as_table(results: Sequence[ContractResult]) -> pa.Table:
    return pa.Table.from_pylist([asdict(result) for result in results], schema=_SCHEMA)
