import os
import shutil
from contextlib import ExitStack

import pytest

from pavecast import open_release
from tests.pipeline.orchestration.servers import free_port, python_server, wait_until
from tests.projects import append, pavecast, rows, tiny_project

pytest.importorskip("dagster_dask")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="the test stops process groups")


@pytest.fixture
def cluster(tmp_path):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler_log = tmp_path / "scheduler.log"

    with ExitStack() as servers:
        servers.enter_context(
            python_server(scheduler_log, "dask", "scheduler", "--port", port, *loopback)
        )
        for name in ("first", "second"):
            options = ["--nthreads", 1, "--no-nanny", "--local-directory", tmp_path / name]
            log = tmp_path / f"{name}.log"
            servers.enter_context(
                python_server(log, "dask", "worker", address, *options, *loopback)
            )
        wait_until(lambda: scheduler_log.read_text().count("Register worker") == 2, scheduler_log)
        yield address


def model_files(folder, network):
    models = open_release(folder).path / "networks" / network / "models"
    return {path.name: path.read_bytes() for path in models.iterdir()}


@pytest.mark.slow
def test_dask_gives_the_same_model_files_and_nothing_from_a_failed_contract(
    demo_project, cluster, tmp_path
):
    folder = tiny_project(tmp_path / "project", ["broken"])
    append(folder / "broken/works.csv", "0101,never,overlay,50\n" * 5)
    shutil.copytree(demo_project / "extracts/mto", folder / "mto")
    network = '[networks.mto]\nlayout = "mto"\nextracts = "mto"\nsimulated = true\n'
    append(folder / "pavecast.toml", network + "validation.cutoff_years = [2020]\n")

    result = pavecast("run", folder, "--dask", cluster)

    assert result.code == 1
    assert "works rows were rejected" in result.err
    assert rows(folder, "SELECT DISTINCT network FROM surveys") == [("mto",)]
    assert rows(folder, "SELECT count(*) > 3 FROM models WHERE status = 'validated'") == [(True,)]
    assert model_files(folder, "mto") == model_files(demo_project, "mto")
    assert not list(folder.glob(".work/broken/cycles-*"))
