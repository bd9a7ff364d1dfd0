"""The Dagster assets and checks. Each calls one step and passes on what the step reports."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from typing import Any

import dagster as dg
from pyarrow.parquet import ParquetFile

from pavecast.orchestration.cache import NetworkWork, Record, explain
from pavecast.orchestration.gather import publish_networks
from pavecast.settings import Project
from pavecast_contracts.tables import TABLES

RELEASE = dg.AssetKey("release")
ACCEPT_TAG = "pavecast/accept"
INPUT_ASSETS = (*TABLES, "rejected_rows")
WARN = dg.AssetCheckSeverity.WARN


def dagster_name(*parts: str) -> str:
    return "__".join(parts).replace("-", "_")


@contextmanager
def _as_failure() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise dg.Failure(explain(error), allow_retries=False) from error


def _key(work: NetworkWork, name: str) -> dg.AssetKey:
    return dg.AssetKey([dagster_name(work.name), name])


def _run(work: NetworkWork, step: str) -> tuple[Record, dict[str, Any]]:
    with _as_failure():
        record, reused = work.run(step)
    return record, {"result": record.report.note, "reused": reused, "seconds": record.seconds}


def _table_metadata(work: NetworkWork, step: str, table: str, record: Record) -> dict[str, Any]:
    snapshot = work.snapshot()
    assert snapshot is not None
    with ParquetFile(work.folders(snapshot)[step] / f"{table}.parquet") as file:
        rows = [row for batch in islice(file.iter_batches(3), 1) for row in batch.to_pylist()]
    preview = [
        {name: None if value is None else str(value) for name, value in row.items()} for row in rows
    ]
    return {
        "dagster/row_count": record.report.tables[table],
        "preview": dg.MetadataValue.json(preview),
    }


def _extracts_asset(work: NetworkWork) -> dg.AssetsDefinition:
    key = _key(work, "extracts")
    max_days = work.project.settings.networks[work.name].schedule.extract_days

    @dg.asset(
        key=key,
        group_name=dagster_name(work.name),
        description="The agency's files, and a hash of each.",
        check_specs=[dg.AssetCheckSpec("fresh", asset=key, description="A file is recent.")],
    )
    def extracts() -> dg.MaterializeResult:
        with _as_failure():
            snapshot = work.begin()
        newest = max((stamp[1] for stamp in snapshot.stamps.values()), default=0) / 1e9
        days = (time.time() - newest) / 86_400
        fresh = dg.AssetCheckResult(
            passed=days <= max_days,
            severity=WARN,
            description=f"The newest file is {days:.0f} days old; the limit is {max_days:g}.",
        )
        return dg.MaterializeResult(metadata={"files": snapshot.hashes}, check_results=[fresh])

    return extracts


def _input_assets(work: NetworkWork) -> dg.AssetsDefinition:
    descriptions = {name: table.description for name, table in TABLES.items()}
    specs = [
        dg.AssetSpec(
            _key(work, table),
            deps=[_key(work, "extracts")],
            description=descriptions.get(table, "Each rejected row or cell, with its reason."),
            group_name=dagster_name(work.name),
            kinds={"duckdb"},
        )
        for table in INPUT_ASSETS
    ]

    @dg.multi_asset(name=dagster_name(work.name, "inputs"), specs=specs)
    def inputs() -> Iterator[dg.MaterializeResult]:
        record, metadata = _run(work, "inputs")
        for table in INPUT_ASSETS:
            yield dg.MaterializeResult(
                asset_key=_key(work, table),
                metadata=metadata | _table_metadata(work, "inputs", table, record),
            )

    return inputs


def _contract_checks(work: NetworkWork) -> dg.AssetChecksDefinition:
    description = work.steps["contracts"].description
    specs = [
        dg.AssetCheckSpec(
            "contract", asset=_key(work, table), blocking=True, description=description
        )
        for table in TABLES
    ]

    @dg.multi_asset_check(name=dagster_name(work.name, "contracts"), specs=specs)
    def contracts() -> Iterator[dg.AssetCheckResult]:
        record, metadata = _run(work, "contracts")
        for table, found in record.report.details.items():
            yield dg.AssetCheckResult(
                asset_key=_key(work, table),
                check_name="contract",
                passed=not found["broken"],
                description=" ".join(found["broken"]) or f"{found['rules']} rules were checked.",
                metadata=metadata,
            )

    return contracts


def _check_result(name: str, record: Record) -> dg.AssetCheckResult:
    details = record.report.details
    if name == "quality":
        description = "\n\n".join(details["warnings"]) or "No findings."
        return dg.AssetCheckResult(
            passed=not details["warnings"], severity=WARN, description=description
        )
    return dg.AssetCheckResult(
        passed=details["status"] in ("validated", "skipped"),
        severity=WARN,
        description=f"{details['status']}: {details['reason']}",
    )


def _direct_sources(work: NetworkWork, name: str) -> list[dg.AssetKey]:
    """Leave out what a step reaches through another, so that the graph reads as a flow."""
    reads = work.steps[name].reads
    implied = {source for step in reads for source in work.steps[step].reads}
    direct = [step for step in reads if step not in implied and step != "contracts"]
    return [
        _key(work, asset) for step in direct for asset in (TABLES if step == "inputs" else [step])
    ]


def _step_asset(work: NetworkWork, name: str) -> dg.AssetsDefinition:
    key = _key(work, name)
    is_model = work.steps[name].model is not None
    check = "no_warnings" if name == "quality" else "validated_or_skipped" if is_model else None
    table = "lifetimes" if name == "features" else name
    days = work.project.settings.networks[work.name].schedule.fresh_days
    freshness = dg.FreshnessPolicy.time_window(fail_window=timedelta(days=days))

    @dg.asset(
        key=key,
        deps=_direct_sources(work, name),
        group_name=dagster_name(work.name),
        description=work.steps[name].description,
        check_specs=[dg.AssetCheckSpec(check, asset=key)] if check else None,
        freshness_policy=freshness if name == "forecasts" else None,
    )
    def step() -> dg.MaterializeResult:
        record, metadata = _run(work, name)
        if table in record.report.tables:
            metadata |= _table_metadata(work, name, table, record)
        results = [_check_result(name, record)] if check else None
        return dg.MaterializeResult(metadata=metadata, check_results=results)

    return step


def network_assets(work: NetworkWork) -> list[dg.AssetsDefinition]:
    later = [name for name in work.steps if name not in ("inputs", "contracts")]
    return [
        _extracts_asset(work),
        _input_assets(work),
        _contract_checks(work),
        *(_step_asset(work, name) for name in later),
    ]


def release_asset(project: Project, works: list[NetworkWork]) -> dg.AssetsDefinition:
    @dg.asset(
        key=RELEASE,
        deps=[_key(work, name) for work in works for name in ("quality", "forecasts")],
        group_name="publish",
        description="An immutable release of every network's models, tables and report.",
    )
    def release(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        with _as_failure():
            publication = publish_networks(project, context.run.tags.get(ACCEPT_TAG) == "true")
        if publication is None:
            raise dg.Failure("No network is healthy, so nothing was published.", {"action": "none"})

        metadata: dict[str, Any] = {
            "action": publication.action,
            "release": publication.release,
            "reasons": list(publication.reasons),
        }
        if publication.action == "held":
            raise dg.Failure(
                f"Release {publication.release} awaits acceptance. {' '.join(publication.reasons)}",
                metadata,
                allow_retries=False,
            )
        return dg.MaterializeResult(metadata=metadata)

    return release
