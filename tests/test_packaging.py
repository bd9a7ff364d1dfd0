import tomllib
from pathlib import Path

import pytest

import pavecast
import pavecast_models

ROOT = Path(__file__).resolve().parents[1]
SOURCE_ROOTS = ("data_contracts", "models", "pipelines")


def test_every_source_file_would_be_in_a_wheel():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    patterns = ["*.py", *project["tool"]["setuptools"]["package-data"]["*"]]
    packages = [path.parent for root in SOURCE_ROOTS for path in ROOT.glob(f"{root}/*/py.typed")]
    files = [
        path
        for package in packages
        for path in package.rglob("*.*")
        if path.is_file() and "__pycache__" not in path.parts
    ]

    assert len(packages) == len(SOURCE_ROOTS)
    for path in files:
        assert any(path.match(pattern.removeprefix("**/")) for pattern in patterns), path
        assert path.suffix != ".py" or (path.parent / "__init__.py").exists(), path


@pytest.mark.parametrize("package", [pavecast, pavecast_models], ids=lambda found: found.__name__)
def test_every_public_name_loads_and_is_in_the_manual(package):
    page = (ROOT / "docs" / "python.md").read_text("utf-8")

    for name in package.__all__:
        assert callable(getattr(package, name))
        assert f"`{name}" in page
