"""A temporary folder for readers that need a path, holding just the files that they may open."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pavecast.ingest.extracts.discovery import ExtractFile


class PrivateFolder:
    """Each file stands there under a name of our choosing. It is removed with this object."""

    def __init__(self, files: Mapping[str, ExtractFile]) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="pavecast-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)

        for name, file in files.items():
            place = self.path / name
            place.parent.mkdir(exist_ok=True)
            if file.member is None:
                with suppress(OSError):  # Windows lets few users make links
                    place.symlink_to(file.path.resolve())
                    continue
            with file.open() as stream, place.open("xb") as copy:
                shutil.copyfileobj(stream, copy)
