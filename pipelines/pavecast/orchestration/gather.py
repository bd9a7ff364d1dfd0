"""The last step: gather what each network has, new or carried over, into a release."""

import logging
import time
from contextlib import suppress
from dataclasses import replace

from pavecast.base.durable import file_hash, value_hash
from pavecast.base.errors import PavecastError
from pavecast.orchestration.cache import NetworkWork, connect, scratch_folder, succeeded
from pavecast.orchestration.snapshot import Snapshot, programme_files, require_same, take_snapshot
from pavecast.orchestration.tidying import tidy
from pavecast.publish.build import Part, Publication, carried_part, find_built, fingerprint, publish
from pavecast.release.manifest import NetworkEntry
from pavecast.release.reader import model_path
from pavecast.release.store import ReleaseStore
from pavecast.settings import Project

logger = logging.getLogger(__name__)

# These rows are published as part of `quality`.
_UNPUBLISHED = {"reading_findings"}


def _network_key(work: NetworkWork, snapshot: Snapshot) -> str:
    return value_hash(work.keys(snapshot))


def find_unchanged(project: Project, accept: bool) -> Publication | None:
    """Answer from the hashes alone, when a release already holds what a run would make."""
    store = ReleaseStore(project.folder)
    if not store.ids():
        return None

    works = [NetworkWork(project, name) for name in project.settings.networks]
    try:
        entries = {work.name: NetworkEntry(key=_network_key(work, work.begin())) for work in works}
    except PavecastError:
        return None  # the full run reports it, and refreshes the other networks
    return find_built(store, fingerprint(project, entries), accept)


def _finished_part(work: NetworkWork, snapshot: Snapshot) -> Part | None:
    files, tables, models = {}, {}, {}
    for name, folder in work.folders(snapshot).items():
        record = succeeded(folder)
        if record is None:
            return None

        step = work.steps[name]
        if step.model:
            file = f"{step.model}.json"
            files[model_path(work.name, step.model)] = (folder / file, record.hashes[file])
            models[step.model] = record.report.details["status"]
        if step.published:
            for table, rows in record.report.tables.items():
                if table not in _UNPUBLISHED:
                    file = f"{table}.parquet"
                    files[f"networks/{work.name}/{file}"] = (folder / file, record.hashes[file])
                    tables[table] = rows

    named = programme_files(work.project, work.name)
    entry = NetworkEntry(
        key=_network_key(work, snapshot),
        simulated=work.project.settings.networks[work.name].simulated,
        inputs=snapshot.hashes | {name: file_hash(path) for name, path in named.items()},
        tables=tables,
        models=models,
    )
    return Part(entry, files)


def _part(work: NetworkWork, store: ReleaseStore) -> Part:
    carried = carried_part(store, work.name)
    snapshot = work.snapshot()
    if snapshot and (part := _finished_part(work, snapshot)):
        if carried and carried.entry.key == part.entry.key:
            built_in = {"built_in": carried.entry.built_in}
            return replace(part, entry=part.entry.model_copy(update=built_in))
        with suppress(PavecastError), work.recording_failure():
            require_same(snapshot.hashes, take_snapshot(work.project, work.name).hashes)
            work.forget_old_results(snapshot)
            return part

    failure = work.failure()
    if carried is None:
        return Part(NetworkEntry(stale=True, error=failure or "It has not been refreshed yet."))
    if failure is None:
        return carried
    return replace(
        carried, entry=carried.entry.model_copy(update={"stale": True, "error": failure})
    )


def publish_networks(project: Project, accept: bool = False) -> Publication | None:
    """None when no network is healthy: the last release then stays as it was."""
    started = time.perf_counter()
    store = ReleaseStore(project.folder)
    parts = {name: _part(NetworkWork(project, name), store) for name in project.settings.networks}
    if all(part.entry.stale for part in parts.values()):
        tidy(project)
        return None

    with scratch_folder(project) as scratch, connect(project, scratch) as db:
        publication = publish(project, parts, db, accept)
    logger.info("release: %s (%.1f s)", publication.action, time.perf_counter() - started)
    tidy(project)
    return publication
