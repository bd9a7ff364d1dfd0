"""Results within a step that outlive a change of the extracts, such as a fit to earlier years.

Each is kept under a hash of all that went into it, so a step that finds one writes the same bytes
as a step that works it out.
"""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pavecast.base.durable import file_hash, value_hash

KEPT = "kept"


def folder_hash(folder: Path) -> str:
    return value_hash({path.name: file_hash(path) for path in sorted(folder.glob("*.*"))})


@dataclass(frozen=True)
class Reuse:
    """`earlier` has the files of the step's earlier results, each with its recorded hash."""

    out: Path
    salt: Any = None  # the code, and the step's settings
    earlier: Mapping[Path, str] = field(default_factory=dict)

    def folder(self, inputs: Any, write: Callable[[Path], object]) -> Path:
        """A folder in `out` that holds what `write` makes of these inputs."""
        folder = self.out / KEPT / value_hash([self.salt, inputs])[:32]
        if not folder.exists():
            folder.mkdir(parents=True)
            try:
                if not self._copy_earlier(folder):
                    write(folder)
            except Exception:
                shutil.rmtree(folder)
                raise
        return folder

    def _copy_earlier(self, folder: Path) -> bool:
        source = next(
            (each.parent for each in self.earlier if each.parent.name == folder.name), None
        )
        files = {path: digest for path, digest in self.earlier.items() if path.parent == source}
        try:
            is_whole = all(
                file_hash(shutil.copyfile(path, folder / path.name)) == digest
                for path, digest in files.items()
            )
        except FileNotFoundError:
            is_whole = False
        if not is_whole:
            shutil.rmtree(folder)
            folder.mkdir()
        return bool(files) and is_whole
