"""Export the suites and their results as Great Expectations' own files and Data Docs."""

import html
import json
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pavecast.base.errors import UsageError
from pavecast.base.warehouse import Warehouse
from pavecast.ingest.contracts.suite import frame_batches, new_context
from pavecast_contracts.measures import Measure, surveys_table
from pavecast_contracts.own_rules import OwnRule
from pavecast_contracts.suites import expectation_suite
from pavecast_contracts.tables import TABLES

MARK = ".pavecast-data-docs"


@dataclass(frozen=True)
class Checked:
    """One table's suite, and what a run found for each of its expectations."""

    suite: Any
    rows: list[dict[str, Any]]


def checked_tables(
    db: Warehouse, network: str, measures: Mapping[str, Measure], rules: Mapping[str, OwnRule]
) -> list[Checked]:
    """`db` holds the input tables and `contract_results`."""
    results = {
        (row["table_name"], row["check_name"].removeprefix("contract_"), row["column_name"]): row
        for row in db.records("FROM contract_results")
    }

    checked = []
    for table in (TABLES | {"surveys": surveys_table(measures)}).values():
        suite, types = expectation_suite(table), db.columns(table.name)
        own = [
            rule.expectation(name, holds_text=types.get(rule.column) == "VARCHAR")
            for name, rule in rules.items()
            if rule.table == table.name
        ]
        suite = type(suite)(f"{network}.{table.name}", [*suite.expectations, *own])
        rows = [
            results[table.name, each.meta["check"], getattr(each, "column", None)]
            for each in suite.expectations
        ]
        checked.append(Checked(suite, rows))
    return checked


def write_data_docs(tables: list[Checked], folder: Path) -> None:
    """Write `index.html` with its pages, and each suite and result as JSON."""
    if folder.exists() and any(folder.iterdir()) and not (folder / MARK).exists():
        raise UsageError(f"{folder} holds other files. Give an empty or a new folder.")

    now = datetime.now(UTC)
    with tempfile.TemporaryDirectory() as scratch:
        site = Path(scratch) / "site"
        try:
            _build_site(tables, site, now)
        finally:
            frame_batches.cache_clear()  # its context is no longer the library's current one

        for table in tables:
            documents = {"suites": table.suite, "results": _validation(table, now)}
            for kind, document in documents.items():
                (site / kind).mkdir(exist_ok=True)
                text = json.dumps(document.to_json_dict(), indent=1)
                (site / kind / f"{table.suite.name}.json").write_text(text, encoding="utf-8")

        folder.mkdir(parents=True, exist_ok=True)
        (folder / MARK).touch()
        for earlier in (folder / path.name for path in site.iterdir() if path.is_dir()):
            shutil.rmtree(earlier, ignore_errors=True)
        shutil.copytree(site, folder, dirs_exist_ok=True)


def _build_site(tables: list[Checked], site: Path, now: datetime) -> None:
    from great_expectations.data_context.types import resource_identifiers as ids

    context = new_context()
    for name in context.get_site_names():
        context.delete_data_docs_site(name)
    store = {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(site)}
    context.add_data_docs_site(
        "pavecast",
        {
            "class_name": "SiteBuilder",
            "store_backend": store,
            "show_how_to_buttons": False,
            "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
        },
    )

    for table in map(_escaped, tables):
        context.suites.add(table.suite)
        result = _validation(table, now)
        suite_id = ids.ExpectationSuiteIdentifier(table.suite.name)
        key = ids.ValidationResultIdentifier(suite_id, result.meta["run_id"], table.suite.name)
        context.validation_results_store.set(key, result)
    context.build_data_docs()


def _escaped(table: Checked) -> Checked:
    """The library writes names of columns and unexpected values into its pages as they are."""
    expectations = [
        each.copy(update={"column": html.escape(each.column)} if row["column_name"] else {})
        for each, row in zip(table.suite.expectations, table.rows, strict=True)
    ]
    rows = [
        row | {"examples": json.dumps([html.escape(str(value)) for value in _values(row)])}
        for row in table.rows
    ]
    return Checked(type(table.suite)(table.suite.name, expectations), rows)


def _validation(table: Checked, now: datetime) -> Any:
    import great_expectations as gx
    from great_expectations import core

    outcomes = [
        core.ExpectationValidationResult(
            success=row["passed"], expectation_config=each.configuration, result=_counts(row)
        )
        for each, row in zip(table.suite.expectations, table.rows, strict=True)
    ]
    passed = sum(row["passed"] for row in table.rows)
    return core.ExpectationSuiteValidationResult(
        success=passed == len(outcomes),
        results=outcomes,
        suite_name=table.suite.name,
        statistics={
            "evaluated_expectations": len(outcomes),
            "successful_expectations": passed,
            "unsuccessful_expectations": len(outcomes) - passed,
            "success_percent": 100 * passed / len(outcomes),
        },
        meta={
            "great_expectations_version": gx.__version__,
            "expectation_suite_name": table.suite.name,
            "run_id": core.RunIdentifier("pavecast", now),
            "active_batch_definition": {"data_asset_name": table.suite.name},
        },
    )


def _values(row: dict[str, Any]) -> list[Any]:
    return [
        example.get(row["column_name"], example) if isinstance(example, dict) else example
        for example in json.loads(row["examples"])
    ]


def _counts(row: dict[str, Any]) -> dict[str, Any]:
    return {
        "element_count": row["total_rows"],
        "unexpected_count": row["failed_rows"],
        "unexpected_percent": 100 * row["failed_rows"] / max(row["total_rows"], 1),
        "partial_unexpected_list": _values(row),
    }
