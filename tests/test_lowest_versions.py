import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.projects import append, latest, rows, shown_release

ROOT = Path(__file__).resolve().parents[1]


def call(*command):
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, capture_output=True, text=True, env=inherited)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_the_lowest_declared_versions_publish(tmp_path):
    pytest.importorskip("uv")
    uv, environment, project = [sys.executable, "-m", "uv"], tmp_path / "venv", tmp_path / "project"
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    call(*uv, "venv", "--python", sys.executable, environment)
    call(
        *uv,
        "pip",
        "install",
        "--python",
        python,
        "--resolution",
        "lowest-direct",
        "--editable",
        ROOT,
    )

    extracts, pavecast = tmp_path / "extracts", [python, "-m", "pavecast"]
    call(*pavecast, "simulate", extracts, "--layout", "ltpp", "--sections", "150")
    call(*pavecast, "init", project, "--layout", "ltpp", "--extracts", extracts)
    append(project / "pavecast.toml", "\n[networks.ltpp.validation]\ncutoff_year = 2018\n")
    call(*pavecast, "run", project)

    assert shown_release(project) == latest(project)
    assert rows(project, "SELECT model, reason FROM models WHERE status = 'failed'") == []
    assert rows(project, "SELECT count(*) > 0 FROM forecasts") == [(True,)]
