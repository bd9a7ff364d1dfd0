"""`pavecast.duckdb`: the current release as one DuckDB file, for any SQL client.

The file holds its own copy of the rows, so it opens from any folder, drive letter or machine, and
outlives the pruning of its release. It is never written in place: a new file takes its name, and
whoever has the old one open reads that to the end.
"""

import logging
import mmap
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import duckdb

from pavecast.base.durable import flush
from pavecast.base.errors import ReleaseError
from pavecast.base.warehouse import Warehouse, identifier, literal, read_script
from pavecast.release.manifest import read_manifest
from pavecast.release.views import create_views
from pavecast_contracts.descriptions import describe_columns, describe_view

logger = logging.getLogger(__name__)

DATABASE_FILE = "pavecast.duckdb"
DRAFT_FOLDER = ".pavecast.draft"

# The drivers in SQL clients are often much older than our DuckDB.
STORAGE_VERSION = "v1.0.0"
MEMORY_LIMIT = "2GB"

_MARK = "The release that pavecast wrote into this file."

# How the label of an export begins.
LABEL = "pavecast release "


def write_database(release: Path, target: Path, networks: Sequence[str] = ()) -> None:
    """Write a release's views, with their comments, into a new file: some networks, or all."""
    manifest = read_manifest(release)
    with Warehouse(memory_limit=MEMORY_LIMIT, scratch=target.with_suffix(".spill")) as db:
        create_views(db, release, manifest.files)
        views = [name for (name,) in db.execute("SHOW TABLES").fetchall()]
        columns = {view: list(db.columns(view)) for view in views}

        # Merging half-filled groups of rows would write most of the file a second time.
        db.execute("SET max_vacuum_tasks = 0")
        # Trying these costs an eighth of the time, and saves no space on our tables.
        db.execute("SET disabled_compression_methods = 'fsst,alprd'")
        db.execute(f"ATTACH {literal(str(target))} AS file (STORAGE_VERSION '{STORAGE_VERSION}')")
        db.execute("USE file; BEGIN; CREATE SCHEMA stored")
        for view in views:
            db.execute(_view_script(view, columns[view], networks))
        db.execute(
            f"CREATE VIEW current_release AS SELECT {literal(manifest.id)} AS release_id, "
            f"{literal(manifest.created_at)}::TIMESTAMP AS created_at;"
            + _comments("current_release", _MARK, ["release_id", "created_at"])
        )
        db.execute("COMMIT; CHECKPOINT file")


def _view_script(view: str, columns: list[str], networks: Sequence[str]) -> str:
    name, table = identifier(view), "stored." + identifier(f"{view}_rows")
    chosen = f"network IN ({', '.join(map(literal, networks))})" if networks else "true"
    return (
        f"CREATE TABLE {table} AS FROM memory.main.{name} WHERE {chosen};"
        f"COMMENT ON TABLE {table} IS {literal(f'The rows behind the view {view}.')};"
        f"CREATE VIEW {name} AS SELECT * FROM {table};"
        + _comments(view, describe_view(view) or "A view of the release.", columns)
    )


def _comments(view: str, text: str, columns: list[str]) -> str:
    name = identifier(view)
    return f"COMMENT ON VIEW {name} IS {literal(text)};" + "".join(
        f"COMMENT ON COLUMN {name}.{identifier(column)} IS {literal(meaning)};"
        for column, meaning in describe_columns(view, columns).items()
        if meaning
    )


@dataclass(frozen=True)
class _Found:
    release: str | None
    only_ours: bool


def _inspect(path: Path) -> _Found:
    if not path.exists():
        return _Found(None, only_ours=True)

    try:
        with Warehouse() as db:
            db.execute(f"ATTACH {literal(str(path))} AS file (TYPE duckdb, READ_ONLY)")
            query = read_script(__package__, "added_objects.sql")
            added = db.records(query, {"mark": _MARK, "label": LABEL})
            release = None
            with suppress(duckdb.CatalogException):
                release = db.value("SELECT release_id FROM file.current_release")
            return _Found(release, not added)
    except duckdb.Error:
        # It is damaged, or a client has locked it by opening it for writing.
        return _Found(None, only_ours=_is_marked(path) and not _log(path).exists())


def holds_only_ours(path: Path) -> bool:
    """Whether pavecast wrote everything in a DuckDB file."""
    return _inspect(path).only_ours


def _is_marked(path: Path) -> bool:
    with suppress(OSError, ValueError), path.open("rb") as file:  # noqa: SIM117
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            return content.find(_MARK.encode()) >= 0
    return False


def _log(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


@contextmanager
def showing(project: Path, release: Path) -> Iterator[None]:
    """Write the file before the block, which makes the release current, and name it after.

    So a full disk stops both, and a crash between the two leaves the previous release's whole file
    until the next call. The caller holds the run lock.
    """
    path, folder = project / DATABASE_FILE, project / DRAFT_FOLDER
    shutil.rmtree(folder, ignore_errors=True)
    if _inspect(path).release == release.name:
        yield
        return

    draft = folder / DATABASE_FILE
    try:
        folder.mkdir(exist_ok=True)
        try:
            write_database(release, draft)
        except duckdb.Error as error:
            raise ReleaseError(f"{path} could not be written: {error}") from None
        flush(draft)
        yield
        _put_in_place(draft, path)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _put_in_place(draft: Path, path: Path) -> None:
    try:
        if not _inspect(path).only_ours:
            _keep(path)
        _log(path).unlink(missing_ok=True)
        try:
            draft.replace(path)
        except PermissionError:
            # Windows never replaces an open file, but may let it be moved.
            path.rename(draft.with_name(f"open-{path.stat().st_mtime_ns}"))
            draft.rename(path)
        flush(path.parent)
    except OSError as error:
        logger.warning(
            "%s still shows an earlier release, as it could not be replaced (%s). Close the "
            "programs that have it open; the next run replaces it.",
            path,
            error.strerror,
        )


def _keep(path: Path) -> None:
    names = (path.with_suffix(f".kept-{number}.duckdb") for number in count(1))
    kept = next(name for name in names if not name.exists())
    path.rename(kept)
    if _log(path).exists():
        _log(path).rename(_log(kept))
    logger.warning("%s held something that pavecast did not write. It is kept as %s.", path, kept)
