"""The Dagster assets and checks. Each op calls one step, and yields all that the step writes."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta
from pathlib import Path
from typing import Any

import dagster as dg

from pavecast.base.durable import value_hash
from pavecast.orchestration.cache import NetworkWork, Record, code_version, explain
from pavecast.orchestration.gather import publish_networks
from pavecast.orchestration.lock import has_begun, run_lock
from pavecast.orchestration.metadata import declared_metadata, model_metadata, table_metadata
from pavecast.orchestration.names import ACCEPT_TAG, RELEASE, Names
from pavecast.orchestration.workers import cluster_workers
from pavecast.publish.build import REPORT_FILE, release_wide_tables
from pavecast.release.store import ReleaseStore
from pavecast.settings import Project
from pavecast_contracts.descriptions import describe_view
from pavecast_contracts.tables import TABLES

WARN = dg.AssetCheckSeverity.WARN
VERSION_DIGITS = 16

Context = dg.AssetExecutionContext
Results = Iterator[dg.MaterializeResult | dg.AssetCheckResult]


@contextmanager
def _working(project: Project, run: dg.DagsterRun) -> Iterator[None]:
    """Our own executor locks the project for a whole run. Under any other, each op must."""
    locked = has_begun(project.folder, run.run_id)
    try:
        with nullcontext() if locked else run_lock(project.folder):
            yield
    except Exception as error:
        raise dg.Failure(explain(error), allow_retries=False) from error


def _data_version(digest: str) -> dg.DataVersion:
    return dg.DataVersion(digest[:VERSION_DIGITS])


def _table_spec(key: dg.AssetKey, table: str, **common: Any) -> dg.AssetSpec:
    return dg.AssetSpec(
        key,
        description=describe_view(table),
        metadata=declared_metadata(table),
        kinds={"duckdb", "parquet"},
        **common,
    )


class NetworkAssets:
    """The assets and checks of one network."""

    def __init__(self, work: NetworkWork, names: Names) -> None:
        self.work = work
        self.names = names
        self.group = names.name(work.name)
        self.schedule = work.project.settings.networks[work.name].schedule

    def key(self, asset: str) -> dg.AssetKey:
        return self.names.key(self.work.name, asset)

    def definitions(self) -> list[dg.AssetsDefinition]:
        steps = (self._step(name) for name in self.work.steps if name != "contracts")
        return [self._extracts(), self._contracts(), *steps]

    def last_keys(self) -> list[dg.AssetKey]:
        """The assets of the steps that no other step follows."""
        steps = self.work.steps
        followed = {name for step in steps.values() for name in (*step.reads, *step.gates)}
        return [self.key(name) for name in steps if name not in followed]

    def _extracts(self) -> dg.AssetsDefinition:
        key, max_days = self.key("extracts"), self.schedule.extract_days

        @dg.asset(
            key=key,
            group_name=self.group,
            description="The agency's files, and a hash of each.",
            kinds={"csv"},
            check_specs=[dg.AssetCheckSpec("fresh", asset=key, description="A file is recent.")],
        )
        def extracts(context: Context) -> dg.MaterializeResult:
            with _working(self.work.project, context.run):
                snapshot = self.work.begin()

            newest = max((stamp[1] for stamp in snapshot.stamps.values()), default=0) / 1e9
            days = (time.time() - newest) / 86_400
            fresh = dg.AssetCheckResult(
                passed=days <= max_days,
                severity=WARN,
                description=f"The newest file is {days:.0f} days old; the limit is {max_days:g}.",
            )
            path = dg.MetadataValue.path(self.work.project.extracts(self.work.name))
            return dg.MaterializeResult(
                metadata={"files": snapshot.hashes, "path": path},
                data_version=_data_version(value_hash(snapshot.hashes)),
                check_results=[fresh] if context.selected_asset_check_keys else None,
            )

        return extracts

    def _contracts(self) -> dg.AssetChecksDefinition:
        description = self.work.steps["contracts"].description
        specs = [
            dg.AssetCheckSpec(
                "contract", asset=self.key(table), blocking=True, description=description
            )
            for table in TABLES
        ]

        @dg.multi_asset_check(
            name=self.names.name(self.work.name, "contracts"), specs=specs, can_subset=True
        )
        def contracts(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
            with _working(self.work.project, context.run):
                record, reused = self.work.run("contracts")

            selected = {check.asset_key for check in context.selected_asset_check_keys}
            for table, found in record.report.details.items():
                if self.key(table) in selected:
                    broken = " ".join(found["broken"])
                    yield dg.AssetCheckResult(
                        asset_key=self.key(table),
                        check_name="contract",
                        passed=not broken,
                        description=broken or f"{found['rules']} rules were checked.",
                        metadata=_step_metadata(record, reused),
                    )

        return contracts

    def _sources(self, name: str) -> list[dg.AssetKey]:
        """Leave out what a step reaches through another, so that the graph reads as a flow."""
        reads = self.work.steps[name].reads
        implied = {source for step in reads for source in self.work.steps[step].reads}
        direct = [step for step in reads if step not in implied and step != "contracts"]
        assets = [asset for step in direct for asset in (TABLES if step == "inputs" else [step])]
        return [self.key(asset) for asset in assets or ["extracts"]]

    def _specs(self, name: str) -> dict[str, dg.AssetSpec]:
        """A step's tables; and, unless one has its name, an asset for the step as a whole.

        Only that asset is linked to later steps. Where it is a table, the others hang from it.
        """
        step, sources = self.work.steps[name], self._sources(name)
        common: dict[str, Any] = {
            "group_name": self.group,
            "code_version": value_hash([code_version(), step.settings])[:VERSION_DIGITS],
            "skippable": True,
        }
        freshness = dg.FreshnessPolicy.time_window(timedelta(days=self.schedule.fresh_days))

        specs = {
            table: _table_spec(
                self.key(table),
                table,
                deps=[self.key(name)] if name in step.tables and table != name else sources,
                freshness_policy=freshness if table == "forecasts" else None,
                **common,
            )
            for table in sorted(step.tables, key=lambda table: table != name)
        }
        if name not in (*specs, "inputs"):
            specs[name] = dg.AssetSpec(
                self.key(name),
                deps=[spec.key for spec in specs.values()] or sources,
                description=step.description,
                kinds={"python"},
                **common,
            )
        return specs

    def _step(self, name: str) -> dg.AssetsDefinition:
        step, specs = self.work.steps[name], self._specs(name)
        check = "validated_or_skipped" if step.model else "no_warnings" * (name == "quality")

        @dg.multi_asset(
            name=self.names.name(self.work.name, name),
            description=step.description,
            specs=list(specs.values()),
            check_specs=[dg.AssetCheckSpec(check, asset=self.key(name))] if check else None,
            can_subset=True,
        )
        def run_step(context: Context) -> Results:
            with _working(self.work.project, context.run), cluster_workers(self.work, name):
                record, reused = self.work.run(name)
                results = [
                    self._result(name, asset, record, reused)
                    for asset, spec in specs.items()
                    if spec.key in context.selected_asset_keys
                ]
            yield from results
            if context.selected_asset_check_keys:
                yield _check_result(record)

        return run_step

    def _result(self, name: str, asset: str, record: Record, reused: bool) -> dg.MaterializeResult:
        step, folder = self.work.steps[name], self.work.folder_of(name)
        metadata = _step_metadata(record, reused)
        digest = value_hash(record.hashes)

        if (file := f"{asset}.parquet") in record.hashes:
            metadata |= table_metadata(folder / file)
            digest = record.hashes[file]
        elif step.model and asset == name:
            metadata |= model_metadata(record.report.details, folder / f"{step.model}.json")
        else:
            metadata["path"] = dg.MetadataValue.path(folder)
        return dg.MaterializeResult(
            asset_key=self.key(asset), metadata=metadata, data_version=_data_version(digest)
        )


def _step_metadata(record: Record, reused: bool) -> dict[str, Any]:
    return {"result": record.report.note, "reused": reused, "seconds": record.seconds}


def _check_result(record: Record) -> dg.AssetCheckResult:
    details = record.report.details
    if "status" not in details:
        description = "\n\n".join(details["warnings"]) or "No findings."
        return dg.AssetCheckResult(
            passed=not details["warnings"], severity=WARN, description=description
        )
    return dg.AssetCheckResult(
        passed=details["status"] in ("validated", "skipped"),
        severity=WARN,
        description=f"{details['status']}: {details['reason']}",
    )


def release_assets(
    project: Project, networks: list[NetworkAssets], names: Names
) -> dg.AssetsDefinition:
    """The release, and the tables in it that span the networks."""
    key = names.key(RELEASE)
    common: dict[str, Any] = {
        "group_name": names.name("publish"),
        "code_version": code_version()[:VERSION_DIGITS],
        "skippable": True,
    }
    whole = dg.AssetSpec(
        key,
        deps=[last for network in networks for last in network.last_keys()],
        description="An immutable release of every network's models, tables and report.",
        **common,
    )
    tables = {
        table: _table_spec(names.key(RELEASE, table), table, deps=[key], **common)
        for table in release_wide_tables()
    }

    @dg.multi_asset(name=names.name(RELEASE), specs=[whole, *tables.values()], can_subset=True)
    def release(context: Context) -> Results:
        folder, metadata = _publish(project, context.run)
        manifest = ReleaseStore(project.folder).manifest(folder.name)
        if key in context.selected_asset_keys:
            yield dg.MaterializeResult(
                asset_key=key, metadata=metadata, data_version=dg.DataVersion(manifest.id)
            )

        for table, spec in tables.items():
            file = f"tables/{table}.parquet"
            if spec.key in context.selected_asset_keys and file in manifest.files:
                yield dg.MaterializeResult(
                    asset_key=spec.key,
                    metadata=table_metadata(folder / file),
                    data_version=_data_version(manifest.files[file]),
                )

    return release


def _publish(project: Project, run: dg.DagsterRun) -> tuple[Path, dict[str, Any]]:
    """The folder of the current release, and what to say of it. A held release fails the run."""
    with _working(project, run):
        publication = publish_networks(project, run.tags.get(ACCEPT_TAG) == "true")
    if publication is None:
        raise dg.Failure("No network is healthy, so nothing was published.", {"action": "none"})

    folder = ReleaseStore(project.folder).folder / publication.release
    metadata: dict[str, Any] = {
        "action": publication.action,
        "release": publication.release,
        "reasons": list(publication.reasons),
        "path": dg.MetadataValue.path(folder),
        "report": dg.MetadataValue.path(folder / REPORT_FILE),
    }
    if publication.action == "held":
        raise dg.Failure(
            f"Release {publication.release} awaits acceptance. {' '.join(publication.reasons)} "
            f"Accept it with `pavecast accept {project.folder} {publication.release}`.",
            metadata,
            allow_retries=False,
        )
    return folder, metadata
