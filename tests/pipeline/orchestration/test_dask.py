import os
import shutil

import pytest

from pavecast import open_release
from tests.projects import append, pavecast, rows, tiny_project
from tests.servers import dask_cluster

pytest.importorskip("dagster_dask")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="the test stops process groups")


@pytest.fixture
def cluster(tmp_path):
    with dask_cluster(tmp_path, workers=2) as address:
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
