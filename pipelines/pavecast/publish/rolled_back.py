"""Whether a release would bring back what someone rolled back.

That is judged by extracts and settings, and not by results, which also change with the month and
with the versions of libraries.
"""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pavecast.release.manifest import Manifest
from pavecast.release.store import ReleaseStore, sequence
from pavecast.settings import SETTINGS_FILE

# Where the files lie, and when they are read, changes no result.
_INCIDENTAL = ("extracts", "schedule")


@dataclass(frozen=True)
class Origin:
    """What a release was made from."""

    manifest: Manifest
    document: dict[str, Any]

    @classmethod
    def read(cls, manifest: Manifest, release: Path) -> "Origin":
        try:
            return cls(manifest, tomllib.loads((release / SETTINGS_FILE).read_text("utf-8")))
        except (OSError, ValueError):
            return cls(manifest, {})

    def settings(self, network: str) -> dict[str, Any]:
        written = self.document.get("networks", {}).get(network, {})
        return {key: value for key, value in written.items() if key not in _INCIDENTAL}

    def sources(self, network: str) -> Any:
        entry = self.manifest.networks.get(network)
        return entry and entry.key and (entry.inputs, self.settings(network))

    def key(self, network: str) -> str | None:
        entry = self.manifest.networks.get(network)
        return entry.key if entry else None

    @property
    def shared_settings(self) -> list[Any]:
        return [self.document.get(name) for name in ("guard", "report")]


def rolled_back(store: ReleaseStore, current: Origin, new: Origin) -> Iterator[str]:
    kept = sorted(store.withdrawn().intersection(store.ids()) - {current.manifest.id})
    found: dict[str, str] = {}
    for manifest in store.readable(kept):
        withdrawn = Origin.read(manifest, store.folder / manifest.id)
        earlier = next(store.lineage(manifest.previous), current.manifest)
        before = Origin.read(earlier, store.folder / earlier.id)
        is_later = sequence(manifest.id) > sequence(current.manifest.id)

        for name in _blamed(withdrawn, before, new):
            # Once a later release is current, what it holds has been accepted.
            accepted = not is_later and new.sources(name) == current.sources(name)
            carried = new.key(name) == current.key(name) != withdrawn.key(name)
            if new.sources(name) == withdrawn.sources(name) and not accepted and not carried:
                found[name] = manifest.id

    for name, release_id in found.items():
        yield (
            f"{name}: its extracts and settings are those of release {release_id}, "
            "which was rolled back."
        )


def _blamed(withdrawn: Origin, before: Origin, new: Origin) -> list[str]:
    """The networks for whose sake a release was rolled back: those that were new in it."""
    names = [name for name in withdrawn.manifest.networks if withdrawn.key(name)]
    if changed := [name for name in names if withdrawn.sources(name) != before.sources(name)]:
        return changed

    if withdrawn.shared_settings != before.shared_settings:
        same = all(new.sources(name) == withdrawn.sources(name) for name in new.manifest.networks)
        return names if same and new.shared_settings == withdrawn.shared_settings else []
    return [name for name in names if withdrawn.key(name) != before.key(name)]
