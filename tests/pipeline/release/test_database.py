import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from pavecast import open_release
from pavecast.release.database import holds_only_ours
from tests.projects import another_release, latest, pavecast, shown_release


def test_the_file_opens_anywhere_with_every_view_and_column_described(project, tmp_path):
    with open_release(project) as release:
        counts = {view: release.db.count(view) for view in release.views}
    moved = shutil.move(project / "pavecast.duckdb", tmp_path / "it's moved.duckdb")
    shutil.rmtree(project)

    with duckdb.connect(moved, read_only=True) as db:
        assert {view: len(db.sql(f"FROM {view}")) for view in counts} == counts
        views = "SELECT view_name, comment FROM duckdb_views() WHERE NOT internal"
        assert all(dict(db.sql(views).fetchall())[view] for view in counts)
        comments = db.sql(
            "SELECT table_name || '.' || column_name, comment FROM duckdb_columns() "
            "WHERE NOT internal AND schema_name = 'main'"
        ).fetchall()
    assert [column for column, comment in comments if not comment] == []
    assert dict(comments)["surveys.iri_m_km"] == "International Roughness Index (m/km)"


HOLD = """
import duckdb, sys
db = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
print(flush=True)
input()
query = "SELECT release_id, (SELECT count(*) FROM surveys) FROM current_release"
print(*db.execute(query).fetchone())
"""


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_reader_keeps_its_release_through_accepting_and_pruning(project, read_only):
    first, second = latest(project), another_release(project)
    command = [sys.executable, "-c", HOLD, project / "pavecast.duckdb", str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as reader:
        reader.stdout.readline()

        assert pavecast("accept", project).code == 0
        assert pavecast("releases", project, "--prune", 1).code == 0

        assert shown_release(project) == second
        assert reader.communicate(b"\n")[0].decode().split() == [first, "8"]
    assert not list(project.glob("*.kept-*"))


def test_a_file_that_cannot_be_replaced_fails_nothing_and_is_caught_up(project, monkeypatch):
    first, second = latest(project), another_release(project)
    move = Path.replace

    def as_on_windows(source, target):
        if project / "pavecast.duckdb" in (source, target):
            raise PermissionError(13, "Access is denied")
        return move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        patch.setattr(Path, "rename", as_on_windows)
        result = pavecast("accept", project)

    assert (result.code, latest(project), shown_release(project)) == (0, second, first)
    assert "still shows an earlier release" in result.err
    assert (pavecast("run", project).code, shown_release(project)) == (0, second)


def test_a_table_that_someone_added_is_kept(project):
    with duckdb.connect(project / "pavecast.duckdb") as db:
        db.execute("CREATE TABLE mine AS SELECT 7")
    second = another_release(project)

    assert "pavecast.kept-1.duckdb" in pavecast("accept", project).err

    assert shown_release(project) == second
    with duckdb.connect(project / "pavecast.kept-1.duckdb") as db:
        assert db.sql("FROM mine").fetchall() == [(7,)]


@pytest.mark.parametrize(
    "script",
    [
        "CREATE TABLE mine AS SELECT 7; COMMENT ON TABLE mine IS 'Mine'",
        "CREATE VIEW mine AS SELECT 7; COMMENT ON VIEW mine IS 'Mine'",
        "CREATE MACRO miles(km) AS km / 1.609",
    ],
)
def test_what_someone_added_is_noticed_with_or_without_a_comment(tiny_built, tmp_path, script):
    path = shutil.copyfile(tiny_built / "pavecast.duckdb", tmp_path / "copy.duckdb")
    assert holds_only_ours(path)

    with duckdb.connect(path) as db:
        db.execute(script)

    assert not holds_only_ours(path)
