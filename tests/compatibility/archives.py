"""The stored projects and frozen records in this folder, and how to open them."""

import json
import lzma
import tarfile
from functools import reduce
from pathlib import Path

HERE = Path(__file__).parent

# All are of simulated data. `freeze.py` says what each holds.
PROJECTS = sorted(path.name.removesuffix(".tar.xz") for path in HERE.glob("*.tar.xz"))


def unpack(name, folder):
    with tarfile.open(HERE / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def unpack_model(name, folder):
    path = folder / f"{name}.json"
    path.write_bytes(lzma.decompress((HERE / "frozen" / f"{name}.json.xz").read_bytes()))
    return path


def frozen(name):
    return json.loads((HERE / "frozen" / f"{name}.json").read_text("utf-8"))


def _together(old, new):
    """All that either record holds. Where they differ, the older promise stands."""
    if isinstance(old, dict):
        return new | {key: _together(value, new.get(key, value)) for key, value in old.items()}
    if isinstance(old, list):
        return old + [item for item in new if item not in old]
    return old


def promised():
    """The interfaces of all releases, as one."""
    records = sorted(HERE.glob("frozen/*-interface.json"))
    return reduce(_together, (frozen(path.stem) for path in records))
