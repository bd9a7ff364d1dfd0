"""Run a table's expectation suite.

Great Expectations reads frames. It is first given only the rows that decide the suite, and if a
rule is broken there, every row, in chunks, to count the faults.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from pavecast.base.warehouse import Warehouse, identifier
from pavecast.ingest.contracts.result import ContractResult
from pavecast.ingest.contracts.validator import validate
from pavecast.ingest.contracts.witnesses import DECIDED_CHECKS, witness_condition
from pavecast_contracts.tables import Table

CHUNK_ROWS = 1_000_000


def _chunks(
    db: Warehouse, table: Table, chunk_rows: int, where: str = "true"
) -> Iterator[pd.DataFrame]:
    """Chunks in key order that never part a section, so that a repeated key is always seen."""
    present = db.columns(table.name)
    columns = ", ".join(identifier(name) for name in table.names if name in present)
    query = f"SELECT {columns} FROM {identifier(table.name)} WHERE {where} ORDER BY section_id"
    reader = db.connection.sql(query).to_arrow_reader(chunk_rows)

    def frame(rows: pa.Table) -> pd.DataFrame:
        text = pd.StringDtype("pyarrow")
        return rows.to_pandas(date_as_object=False, types_mapper={pa.string(): text}.get)

    pending = reader.schema.empty_table()
    for batch in reader:
        if len(pending):
            sections = pending["section_id"]
            first_of_last = sections.index(sections[-1]).as_py()
            if first_of_last > 0:
                yield frame(pending.slice(0, first_of_last))
                pending = pending.slice(first_of_last)
        pending = pa.concat_tables([pending, pa.Table.from_batches([batch])])
    yield frame(pending)


def check_expectations(
    db: Warehouse, table: Table, chunk_rows: int = CHUNK_ROWS
) -> list[ContractResult]:
    rows = db.count(table.name)
    results = _validate(table, _chunks(db, table, chunk_rows, witness_condition(db, table)))
    checks = {result.check_name.removeprefix("contract_") for result in results}
    if checks <= DECIDED_CHECKS and all(result.passed for result in results):
        return [replace(result, total_rows=rows) for result in results]

    return _validate(table, _chunks(db, table, chunk_rows))


def _validate(table: Table, chunks: Iterator[pd.DataFrame]) -> list[ContractResult]:
    totals: dict[tuple[str, str], ContractResult] = {}
    for chunk in chunks:
        for result in validate(table, chunk):
            rule = (result.check_name, result.column_name or "")
            if earlier := totals.get(rule):
                result = replace(
                    result if earlier.passed else earlier,
                    failed_rows=earlier.failed_rows + result.failed_rows,
                    total_rows=earlier.total_rows + result.total_rows,
                )
            totals[rule] = result

    return [_worded(totals[rule]) for rule in sorted(totals)]


def _worded(result: ContractResult) -> ContractResult:
    if result.passed:
        return replace(result, message=f"In {result.table_name}, {result.message}.")

    detail = f": {result.failed_rows:,} rows do not, as in {result.examples}"
    return replace(
        result,
        message=f"The {result.table_name} table breaks the rule that {result.message}"
        f"{detail if result.failed_rows else ''}.",
        remedy="Mend the extract, or its mapping in pavecast.toml.",
    )
