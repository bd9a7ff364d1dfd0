import re
from itertools import pairwise

import pytest

from pavecast.ingest.raw.ingest import ingest
from pavecast.settings import load_settings
from tests.pipeline.ingest.raw.extracts import ONE_SURVEY, Tables, write, xlsx
from tests.projects import pavecast

RATINGS = "Segment No;Hwy;Avg IRI;Rut Depth (in);OCI;Last Paved\n" + "".join(
    f"S{n};I-{n};{-99 if n == 0 else 90 + n};0,{n + 10};70;2010\n" for n in range(60)
)


def init(folder, files, *options, extracts="exports"):
    write(folder / extracts, files)
    return pavecast("init", folder / "project", "--extracts", folder / extracts, *options)


def text_of(folder):
    return (folder / "project" / "pavecast.toml").read_text(encoding="utf-8")


def read_as_drafted(folder):
    project, tables = load_settings(folder / "project"), Tables(threads=1)
    ingest(tables, project.settings.networks["network"], project.extracts("network"))
    return tables


@pytest.mark.parametrize(
    ("files", "layout"),
    [
        (ONE_SURVEY, "plain"),
        ({"x.csv": "STATE_CODE,SHRP_ID,VISIT_DATE,MRI\n1,101,2000-01-01,1\n"}, "ltpp"),
        ({"x_2022.csv": "Highway,FROM_Distance,TO_Distance,PCI\n1,0,1,50\n"}, "mto"),
        ({"x.csv": "Year_Record,Route_ID,Begin_Poin,End_Point,IRI\n2019,A,0,1,90\n"}, "hpms"),
    ],
)
def test_a_built_in_layout_is_recognised(tmp_path, files, layout):
    assert init(tmp_path, files).code == 0
    networks = load_settings(tmp_path / "project").settings.networks
    assert [network.layout for network in networks.values()] == [layout]


def test_a_draft_reads_the_files_and_marks_every_guess(tmp_path):
    result = init(tmp_path, {"ratings_2019.csv": RATINGS, "ratings_2020.csv": RATINGS})
    tables = read_as_drafted(tmp_path)

    assert tables.rows("SELECT iri_m_km, rut_mm, pci FROM surveys WHERE section_id = 'S10'") == (
        [(pytest.approx(100 / 63.36), 5.08, 70)] * 2
    )
    assert tables.rows("SELECT DISTINCT work_date, work_type FROM works") == [
        ("2010-07-01", "overlay")
    ]
    assert tables.value("SELECT site_id FROM sections WHERE section_id = 'S10'") == "I-10"
    assert tables.rejects() == []

    lines = text_of(tmp_path).splitlines()
    above_columns = [above for above, line in pairwise(lines) if line.startswith("columns.")]
    assert above_columns
    assert [line for line in above_columns if not line.startswith("# ")] == []
    assert re.search(r"the unit in/mi, from values near 13\d.*cm/km would also fit", result.err)


def test_a_column_whose_unit_fits_nothing_is_left_out_of_force(tmp_path):
    result = init(tmp_path, {"a.csv": "section,year,pci,rut\nA,2020,80,900\n"})

    assert "TO DO surveys.rut_mm" in result.err
    assert read_as_drafted(tmp_path).rows("SELECT pci, rut_mm FROM surveys") == [(80, None)]


def test_wide_columns_and_awkward_names_survive_drafting(tmp_path):
    rows = [["Section ID", "PCI 2019", "PCI 2020", 'odd "name"\n[x]'], ["A", 80, 75, 1]]
    init(tmp_path, {"it's [new].xlsx": xlsx({"All": rows})})

    assert read_as_drafted(tmp_path).rows("SELECT year(survey_date), pci FROM surveys") == [
        (2019, 80),
        (2020, 75),
    ]


def test_whatever_is_left_out_is_named(tmp_path):
    others = {"notes.pdf": "%PDF", "budget.csv": "item,cost\nsalt,9\n"}
    result = init(tmp_path, ONE_SURVEY | others)

    assert "Left out: notes.pdf" in result.err
    assert "The plain layout reads nothing from budget.csv" in result.err


def test_a_draft_that_lacks_its_key_points_to_the_to_do(tmp_path):
    init(tmp_path, {"a.csv": "Route,From,To,Year,PCI\nA,0,1,2020,80\nA,1,2,2020,70\n"})
    result = pavecast("check", tmp_path / "project")

    assert result.code == 2
    assert "Settle each TO DO" in result.err


def test_running_again_adds_a_network_and_keeps_what_was_written(tmp_path):
    init(tmp_path, ONE_SURVEY, extracts="north")
    before = text_of(tmp_path)

    assert init(tmp_path, ONE_SURVEY, extracts="north").code == 2
    assert init(tmp_path, ONE_SURVEY, "--name", "North", extracts="south").code == 2
    assert text_of(tmp_path) == before

    assert init(tmp_path, ONE_SURVEY, extracts="south").code == 0
    assert text_of(tmp_path).startswith(before)
    assert list(load_settings(tmp_path / "project").settings.networks) == ["north", "south"]


def test_a_folder_with_no_table_writes_nothing(tmp_path):
    result = init(tmp_path, {"surveys.csv": ""})

    assert result.code == 2
    assert "surveys.csv is empty" in result.err
    assert not (tmp_path / "project").exists()
