"""Each simulator's files read back as the tables that it meant."""

import json

import pandas as pd
import pyarrow.parquet
import pytest

from pavecast.base.errors import UsageError
from pavecast.base.warehouse import Warehouse
from pavecast.ingest.raw.ingest import ingest
from pavecast.simulate import networks
from pavecast.simulate.networks import draw_network, simulate
from pavecast.simulate.settings import SimulationSettings
from pavecast_contracts.layouts import Source
from pavecast_contracts.tables import TABLES

SHORT = SimulationSettings(years=9, unrecorded=0.2, misdated=0.2)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def with_layers_from_entry(structures, first_year):
    """LTPP knows a section's layers only from its entry to the study."""
    before = structures["valid_from"].isna() | (structures["valid_from"].dt.year < first_year)
    next_is_before = before.groupby(structures["section_id"]).shift(-1, fill_value=False)
    since_entry = structures[~(before & next_is_before)]

    layers = since_entry.drop(columns="valid_from")
    differs = layers.ne(layers.shift()).drop(columns="structural_number").any(axis=1)
    return layers[differs]


@pytest.mark.parametrize("kind", ["ltpp", "wsdot", "mto"])
def test_the_files_read_back_as_the_tables_that_were_drawn(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(networks, "CHUNK", 200)
    simulate(kind, tmp_path, 230, 5, SHORT)
    network = draw_network(kind, 230, 5, SHORT)
    read, meant = Warehouse(), Warehouse()
    ingest(read, Source(layout=kind), tmp_path)
    network.load(meant)

    assert read.count("rejected_rows") == 0
    assert (
        read.value("SELECT count(*) FROM reading_findings WHERE severity <> 'info' AND NOT passed")
        == 0
    )
    # Lines that are not as long as their sections would have been a finding, above.
    assert read.value("SELECT count(DISTINCT geometry) FROM sections") == 230
    for table in TABLES:
        columns = ", ".join(network.tables[table].columns)
        found, expected = (db.frame(f"SELECT {columns} FROM {table}") for db in (read, meant))
        if (kind, table) == ("ltpp", "structures"):
            found, expected = (
                with_layers_from_entry(rows, SHORT.first_year).reset_index(drop=True)
                for rows in (found, expected)
            )
        # The files round: ruts to a thousandth of an inch, crack lengths to a millimetre.
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, atol=0.02, obj=table)


def test_the_ltpp_files_have_the_real_names_and_headers(real_data, tmp_path):
    simulate("ltpp", tmp_path, 60, 1, SHORT)

    for real in (real_data / "ltpp").iterdir():
        if real.suffix == ".csv":
            headers = [path.read_bytes().splitlines()[0] for path in (real, tmp_path / real.name)]
        else:
            headers = [
                pyarrow.parquet.read_schema(path).names for path in (real, tmp_path / real.name)
            ]
        assert headers[0] == headers[1]


def test_the_ltpp_files_hold_the_real_traps(tmp_path):
    simulate("ltpp", tmp_path, 100, 1, SHORT)
    experiment = pd.read_csv(tmp_path / "EXPERIMENT_SECTION.csv", dtype=str)
    traffic = pd.read_parquet(tmp_path / "TRF_TREND.parquet")

    assert experiment["SHRP_ID"].str.endswith("00").any()
    assert (experiment["CN_CHANGE_REASON"] == "1").any()
    assert traffic.duplicated(["STATE_CODE", "SHRP_ID", "YEAR"]).any()
    assert b"\n" not in (tmp_path / "Mon_Dis_JPCC_REV.csv").read_bytes()


def test_a_seed_gives_the_same_bytes_and_another_seed_other_ones(tmp_path):
    for name, seed in (("first", 1), ("again", 1), ("other", 2)):
        simulate("wsdot", tmp_path / name, 40, seed, SHORT)

    assert contents(tmp_path / "first") == contents(tmp_path / "again")
    assert contents(tmp_path / "first")["paving.csv"] != contents(tmp_path / "other")["paving.csv"]


def test_the_folder_is_labelled_and_holds_its_truth(tmp_path):
    simulate("mto", tmp_path, 20, 3, SHORT)
    truth = json.loads((tmp_path / "truth.json").read_text())
    cycles = pd.read_feather(tmp_path / "true_cycles.feather")

    assert (tmp_path / "SIMULATED.txt").read_text().startswith("SIMULATED DATA")
    assert (truth["simulated"], truth["seed"], truth["settings"]["years"]) == (True, 3, 9)
    assert len(truth["models"]["time_to_trigger"]["families"]) == 9
    pd.testing.assert_frame_equal(cycles, draw_network("mto", 20, 3, SHORT).cycles)


def test_simulating_again_leaves_nothing_of_the_last_time(tmp_path):
    simulate("mto", tmp_path / "reused", 5, 1)
    for name in ("reused", "fresh"):
        simulate("wsdot", tmp_path / name, 5, 1, SHORT)

    assert contents(tmp_path / "reused") == contents(tmp_path / "fresh")


def test_a_folder_with_other_files_is_refused_and_left_as_it_was(tmp_path):
    simulate("mto", tmp_path, 5, 1, SHORT)
    (tmp_path / "ontario_1999.csv").write_text("real")
    before = contents(tmp_path)

    with pytest.raises(UsageError, match=r"ontario_1999\.csv"):
        simulate("mto", tmp_path, 5, 2, SHORT)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("kind", ["ltpp", "wsdot", "mto"])
def test_one_section_surveyed_once_can_be_written(kind, tmp_path):
    simulate(kind, tmp_path, 1, 1, SimulationSettings(years=1))

    assert len(pd.read_feather(tmp_path / "true_cycles.feather")) == 1
