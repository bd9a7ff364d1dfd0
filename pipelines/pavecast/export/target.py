"""Where an export may go, and writing it so that it is whole or absent."""

import os
import sqlite3
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from pavecast.base.durable import file_hash, flush, rename
from pavecast.base.errors import PavecastError, UsageError
from pavecast.release.database import DATABASE_FILE, LABEL, holds_only_ours
from pavecast.release.folder import ReleaseFolder
from pavecast.release.manifest import is_release
from pavecast.settings import SETTINGS_FILE

_PROJECT_PARTS = ("releases", ".work", DATABASE_FILE)


@contextmanager
def drafts_beside(target: Path, release: ReleaseFolder) -> Iterator[Path]:
    """A hidden folder to write in. If the block ends well, its files move to the target's side."""
    target = target.expanduser().absolute()
    check_target(target, release)
    missing = [folder for folder in target.parents if not folder.exists()]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".pavecast-", dir=target.parent) as folder:
            yield Path(folder)

            drafts = sorted(path for path in Path(folder).iterdir() if path.is_file())
            for draft in drafts:
                check_target(target.with_name(draft.name), release)
                flush(draft)
            for draft in drafts:
                rename(draft, target.with_name(draft.name))
    except duckdb.Error as error:
        raise PavecastError(f"{target} was not written: {error}") from None
    except OSError as error:
        advice = " Is it open in another program?" * isinstance(error, PermissionError)
        cause = error.strerror or error
        raise PavecastError(f"{target} was not written: {cause}.{advice}") from None
    finally:
        with suppress(OSError):
            for made in missing:
                made.rmdir()


def check_target(target: Path, release: ReleaseFolder) -> None:
    """Refuse what belongs to a release or a project, by whatever link it is reached."""
    if target.is_dir():
        raise UsageError(f"{target} is a folder. Name a file.")

    for path in dict.fromkeys([target.resolve(), target.parent.resolve() / target.name]):
        if reason := _why_not(path, release):
            raise UsageError(f"{target} {reason}. Write to another place.")


def _why_not(path: Path, release: ReleaseFolder) -> str | None:
    if any(map(is_release, path.parents)):
        return "is inside a release, which never changes"

    # The release's own copy of the settings stands in where today's cannot be read.
    home = release.path.parent.parent
    projects = [(home, release.path / SETTINGS_FILE), (home, home / SETTINGS_FILE)]
    projects += [(folder, folder / SETTINGS_FILE) for folder in path.parents]
    for project, settings in projects:
        if settings.is_file() and (reason := _use_in(project, settings, path)):
            return reason

    inputs = {sha for entry in release.manifest.networks.values() for sha in entry.inputs.values()}
    if path.is_file() and file_hash(path) in inputs:
        return "is one of the extracts that the release was made from"
    if any(path.with_name(path.name + log).exists() for log in (".wal", "-wal", "-journal")):
        return "is a database that another program has open, or left unfinished"
    if path.is_file() and path.stat().st_size and _is_anothers_database(path):
        return "is a database that holds something pavecast did not write"
    return None


def _is_anothers_database(path: Path) -> bool:
    """People expect an export to add to such a file, but it would replace all of it."""
    if path.suffix.lower() == ".duckdb":
        return not holds_only_ours(path)
    if path.suffix.lower() != ".gpkg":
        return False

    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as db:
            layers = db.execute("SELECT description FROM gpkg_contents").fetchall()
    except sqlite3.Error:
        return True
    return not all(str(description).startswith(LABEL) for (description,) in layers)


def _use_in(project: Path, settings: Path, path: Path) -> str | None:
    if any(_is_within(path, project / part) for part in _PROJECT_PARTS):
        return f"is pavecast's own part of the project {project}"

    for key, text in _texts(read_settings(settings)):
        with suppress(OSError, ValueError, RuntimeError):  # most settings are not paths
            named = project / Path(text).expanduser()
            # No run reads a page, so one may lie among the extracts.
            if key == "extracts" and path.suffix != ".html" and _is_within(path, named):
                return f"is among the extracts of {project}, where a run would read it as data"
            if named.is_file() and _is_within(path, named):
                return f"is an input of the project {project}, as its `{key}`"
    return None


def _is_within(path: Path, place: Path) -> bool:
    """`samefile` sees through hard links, and through case where the disk ignores it."""
    existing = [each for each in (path, *path.parents) if each.exists()] if place.exists() else []
    return path.is_relative_to(os.path.realpath(place)) or any(map(place.samefile, existing))


def read_settings(settings: Path) -> dict[str, Any]:
    """As they are written, unchecked. Settings that cannot be read are empty."""
    try:
        return tomllib.loads(settings.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return {}


def _texts(table: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _texts(value)
        elif isinstance(value, str):
            yield key, value
