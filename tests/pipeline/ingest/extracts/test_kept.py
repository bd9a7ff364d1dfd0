import shutil

import pandas as pd
import pytest

from pavecast.ingest.extracts.sheet import Sheet
from pavecast.orchestration.cache import NetworkWork
from pavecast.settings import load_settings

HEADER = "section_id,survey_date,iri_m_km\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Read the extracts. It gives the step's hashes, and the files that were parsed."""
    parsed, parse = [], Sheet.read

    def noted(sheet, wanted):
        parsed.append(sheet.file.name)
        return parse(sheet, wanted)

    monkeypatch.setattr(Sheet, "read", noted)
    (tmp_path / "pavecast.toml").write_text('[networks.north]\nextracts = "north"\n')
    (tmp_path / "north").mkdir()

    def inputs(files, table=None):
        for name, text in files.items():
            (tmp_path / "north" / name).write_text(HEADER + text, "cp1252")
        work = NetworkWork(load_settings(tmp_path), "north")
        work.begin()
        parsed.clear()
        hashes = work.run("inputs")[0].hashes
        if table:
            return pd.read_parquet(work.folder_of("inputs") / f"{table}.parquet")
        return hashes, sorted(parsed)

    return inputs


def test_only_a_new_file_is_parsed_and_no_byte_depends_on_that(read, tmp_path):
    messy = "é,2001-05-01,1.5\nb,2001-05-01,x\nc,2001-05-01,1,7,8\n\nTotal,,9\n"
    read({"surveys_2001.csv": messy, "surveys_2000.csv": ""})

    hashes, parsed = read({"surveys_2002.csv": "b,2002-05-01,1.25\n"})
    findings = read({}, "reading_findings")
    shutil.rmtree(tmp_path / ".work")

    assert parsed == ["surveys_2002.csv"]
    assert findings.message.str.contains("is not UTF-8").any()
    assert read({}) == (hashes, [f"surveys_{year}.csv" for year in (2000, 2001, 2002)])


def test_a_changed_cell_or_a_damaged_copy_is_parsed_again(read, tmp_path):
    read({"surveys.csv": "a,2001-05-01,1.5\n"})
    assert read({"surveys.csv": "a,2001-05-01,2.5\n"}, "surveys").iri_m_km.tolist() == [2.5]

    for path in tmp_path.glob(".work/north/*/kept/*/cells.arrows"):
        path.write_bytes(path.read_bytes()[:-20])
    assert read({"surveys_2.csv": "a,2002-05-01,3\n"})[1] == ["surveys.csv", "surveys_2.csv"]


def test_a_new_file_still_settles_how_the_kept_ones_write_dates(read):
    read({"surveys_1.csv": "a,04/04/2001,1.5\n"})
    read({"surveys_2.csv": "a,25/04/2002,1.6\n"})

    surveys = read({"surveys_3.csv": "a,03/04/2003,1.7\n"}, "surveys")

    assert list(map(str, surveys.survey_date)) == ["2001-04-04", "2002-04-25", "2003-04-03"]
