"""Hold the input tables to an agency's own rules, through Great Expectations."""

import difflib
import json
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from pavecast.base.warehouse import Warehouse, identifier
from pavecast.ingest.contracts.expectations import CHUNK_ROWS
from pavecast.ingest.contracts.result import ContractResult
from pavecast.ingest.contracts.suite import frame_batches
from pavecast_contracts.own_rules import PREFIX, OwnRule
from pavecast_contracts.tables import TABLES

EXAMPLES = 5


def check_own_rules(
    db: Warehouse, rules: Mapping[str, OwnRule], chunk_rows: int = CHUNK_ROWS
) -> list[ContractResult]:
    return [_check(db, name, rule, chunk_rows) for name, rule in rules.items()]


def _check(db: Warehouse, name: str, rule: OwnRule, chunk_rows: int) -> ContractResult:
    rows, types = db.count(rule.table), db.columns(rule.table)
    result = ContractResult(
        check_name=PREFIX + name,
        table_name=rule.table,
        column_name=rule.column,
        passed=False,
        failed_rows=rows,
        total_rows=rows,
        message="",
        remedy="Mend the extract, or the rule in pavecast.toml.",
        severity="error" if rule.action == "block" else "warning",
    )
    if obstacle := _obstacle(rule, types, rows):
        return replace(result, message=f"The rule {name} cannot be met: {obstacle}")

    expectation = rule.expectation(name, holds_text=types[rule.column] == "VARCHAR")
    failed, total, examples = _count_faults(db, rule, expectation, chunk_rows)
    counted = f"{failed:,} of {total:,} rows"
    result = replace(result, failed_rows=failed, total_rows=total)

    # `mostly` is judged on the whole table, and not on each chunk.
    if not total or (total - failed) / total >= rule.mostly:
        message = f"In {rule.table}, {rule.wording}."
        return replace(result, passed=True, message=message, remedy=None)
    return replace(
        result,
        message=f"{counted} of {rule.table} break the rule {name}, that {rule.wording}.",
        examples=json.dumps(examples, default=str),
    )


def _obstacle(rule: OwnRule, types: Mapping[str, str], rows: int) -> str | None:
    if rule.column not in types:
        close = difflib.get_close_matches(rule.column, types, 1)
        advice = f" Did you mean {close[0]}?" if close else ""
        return f"{rule.table} has no column {rule.column}.{advice}"
    if rule.not_blank and not rows:
        return f"{rule.table} has no rows."

    held = {"VARCHAR": "text", "DATE": "dates", "BOOLEAN": "true or false"}.get(
        types[rule.column], "numbers"
    )
    kinds = {float: "numbers", date: "dates", bool: "true or false", str: "text"}
    wanted = {kinds[type(value)] for value in rule.allowed or rule.limits}
    if wanted - {held} and not (rule.allowed and held == "text"):
        return f"{rule.column} holds {held}, and the rule names {min(wanted - {held})}."
    return None


def _count_faults(
    db: Warehouse, rule: OwnRule, expectation: Any, chunk_rows: int
) -> tuple[int, int, list[dict[str, Any]]]:
    """Blanks count only against `not_blank`."""
    key = TABLES[rule.table].key
    columns = ", ".join(map(identifier, dict.fromkeys([*key, rule.column])))
    query = f"SELECT {columns} FROM {rule.table} ORDER BY {', '.join(key)}"

    failed = total = 0
    examples: list[dict[str, Any]] = []
    for chunk in db.connection.sql(query).to_arrow_reader(chunk_rows):
        frame = chunk.select([rule.column]).to_pandas(date_as_object=False)
        batch = frame_batches().get_batch({"dataframe": frame})
        outcome = batch.validate(expectation, result_format="SUMMARY")
        if "unexpected_count" not in outcome.result:
            raise RuntimeError(f"the rule on {rule.column} gave {outcome.exception_info}")

        found = outcome.result
        failed += found["unexpected_count"]
        total += found["element_count"] - (found.get("missing_count") or 0)
        for place in found.get("partial_unexpected_index_list", [])[: EXAMPLES - len(examples)]:
            examples += chunk.slice(place, 1).to_pylist()
    return failed, total, examples
