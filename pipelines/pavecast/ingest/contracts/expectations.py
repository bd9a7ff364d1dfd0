"""Run a table's expectation suite.

Great Expectations reads frames. It is first given only the rows that decide the suite, and if a
rule is broken there, every row, in chunks, to count the faults.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd
import pyarrow as pa

from pavecast.base.warehouse import Warehouse, identifier
from pavecast.ingest.contracts.result import ContractResult
from pavecast.ingest.contracts.witnesses import DECIDED_CHECKS, witness_condition
from pavecast_contracts.suites import expectation_suite
from pavecast_contracts.tables import Table

CHUNK_ROWS = 1_000_000


def new_context() -> Any:
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    return gx.get_context(config, mode="ephemeral")


@cache
def frame_batches() -> Any:
    source = new_context().data_sources.add_pandas("pavecast")
    return source.add_dataframe_asset("chunk").add_batch_definition_whole_dataframe("whole")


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


def _result(table: Table, outcome: Any, rows: int) -> ContractResult:
    config = outcome.expectation_config
    examples = outcome.result.get("partial_unexpected_list", [])[:5]
    return ContractResult(
        check_name=f"contract_{config.meta['check']}",
        table_name=table.name,
        column_name=config.kwargs.get("column"),
        passed=bool(outcome.success),
        failed_rows=int(outcome.result.get("unexpected_count") or 0),
        total_rows=rows,
        message=config.meta["rule"],
        examples=json.dumps(examples, default=str),
    )


def check_expectations(
    db: Warehouse, table: Table, chunk_rows: int = CHUNK_ROWS
) -> list[ContractResult]:
    suite = expectation_suite(table)
    rows = db.count(table.name)
    if all(rule.meta["check"] in DECIDED_CHECKS for rule in suite.expectations):
        witnesses = _chunks(db, table, chunk_rows, witness_condition(db, table))
        results = _validate(table, suite, witnesses)
        if all(result.passed for result in results):
            return [replace(result, total_rows=rows) for result in results]

    return _validate(table, suite, _chunks(db, table, chunk_rows))


def _validate(table: Table, suite: Any, chunks: Iterator[pd.DataFrame]) -> list[ContractResult]:
    batches = frame_batches()
    totals: dict[tuple[str, str], ContractResult] = {}
    for chunk in chunks:
        validation = batches.get_batch({"dataframe": chunk}).validate(suite, result_format="BASIC")
        for outcome in validation.results:
            result = _result(table, outcome, len(chunk))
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
