"""Assemble a release from each network's results, and decide whether it becomes current."""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Literal

from pavecast.base.durable import file_hash, value_hash
from pavecast.base.errors import ReleaseError
from pavecast.base.warehouse import Warehouse
from pavecast.release.manifest import MANIFEST_FILE, Manifest, NetworkEntry
from pavecast.release.reader import model_path
from pavecast.release.store import ReleaseStore
from pavecast.release.views import VIEWS_FILE, create_views, views_script
from pavecast.settings import SETTINGS_FILE, Project
from pavecast_contracts.model_file import ModelFile

REPORT_FILE = "report.html"
LIBRARIES = ("pavecast", "duckdb", "numpy", "pandas", "scipy", "statsmodels", "formulaic")


@dataclass(frozen=True)
class Part:
    """One network's share of a release: for each file's name there, its source and its hash."""

    entry: NetworkEntry
    files: Mapping[str, tuple[Path, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Publication:
    action: Literal["published", "unchanged", "held"]
    release: str
    reasons: tuple[str, ...] = ()


def versions() -> dict[str, str]:
    return {"python": python_version()} | {name: version(name) for name in LIBRARIES}


def release_wide_tables() -> list[str]:
    from pavecast.publish import history
    from pavecast.publish.model_tables import model_tables

    return [*model_tables([], {}), *history.TABLES]


def carried_part(store: ReleaseStore, network: str) -> Part | None:
    """A network as the current release has it."""
    current = store.current()
    manifest = store.manifest(current) if current else None
    if not current or not manifest or network not in manifest.networks:
        return None

    files = {
        name: (store.folder / current / name, digest)
        for name, digest in manifest.files.items()
        if name.startswith(f"networks/{network}/")
    }
    return Part(manifest.networks[network], files)


def fingerprint(project: Project, entries: Mapping[str, NetworkEntry]) -> str:
    networks = [(name, entry.key, entry.stale, entry.error) for name, entry in entries.items()]
    settings = project.settings.model_dump(include={"guard", "report"})
    return value_hash([sorted(networks), settings])


def find_built(store: ReleaseStore, wanted: str, accept: bool) -> Publication | None:
    """Settle a refresh with a whole release that already holds its results, if there is one."""
    current = store.current()
    candidates = [store.manifest(current)] if current else []
    for manifest in [*candidates, *store.readable(store.later_than(current))]:
        # One that was judged against another release than the current one must be judged again.
        judged = current in (manifest.id, manifest.previous) or manifest.id in store.withdrawn()
        if manifest.fingerprint == wanted and judged and not store.verify(manifest.id):
            if manifest.id == current:
                return Publication("unchanged", manifest.id)
            return _settle(store, manifest, accept)
    return None


def _settle(store: ReleaseStore, manifest: Manifest, accept: bool) -> Publication:
    reasons = manifest.concerns
    if manifest.id in store.withdrawn():
        reasons = ["It was rolled back, and the extracts and settings are still the same."]
    if reasons and not accept:
        return Publication("held", manifest.id, tuple(reasons))

    store.accept(manifest.id)
    return Publication("published", manifest.id)


def publish(
    project: Project, parts: Mapping[str, Part], db: Warehouse, accept: bool
) -> Publication:
    """Build the release out of sight, name it in one rename, and only then point LATEST at it."""
    store = ReleaseStore(project.folder)
    wanted = fingerprint(project, {name: part.entry for name, part in parts.items()})
    if found := find_built(store, wanted, accept):
        return found

    now = datetime.now(UTC)
    release_id = store.next_id(now)
    manifest = Manifest(
        id=release_id,
        created_at=f"{now:%Y-%m-%dT%H:%M:%SZ}",
        previous=store.current(),
        fingerprint=wanted,
        settings_sha256="",
        versions=versions(),
        networks={
            name: part.entry.model_copy(
                update={"built_in": part.entry.built_in or (release_id if part.files else None)}
            )
            for name, part in parts.items()
        },
    )

    store.clear_drafts()
    try:
        store.draft.mkdir(parents=True)
        copied = _copy_parts(parts, store.draft)
        manifest = _write_contents(project, store, manifest, db)
        manifest = _seal(manifest, store.draft, copied)
        store.add(release_id)
    finally:
        store.clear_drafts()
    return _settle(store, manifest, accept)


def _copy_parts(parts: Mapping[str, Part], draft: Path) -> dict[str, str]:
    """Copies, not links, so that damage to one release reaches no other."""
    hashes = {}
    for part in parts.values():
        for name, (source, digest) in part.files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, draft / name)
            hashes[name] = file_hash(draft / name)
            if hashes[name] != digest:
                raise ReleaseError(f"{source} has changed since it was written.")
    return hashes


def _names(draft: Path) -> list[str]:
    return sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())


def _write_contents(
    project: Project, store: ReleaseStore, manifest: Manifest, db: Warehouse
) -> Manifest:
    """Write the release-wide tables and the report. The manifest returns with its concerns."""
    import pyarrow.parquet

    from pavecast.publish.guard import find_concerns
    from pavecast.publish.history import extend_history
    from pavecast.publish.model_tables import model_tables
    from pavecast.release.loaded_model import read_model_file
    from pavecast.report.build import write_report

    draft, tables = store.draft, store.draft / "tables"
    models = {
        network: {name: read_model_file(draft / model_path(network, name)) for name in entry.models}
        for network, entry in manifest.networks.items()
    }
    files = [file for network in models.values() for file in network.values()]

    tables.mkdir()
    for name, table in model_tables(files, manifest.networks).items():
        with (tables / f"{name}.parquet").open("wb") as out:
            pyarrow.parquet.write_table(table, out)
    create_views(db, draft, _names(draft))

    db.save(extend_history(db, manifest, store), tables)
    (draft / SETTINGS_FILE).write_text(project.text, encoding="utf-8")
    assert db.scratch
    concerns = find_concerns(store, manifest, models, project.settings, db.scratch / "guard")
    manifest = manifest.model_copy(update={"concerns": concerns})

    schema = json.dumps(ModelFile.model_json_schema(), indent=1)
    (draft / "model.schema.json").write_text(schema, encoding="utf-8")
    (draft / VIEWS_FILE).write_text(views_script(_names(draft)), encoding="utf-8")
    write_report(db, models, manifest.model_dump(), project.settings.report, draft / REPORT_FILE)
    return manifest


def _seal(manifest: Manifest, draft: Path, known: Mapping[str, str]) -> Manifest:
    files = {name: known.get(name) or file_hash(draft / name) for name in _names(draft)}
    manifest = manifest.model_copy(update={"files": files, "settings_sha256": files[SETTINGS_FILE]})
    (draft / MANIFEST_FILE).write_text(manifest.model_dump_json(indent=1), encoding="utf-8")

    # Windows would refuse to prune read-only files.
    if os.name == "posix":
        for name in _names(draft):
            (draft / name).chmod((draft / name).stat().st_mode & 0o444)
    return manifest
