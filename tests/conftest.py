import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from benchmarks.projects import DATA, ROOT, public_project
from tests.projects import pavecast, tiny_project

os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
gc.set_threshold(50_000)  # as the command line does

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    if not DATA.is_dir():
        pytest.skip(f"the public data are not at {DATA}; PAVECAST_DATA says where they are")
    return DATA


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """Build a folder once for all of pytest's workers. Tests must not change it.

    Runs of pytest on the same code may share what is built, in the folder `PAVECAST_BUILT`.
    """
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
    root = Path(os.environ.get("PAVECAST_BUILT", root))

    def folder(name, build):
        with FileLock(root / f"{name}.lock"):
            if not (root / f"{name}.done").exists():
                shutil.rmtree(root / name, ignore_errors=True)
                build(root / name)
                (root / f"{name}.done").touch()
        return root / name

    return folder


def _succeeds(*arguments):
    result = pavecast(*arguments)
    assert result.code == 0, result.err


@pytest.fixture(scope="session")
def demo_project(built_once):
    """The demo. Beside it, `demo.log` has its output and any connection that it tried."""

    def build(folder):
        command = [sys.executable, "-m", "tests.end_to_end.watched", "demo", folder]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        assert "EXIT 0" in done.stdout, done.stderr
        folder.with_suffix(".log").write_text(done.stdout)

    return built_once("demo", build)


@pytest.fixture(scope="session")
def awkward(built_once, demo_project):
    """Part of the demo, with awkward names and a plan. `tests/releases.py` says what it holds."""
    from tests.releases import awkward_project

    return built_once("awkward", lambda folder: awkward_project(demo_project, folder))


@pytest.fixture(scope="session")
def tiny_built(built_once):
    return built_once("tiny", lambda folder: _succeeds("run", tiny_project(folder)))


@pytest.fixture
def project(tiny_built, tmp_path):
    """A private copy of a tiny project with one network, `north`, and one release."""
    return shutil.copytree(tiny_built, tmp_path / "project")


@pytest.fixture(scope="session")
def public_release(real_data, built_once):
    """The project of `ltpp`, `minnesota` or `ontario`, after a run."""
    return lambda name: built_once(
        f"release-{name}", lambda folder: _succeeds("run", public_project(name, folder))
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "public_release" in item.fixturenames:
            item.add_marker("slow")

    # One worker builds the demo, while the other takes the long files that do without it.
    of_demo = {item.path for item in items if "demo_project" in item.fixturenames}

    def turn(item):
        is_long = any(name in item.nodeid for name in ("end_to_end/", "publish/", "orchestration/"))
        if item.path.name == "test_demo.py":
            return 0
        if item.path in of_demo:
            return 2
        return 1 if is_long else 3

    items.sort(key=turn)
