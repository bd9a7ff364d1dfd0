"""Find a release on disk, and read what it says of itself."""

from pathlib import Path

from pavecast.base.errors import UsageError
from pavecast.release.manifest import MANIFEST_FILE, read_manifest
from pavecast.release.store import ReleaseStore


class ReleaseFolder:
    """A release's path and manifest, before any table or model is opened."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest = read_manifest(path)
        self.id = self.manifest.id
        self.networks = list(self.manifest.networks)


def find_release(folder: str | Path, release: str | None = None) -> Path:
    """A project's current release, the one with this id, or a release's own folder."""
    folder = Path(folder).resolve()
    if not folder.is_dir():
        raise UsageError(f"There is no folder {folder}.")
    if release is None and (folder / MANIFEST_FILE).is_file():
        return folder

    store = ReleaseStore(folder)
    return store.folder / store.find(release)
