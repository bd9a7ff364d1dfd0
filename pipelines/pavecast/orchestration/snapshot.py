"""The state of a network's extract files at one moment."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from pavecast.base.durable import file_hash
from pavecast.base.errors import ExtractError
from pavecast.plan.settings import named_files
from pavecast.settings import Project
from pavecast_contracts.strict import Strict

Stamp = tuple[int, int, int]


class Snapshot(Strict):
    """Hashes and stamps are keyed by the file's name within the extracts."""

    hashes: dict[str, str]
    stamps: dict[str, Stamp]
    day: date
    unopened: list[str] = []  # a misnamed new survey must be pointed out, not met with "up to date"


def _files(project: Project, network: str) -> dict[str, Path]:
    from pavecast.ingest.extracts.discovery import extract_files

    extracts = project.extracts(network)
    root = extracts if extracts.is_dir() else extracts.parent
    paths = extract_files(project.settings.networks[network], extracts)
    return {
        (path.relative_to(root) if path.is_relative_to(root) else path).as_posix(): path
        for path in sorted(paths)
    }


def programme_files(project: Project, network: str) -> dict[str, Path]:
    """The commitments and priors of a network's programme, under names apart from its extracts'."""
    programme = project.settings.networks[network].programme
    try:
        paths = named_files(programme, project.path) if programme else []
    except ValueError as error:
        raise ExtractError(f"networks.{network}.programme: {error}.") from None
    return {f"programme: {path.name}": path for path in paths}


def _stamp(path: Path) -> Stamp:
    # A copy can preserve the modification time, but not the change time.
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def stamps(project: Project, network: str) -> dict[str, Stamp]:
    """Sizes and times, which are cheap to watch."""
    return {name: _stamp(path) for name, path in _files(project, network).items()}


def programme_stamps(project: Project, network: str) -> dict[str, Stamp]:
    return {name: _stamp(path) for name, path in programme_files(project, network).items()}


def take_snapshot(project: Project, network: str) -> Snapshot:
    from pavecast.ingest.extracts.discovery import unopened_tables

    try:
        files = _files(project, network)
        before = {name: _stamp(path) for name, path in files.items()}
        hashes = {name: file_hash(path) for name, path in files.items()}
        unopened = unopened_tables(project.settings.networks[network], project.extracts(network))
        return Snapshot(stamps=before, hashes=hashes, day=date.today(), unopened=unopened)
    except OSError as error:
        raise ExtractError(f"Cannot read {error.filename}: {error.strerror}.") from None


def require_same(before: Mapping[str, object], after: Mapping[str, object]) -> None:
    changed = sorted(name for name in {*before, *after} if before.get(name) != after.get(name))
    if changed:
        raise ExtractError(
            f"{', '.join(changed[:5])} changed during the run. Run again once copying has finished."
        )
