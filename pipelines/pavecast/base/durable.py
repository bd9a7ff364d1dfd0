"""Writes that are either whole or absent after a crash, and the hashes that prove it."""

import hashlib
import json
import os
import time
from pathlib import Path
from typing import Any


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def value_hash(value: Any) -> str:
    """Key order counts, as it can in settings."""
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()


def flush(path: Path) -> None:
    if path.is_dir() and os.name != "posix":
        return  # Windows cannot open a folder
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def rename(source: Path, target: Path) -> None:
    """On Windows a reader, a virus scanner or an indexer can refuse this for a moment."""
    for pause in (0.05, 0.2, 0.5, 1, 2):
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)


def replace_text(path: Path, text: str) -> None:
    """Readers see the old text or the new, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        draft.write_text(text, encoding="utf-8")
        flush(draft)
        rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)
    flush(path.parent)


def commit_folder(draft: Path, final: Path) -> None:
    """Give a finished folder its name, once its contents are on the disk."""
    for path in [*draft.rglob("*"), draft]:
        flush(path)
    rename(draft, final)
    flush(final.parent)
