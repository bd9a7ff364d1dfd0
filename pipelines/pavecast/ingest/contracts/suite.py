"""Have Great Expectations run a table's suite on a frame."""

import json
from functools import cache
from typing import Any

import pandas as pd

from pavecast.ingest.contracts.result import ContractResult
from pavecast_contracts.suites import expectation_suite
from pavecast_contracts.tables import Table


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


def run_suite(table: Table, rows: pd.DataFrame) -> list[ContractResult]:
    batch = frame_batches().get_batch({"dataframe": rows})
    validation = batch.validate(expectation_suite(table), result_format="BASIC")
    return [_result(table, outcome, len(rows)) for outcome in validation.results]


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
