"""The stored projects and frozen records in this folder, and how to open them."""

import json
import lzma
import tarfile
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
