"""`pavecast releases`, `diff`, `accept` and `rollback`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pavecast.base.errors import ReleaseError, UsageError
from pavecast.cli.arguments import OutputFormat, ProjectFolder
from pavecast.cli.output import Format, note, print_rows

if TYPE_CHECKING:
    from pavecast.release.store import ReleaseStore


def _store(folder: Path) -> ReleaseStore:
    from pavecast.release.manifest import refuse_a_release
    from pavecast.release.store import ReleaseStore

    if not folder.is_dir():
        raise UsageError(f"There is no folder {folder}.")
    refuse_a_release(folder)
    store = ReleaseStore(folder.resolve())
    if not store.folder.is_dir() and not (folder / "pavecast.toml").is_file():
        raise UsageError(f"{folder} is not a project's folder: it has no pavecast.toml.")
    return store


def releases(
    folder: ProjectFolder,
    verify: Annotated[
        bool, typer.Option("--verify", help="Check every file's hash; exit 1 if any differs.")
    ] = False,
    prune: Annotated[
        int | None,
        typer.Option(
            metavar="KEEP",
            min=1,
            help="Delete old releases, keeping this many up to the current one, and any after it.",
        ),
    ] = None,
    format: OutputFormat = Format.table,
) -> None:
    """List the releases, verify their hashes, or prune old ones.

    With --verify, DIR may also be one release's own folder, wherever it was copied to.
    """
    from pavecast.release.manifest import MANIFEST_FILE

    if not prune and (folder / MANIFEST_FILE).is_file() and verify:
        _verify_copy(folder, format)
        return

    store = _store(folder)
    if prune:
        _prune(store, prune)

    rows = [_describe(store, release_id, verify) for release_id in store.ids()]
    columns = ["id", "created_at", "state", "networks", "stale", "concerns", "verified", "problems"]
    shown = len(columns) if verify else -2
    print_rows(columns[:shown], [row[:shown] for row in rows], format)

    if verify and not rows:
        raise ReleaseError(f"{store.project} has no release to verify.")
    if verify and (damaged := [str(row[0]) for row in rows if row[-1]]):
        raise ReleaseError(f"These releases do not match their manifests: {', '.join(damaged)}.")
    store.current()  # raises where LATEST names no release


def _problems(release: Path) -> list[str]:
    from pavecast.release.store import find_damage, find_strays

    return find_damage(release) + find_strays(release)


def _verify_copy(folder: Path, format: Format) -> None:
    from pavecast.release.manifest import read_manifest

    manifest, problems = read_manifest(folder), _problems(folder)
    row = [manifest.id, manifest.created_at, not problems, "; ".join(problems) or None]
    print_rows(["id", "created_at", "verified", "problems"], [row], format)
    if problems:
        raise ReleaseError(f"{folder} does not match its manifest.")


def _describe(store: ReleaseStore, release_id: str, verify: bool) -> list[object]:
    problems = _problems(store.folder / release_id) if verify else []
    checked = [not problems, "; ".join(problems) or None]
    try:
        manifest = store.manifest(release_id)
    except ReleaseError as error:
        return [release_id, None, "unreadable", None, None, str(error), *checked]

    networks = manifest.networks
    return [
        release_id,
        manifest.created_at,
        store.state(release_id),
        ", ".join(name + " (simulated)" * entry.simulated for name, entry in networks.items()),
        ", ".join(name for name, entry in networks.items() if entry.stale) or None,
        " ".join(manifest.concerns) or None,
        *checked,
    ]


def _prune(store: ReleaseStore, keep: int) -> None:
    from pavecast.orchestration.lock import run_lock

    with run_lock(store.project):
        for release_id in store.prunable(keep):
            store.remove(release_id)
            note(f"Deleted {release_id}.")


def diff(
    folder: ProjectFolder,
    old: Annotated[
        str | None, typer.Argument(help="By default, the one before the newest.")
    ] = None,
    new: Annotated[str | None, typer.Argument(help="By default, the newest release.")] = None,
    format: OutputFormat = Format.table,
) -> None:
    """Show how two releases differ, from their inputs to their parameters."""
    from pavecast.publish.diff import compare
    from pavecast.release.reader import open_release

    store = _store(folder)
    new = store.find(new) if new or not store.ids() else store.ids()[-1]
    old = store.find(old) if old else store.predecessor(new)

    with open_release(folder, old) as before, open_release(folder, new) as after:
        columns, rows = compare(before, after)
    note(f"From {old} to {new}: {len(rows):,} differences.")
    print_rows(columns, rows, format)


def accept(
    folder: ProjectFolder,
    release: Annotated[
        str | None,
        typer.Argument(metavar="[ID]", help="May be left out when only one release is held."),
    ] = None,
) -> None:
    """Make exactly this held release current. Nothing is read from the extracts or built."""
    from pavecast.orchestration.lock import run_lock

    store = _store(folder)
    # Chosen before waiting for the lock, as a run that holds it may be building another.
    release_id = store.find(release) if release else _only_held(store)
    with run_lock(store.project):
        current = store.current()
        if release_id not in (current, *store.later_than(current)):
            raise UsageError(
                f"Release {release_id} is not held: it is older than the current one, {current}. "
                "Return to it with `pavecast rollback`."
            )
        store.require_whole(release_id)
        store.accept(release_id)
    print(f"Release {release_id} is now current.")


def _only_held(store: ReleaseStore) -> str:
    held = store.held()
    if not held:
        raise ReleaseError("No release awaits acceptance.")
    if len(held) > 1:
        raise UsageError(
            f"Several releases are held: {', '.join(held)}. Name the one that you reviewed."
        )
    return held[0]


def rollback(
    folder: ProjectFolder,
    release: Annotated[
        str | None,
        typer.Argument(metavar="[ID]", help="By default, the release before the current one."),
    ] = None,
) -> None:
    """Make an earlier release current again. Nothing is deleted."""
    from pavecast.orchestration.lock import run_lock

    store = _store(folder)
    with run_lock(store.project):
        release_id = store.find(release) if release else store.predecessor(store.find())
        store.choose(release_id)
    print(f"Release {release_id} is now current.")
