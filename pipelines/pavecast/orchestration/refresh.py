"""One refresh of a project, from the lock to its summary."""

import logging
import time
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pavecast.base.errors import PavecastError, UsageError
from pavecast.base.warehouse import Warehouse
from pavecast.orchestration.cache import NetworkWork, clear_scratch
from pavecast.orchestration.gather import find_unchanged
from pavecast.orchestration.lock import run_lock
from pavecast.orchestration.tidying import tidy
from pavecast.orchestration.workers import local_workers
from pavecast.publish.build import REPORT_FILE, Publication
from pavecast.release.manifest import NetworkEntry
from pavecast.release.store import ReleaseStore
from pavecast.settings import Project, load_settings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Summary:
    """`action` is published, unchanged, held or failed; `release` was built or found."""

    action: str
    release: str | None
    current: str | None
    report: str | None
    concerns: list[str]
    error: str | None
    networks: dict[str, dict[str, Any]]
    seconds: float
    exit_code: int


def refresh(
    folder: Path, accept: bool = False, wait: bool = True, dask: str | None = None
) -> Summary:
    """Only bad usage or settings raise. Any other fault is the summary's `error`."""
    started = time.perf_counter()
    try:
        return _refresh(folder, accept, wait, dask, started)
    except UsageError:
        raise
    except (PavecastError, OSError) as error:
        logger.debug("The error arose here:", exc_info=True)
        current = None
        with suppress(PavecastError, OSError):
            current = ReleaseStore(folder).current()
        seconds = round(time.perf_counter() - started, 1)
        return Summary("failed", None, current, None, [], str(error), {}, seconds, exit_code=1)


def _refresh(folder: Path, accept: bool, wait: bool, dask: str | None, started: float) -> Summary:
    project = load_settings(folder)
    errors: dict[str, str] = {}
    error = None

    with run_lock(project.folder, wait):
        # The settings may have changed while we waited.
        project = load_settings(folder)
        clear_scratch(project)
        ReleaseStore(project.folder).clear_drafts()

        publication = find_unchanged(project, accept)
        if publication is None:
            # A run in this process passes over the job's executor, which would start the workers.
            dask = dask or project.settings.resources.dask_scheduler
            with nullcontext() if dask else local_workers(project):
                from pavecast.orchestration.execute import execute_graph

                publication, errors, error = execute_graph(project, accept, dask)
            clear_scratch(project)
        else:
            tidy(project)
        return _summarise(project, publication, errors, error, time.perf_counter() - started)


def _findings(release: Path) -> list[tuple[str, dict[str, Any]]]:
    path = release / "tables" / "findings.parquet"
    if not path.is_file():
        return []
    with Warehouse() as db:
        db.attach("findings", path)
        return [(row.pop("network"), row) for row in db.records("FROM findings")]


def _summarise(
    project: Project,
    publication: Publication | None,
    errors: dict[str, str],
    error: str | None,
    seconds: float,
) -> Summary:
    store = ReleaseStore(project.folder)
    entries = store.manifest(publication.release).networks if publication else {}
    findings = _findings(store.folder / publication.release) if publication else []

    networks = {}
    for name in project.settings.networks:
        entry = entries.get(name) or NetworkEntry(
            stale=True, error=NetworkWork(project, name).failure()
        )
        fault = errors.get(name) or entry.error
        networks[name] = {
            "stale": entry.stale or fault is not None,
            "error": fault,
            "simulated": entry.simulated,
            "rows": entry.tables,
            "models": entry.models,
            "findings": [row for network, row in findings if network == name],
        }

    action = publication.action if publication else "failed"
    healthy = not any(network["stale"] for network in networks.values())
    return Summary(
        action=action,
        release=publication.release if publication else None,
        current=store.current(),
        report=str(store.folder / publication.release / REPORT_FILE) if publication else None,
        concerns=list(publication.reasons) if publication else [],
        error=error,
        networks=networks,
        seconds=round(seconds, 1),
        exit_code=0 if healthy and action in ("published", "unchanged") else 1,
    )
