"""The real LTPP and Minnesota files, against the same figures worked out with pandas alone."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

from pavecast.base.warehouse import Warehouse
from pavecast.ingest.raw.ingest import OUTPUTS, ingest
from pavecast.settings import Network
from tests.pipeline.ingest.raw.extracts import Tables, read_folder

OVERLAYS = [19, 43, 44, 59, 60, 51, 55, 56, 58, 61, 20, 48, 52]


@pytest.fixture(scope="module")
def ltpp(real_data, built_once):
    def build(folder):
        (extracts := folder / "extracts").mkdir(parents=True)
        for path in (real_data / "ltpp").iterdir():
            if not path.name.startswith("CLM_"):  # most of the rows, and of the time
                (extracts / path.name).write_bytes(path.read_bytes())
        read_folder(extracts, 'layout = "ltpp"').save(OUTPUTS, folder)

    return Tables(built_once("ltpp_inputs", build), threads=1)


@pytest.fixture(scope="module")
def raw(real_data):
    def load(name, date=None):
        path = real_data / "ltpp" / name
        is_text = path.suffix == ".csv"
        rows = pd.read_csv(path, dtype={"SHRP_ID": str}) if is_text else pd.read_parquet(path)
        state, number = rows.STATE_CODE.astype(str), rows.SHRP_ID.astype(str)
        rows["section_id"] = state.str.zfill(2) + "_" + number.str.zfill(4)
        return rows.assign(day=pd.to_datetime(rows[date]).dt.normalize()) if date else rows

    return load


def assert_same(tables, table, key, column, expected):
    found = tables.frame(
        f"SELECT {column} FROM {table} WHERE {column} IS NOT NULL ORDER BY section_id, {key}"
    )
    assert found[column].to_numpy() == pytest.approx(expected.dropna().to_numpy(), abs=1e-5)


def test_projects_are_left_out_by_name_and_nothing_is_rejected_or_orphaned(ltpp):
    assert ltpp.rows(
        "SELECT count(*), count_if(surface_predates_records), count(pavement_type) FROM sections"
    ) == [(2581, 176, 2581)]
    assert ltpp.rows(
        "SELECT failed_rows FROM reading_findings WHERE message LIKE '%SPS project%'"
    ) == [(248,)]
    assert ltpp.rejects() == []
    assert ltpp.findings() == {}


def test_sites_are_sps_projects(ltpp, raw):
    first = raw("EXPERIMENT_SECTION.csv").query("CONSTRUCTION_NO == 1").set_index("section_id")
    sites = ltpp.frame("SELECT section_id, site_id FROM sections").set_index("section_id").site_id
    sps = sites[first.GPS_SPS.reindex(sites.index) == "S"]

    assert list(sps) == list(sps.index.str[:5])
    assert sites.drop(sps.index).is_unique


def test_runs_are_averaged(ltpp, raw):
    for name, date, header, column in [
        ("MON_HSS_PROFILE_SECTION.parquet", "VISIT_DATE", "MRI", "iri_m_km"),
        ("MON_T_PROF_INDEX_SECTION.parquet", "SURVEY_DATE", "MAX_MEAN_DEPTH_1_8", "rut_mm"),
    ]:
        means = raw(name, date).groupby(["section_id", "day"])[header].mean()
        assert_same(ltpp, "surveys", "survey_date", column, means)


def test_cracking_is_a_share_of_the_section_without_sealed_lengths(ltpp, raw):
    lengths = ltpp.frame("SELECT section_id, 1000 * length_km AS metres FROM sections")
    rows = raw("AC_Cracking_Crack_Data.csv", "SURVEY_DATE").merge(lengths)
    assert (rows.WP_LENGTH_CRACKED.fillna(0) <= 2.05 * rows.metres).all()

    def share(prefix, width):
        total = rows[f"{prefix}_L"] + rows[f"{prefix}_M"] + rows[f"{prefix}_H"]
        return 100 * total / (width * rows.metres)

    for column, values in {
        "alligator_pct": share("GATOR_CRACK_A", 2 * 0.76).clip(upper=100),
        "longitudinal_pct": share("LONG_CRACK_WP_L", 1),
        "transverse_m_km": 10 * share("TRANS_CRACK_L", 1),
    }.items():
        means = values.groupby([rows.section_id, rows.day]).mean()
        assert_same(ltpp, "surveys", "survey_date", column, means)


def test_a_year_of_traffic_counts_once(ltpp, raw):
    rows = raw("TRF_TREND.parquet").sort_values("CONSTRUCTION_NO")
    latest = rows.groupby(["section_id", "YEAR"]).ANNUAL_ESAL_TREND.last(skipna=False)
    assert_same(ltpp, "traffic", "year", "esal", latest)


def test_only_overlay_codes_lay_a_thickness(ltpp, raw):
    rows = raw("CONSTRUCTION_HIST.parquet", "IMP_DATE").query("IMP_TYPE in @OVERLAYS")
    laid = rows.groupby(["section_id", "day"]).IMP_THICKNESS.sum(min_count=1)
    assert_same(ltpp, "works", "work_date", "thickness_mm", laid)


def test_the_minnesota_example_reads_two_real_years(real_data):
    example = Path(__file__).parents[4] / "examples" / "minnesota.toml"
    text = example.read_text(encoding="utf-8").replace("Crash*.csv", "Crash200[34].csv")
    network = Network.model_validate(tomllib.loads(text)["networks"]["minnesota"])
    rows = pd.concat(pd.read_csv(real_data / "mndot" / f"Crash{year}.csv") for year in (2003, 2004))
    inches_per_mile = rows.groupby([rows.SECNUM.astype(str), "YEAR"]).AVG_IRI.mean()

    with Warehouse(threads=1) as tables:
        ingest(tables, network, real_data / "mndot")
        assert_same(tables, "surveys", "survey_date", "iri_m_km", inches_per_mile / 63.36)
        assert tables.value("SELECT sum(rows_kept + rows_merged) FROM row_counts") == 3 * len(rows)
