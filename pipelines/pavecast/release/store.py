"""The folder of releases: which there are, which is current, and changing that.

Whoever calls a method that writes must hold the run lock.
"""

import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path

from pavecast.base.durable import commit_folder, file_hash, replace_text
from pavecast.base.errors import ReleaseError, UsageError
from pavecast.release.database import showing
from pavecast.release.manifest import MANIFEST_FILE, Manifest, read_manifest

_RELEASE_ID = re.compile(r"\d{4,}-\d{8}T\d{6}Z")

# What file browsers, and programs that have a file open, leave in any folder that they show.
_LITTER = re.compile(
    r"\.DS_Store|\._.*|(eh)?thumbs\.db|desktop\.ini|\.directory|Icon\r|~\$.*|\.~lock\..*#"
    r"|.*:Zone\.Identifier|\.nfs[0-9a-f]+|__MACOSX|@eaDir|\.ipynb_checkpoints",
    re.IGNORECASE,
)


def sequence(release_id: str) -> int:
    return int(release_id.partition("-")[0])


def find_damage(release: Path) -> list[str]:
    """Each file of a release that is not as its manifest says."""
    try:
        expected = read_manifest(release).files
    except ReleaseError as error:
        return [str(error)]

    found = [name for name in sorted(expected) if (release / name).is_file()]
    missing = [f"{name} is missing" for name in sorted(expected.keys() - found)]
    return missing + [
        f"{name} has changed" for name in found if file_hash(release / name) != expected[name]
    ]


def find_strays(release: Path) -> list[str]:
    """Files that someone added. Nothing reads them, so they do not stop the release's use."""
    try:
        expected = {*read_manifest(release).files, MANIFEST_FILE}
    except ReleaseError:
        return []

    paths = (path.relative_to(release) for path in release.rglob("*") if path.is_file())
    return [
        f"{path.as_posix()} is not in the manifest"
        for path in sorted(paths)
        if path.as_posix() not in expected and not any(map(_LITTER.fullmatch, path.parts))
    ]


@dataclass(frozen=True)
class ReleaseStore:
    project: Path

    @property
    def folder(self) -> Path:
        return self.project / "releases"

    def ids(self) -> list[str]:
        """Oldest first."""
        names = (path.name for path in self.folder.glob("*"))
        return sorted(filter(_RELEASE_ID.fullmatch, names), key=sequence)

    def later_than(self, release_id: str | None) -> list[str]:
        number = sequence(release_id) if release_id else 0
        return [other for other in self.ids() if sequence(other) > number]

    def _latest(self) -> str | None:
        try:
            return (self.folder / "LATEST").read_text("utf-8", errors="replace").strip()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def current(self) -> str | None:
        named = self._latest()
        if named is not None and named not in self.ids():
            raise ReleaseError(
                f"{self.folder / 'LATEST'} names {named[:40]!r}, which is not a release there. "
                "Choose one with `pavecast rollback DIR ID`."
            )
        return named

    def find(self, wanted: str | None = None) -> str:
        """The release with this id or number; by default, the current one."""
        if wanted is None:
            if current := self.current():
                return current
            raise ReleaseError(f"{self.project} has no release yet. Make one with `pavecast run`.")

        for release_id in self.ids():
            if wanted == release_id or (wanted.isdecimal() and int(wanted) == sequence(release_id)):
                return release_id
        raise UsageError(f"There is no release {wanted!r}. `pavecast releases` lists them.")

    def manifest(self, release_id: str) -> Manifest:
        return read_manifest(self.folder / release_id)

    def withdrawn(self) -> set[str]:
        """Releases that were rolled back, which a refresh must not bring back unasked."""
        path = self.folder / ".withdrawn"
        return set(path.read_text("utf-8").split()) if path.exists() else set()

    def state(self, release_id: str) -> str:
        current = self._latest()
        if release_id == current:
            return "current"
        if release_id in self.withdrawn():
            return "rolled back"
        if current not in self.ids() or sequence(release_id) > sequence(current or ""):
            return "awaiting acceptance" if self.manifest(release_id).concerns else "built"
        return "superseded"

    def verify(self, release_id: str) -> list[str]:
        return find_damage(self.folder / release_id)

    def next_id(self, now: datetime) -> str:
        number = max(map(sequence, self.ids()), default=0) + 1
        return f"{number:04d}-{now:%Y%m%dT%H%M%SZ}"

    @property
    def draft(self) -> Path:
        """Beside the releases, so that a rename moves it. Anything left here is rubbish."""
        return self.folder / ".draft"

    def clear_drafts(self) -> None:
        shutil.rmtree(self.draft, ignore_errors=True)
        for path in self.folder.glob(".*.draft"):
            path.unlink()

    def add(self, release_id: str) -> None:
        commit_folder(self.draft, self.folder / release_id)

    def make_current(self, release_id: str, withdrawn: set[str] | None = None) -> None:
        with showing(self.project, self.folder / release_id):
            if withdrawn is not None and withdrawn != self.withdrawn():
                names = "".join(f"{name}\n" for name in sorted(withdrawn))
                replace_text(self.folder / ".withdrawn", names)
            if self._latest() != release_id:
                replace_text(self.folder / "LATEST", f"{release_id}\n")

    def mend_database(self) -> None:
        """Write `pavecast.duckdb` if a crash, an open reader or an upgrade has left it behind."""
        if current := self.current():
            self.make_current(current)

    def require_whole(self, release_id: str) -> None:
        if problems := self.verify(release_id):
            raise ReleaseError(f"Release {release_id} does not verify: {'; '.join(problems[:5])}.")

    def accept(self, release_id: str) -> None:
        """Make a release current. Any built after it stay as they are."""
        self.make_current(release_id, self.withdrawn() - {release_id})

    def choose(self, release_id: str) -> None:
        """Make a release current by someone's choice, and withdraw those built after it."""
        self.require_whole(release_id)
        withdrawn = {*self.withdrawn(), *self.later_than(release_id)} - {release_id}
        self.make_current(release_id, withdrawn)

    def held(self) -> list[str]:
        """The releases after the current one; those rolled back only if there is no other."""
        later, withdrawn = self.later_than(self.current()), self.withdrawn()
        return [name for name in later if name not in withdrawn] or later

    def predecessor(self, release_id: str) -> str:
        """The release that was current when this one was built."""
        try:
            previous = self.manifest(release_id).previous
        except ReleaseError as error:
            raise ReleaseError(f"{error} Name the release that you want.") from None
        if previous is None or previous not in self.ids():
            raise ReleaseError(f"No release from before {release_id} is kept.")
        return previous

    def readable(self, release_ids: Iterable[str]) -> Iterator[Manifest]:
        """The manifests of these releases, but for those that cannot be read."""
        for release_id in release_ids:
            with suppress(ReleaseError):
                yield self.manifest(release_id)

    def lineage(self, release_id: str | None) -> Iterator[Manifest]:
        """A release, the one that was current when it was built, and so on while they are kept."""
        while release_id and (manifest := next(self.readable([release_id]), None)):
            yield manifest
            release_id = manifest.previous

    def prunable(self, keep: int) -> list[str]:
        """All before the current release, but for the newest `keep` up to and including it.

        Held releases among those must not crowd out the ones that a rollback would return to.
        """
        ids, current = self.ids(), self.find()
        fallbacks = {manifest.id for manifest in islice(self.lineage(current), keep)}
        return [old for old in ids[: ids.index(current) + 1][:-keep] if old not in fallbacks]

    def remove(self, release_id: str) -> None:
        self.clear_drafts()
        (self.folder / release_id).rename(self.draft)
        self.clear_drafts()
