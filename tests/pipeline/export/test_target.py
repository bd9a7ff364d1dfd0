"""An export replaces nothing that matters, and is whole or absent."""

import shutil
import sqlite3
from contextlib import closing

import duckdb
import pytest

from pavecast.export import tables
from tests.projects import append, latest, pavecast


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def export(folder, target, sql="FROM sections"):
    return pavecast("export", folder, "--to", target, "--query", sql)


def test_extracts_and_releases_are_refused_however_they_are_reached(project, tmp_path):
    release = project / "releases" / latest(project)
    (tmp_path / "link.csv").symlink_to(project / "north" / "surveys.csv")
    (tmp_path / "linked").symlink_to(release)
    shutil.copytree(release, tmp_path / "kept")
    shutil.copy(project / "north" / "works.csv", tmp_path / "moved.csv")
    (project / "model.json").write_text("{}")
    append(project / "pavecast.toml", 'models.iri_growth.prior = "model.json"\n')
    before = contents(tmp_path)

    targets = {
        project / "north" / "surveys.csv": "among the extracts",
        project / "north" / "deeper" / ".." / "new.csv": "among the extracts",
        tmp_path / "link.csv": "among the extracts",
        tmp_path / "moved.csv": "one of the extracts",
        project / "model.json": "as its `prior`",
        project / "pavecast.duckdb": "pavecast's own",
        project / "releases" / "new.csv": "pavecast's own",
        release / "manifest.json": "inside a release",
        tmp_path / "linked" / "new.csv": "inside a release",
        tmp_path / "kept" / "tables" / "models.parquet": "inside a release",
    }
    for target, reason in targets.items():
        for source in (project, release):
            result = export(source, target)
            assert (result.code, reason in result.err) == (2, True), (target, result.err)

    assert pavecast("explore", project, "--to", release / "report.html").code == 2
    assert contents(tmp_path) == before


def test_a_query_that_fails_midway_leaves_the_last_export_as_it_was(tiny_built, tmp_path):
    target = tmp_path / "rows.csv"
    assert export(tiny_built, target).code == 0
    before = contents(tmp_path)

    result = export(
        tiny_built, target, "SELECT if(range < 250000, 1, error('planted')) FROM range(300000)"
    )

    assert result.code != 0
    assert "planted" in result.err
    assert contents(tmp_path) == before
    assert list(tmp_path.iterdir()) == [target]


def test_a_full_disk_is_named_and_leaves_no_file_or_folder(tiny_built, tmp_path, monkeypatch):
    def fill_the_disk(columns, rows, file):
        file.write("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(tables, "write_csv", fill_the_disk)
    result = export(tiny_built, tmp_path / "new" / "deeper" / "rows.csv")

    assert (result.code, "was not written: No space left" in result.err) == (1, True)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["rows.duckdb.wal", "rows.gpkg-wal"])
def test_a_database_with_a_log_beside_it_is_left_alone(tiny_built, tmp_path, name):
    (tmp_path / name).touch()

    assert "another program has open" in export(tiny_built, tmp_path / name[:-4]).err


@pytest.mark.parametrize(
    ("name", "connect", "addition"),
    [
        ("a.duckdb", duckdb.connect, "CREATE TABLE mine AS SELECT 7"),
        (
            "a.gpkg",
            sqlite3.connect,
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('mine', 'attributes')",
        ),
    ],
)
def test_only_a_database_that_is_all_ours_is_replaced(
    tiny_built, tmp_path, name, connect, addition
):
    target, sql = tmp_path / name, "SELECT 1 AS id, 'POINT (1 2)' AS geometry"
    assert [export(tiny_built, target, sql).code for _ in range(2)] == [0, 0]
    with closing(connect(target)) as db:
        db.execute(addition)
        db.commit()
    before = contents(tmp_path)

    assert "pavecast did not write" in export(tiny_built, target, sql).err
    assert contents(tmp_path) == before
