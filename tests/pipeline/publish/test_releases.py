import json
import os
import shutil

import duckdb
import pytest

from pavecast import open_release
from pavecast.publish.build import fingerprint
from pavecast.settings import load_settings
from tests.projects import TINY, add_survey, append, latest, pavecast, rows


def states(project):
    return [row["state"] for row in pavecast("releases", project, "--format", "json").json]


def damage(release, *names):
    for name in names:
        (release / name).chmod(0o644)
        (release / name).write_text("damaged")


def change_a_setting(project, model="iri_increment"):
    """The quickest way to other results."""
    append(project / "pavecast.toml", f"[networks.north.models.{model}]\nenabled = false\n")


@pytest.mark.slow
def test_a_refresh_that_loses_data_is_held_until_accepted(project):
    first = latest(project)
    (project / "north/surveys.csv").write_text("".join(TINY["surveys.csv"].splitlines(True)[:4]))

    held = pavecast("run", project, "--format", "json")

    assert (held.code, held.json["action"], latest(project)) == (1, "held", first)
    assert "north: rows of surveys fell from 8 to 3." in held.json["concerns"]
    assert rows(project, "SELECT count(*) FROM surveys", "--release", "2") == [(3,)]
    assert pavecast("run", project).code == 1
    assert states(project) == ["current", "awaiting acceptance"]

    assert pavecast("run", project, "--accept").code == 0
    assert latest(project) == held.json["release"]
    assert pavecast("run", project).code == 0


@pytest.mark.slow
def test_diff_rollback_history_and_prune(project):
    first = latest(project)
    add_survey(project)
    assert pavecast("run", project).code == 0
    second = latest(project)

    changes = pavecast("diff", project, "--format", "json").json
    changed = {(row["kind"], row["subject"]): row["change"] for row in changes}
    assert changed["rows", "surveys"] == 1
    assert ("input", "surveys.csv") in changed and ("input", "works.csv") not in changed

    assert pavecast("rollback", project).code == 0
    assert states(project) == ["current", "rolled back"]
    assert (pavecast("run", project).code, latest(project)) == (1, first)

    assert pavecast("rollback", project, second).code == 0
    assert pavecast("releases", project, "--prune", 1).code == 0
    assert states(project) == ["current"]
    assert rows(
        project,
        "SELECT release_id, rows_read FROM history_row_counts WHERE table_name = 'surveys' "
        "ORDER BY ALL",
    ) == [(first, 8), (second, 9)]


def test_a_changed_guard_judges_the_results_again(project):
    before = fingerprint(load_settings(project), {})
    append(project / "pavecast.toml", "[guard]\nmax_loss_share = 0.9\n")

    assert fingerprint(load_settings(project), {}) != before


def test_pruning_keeps_the_way_back_past_held_releases(project):
    first = open_release(project)
    for name in ("0002-20300101T000000Z", "0003-20300101T000000Z", "0004-20300101T000000Z"):
        manifest = first.manifest.model_copy(update={"id": name, "previous": first.id})
        (project / "releases" / name).mkdir()
        (project / "releases" / name / "manifest.json").write_text(manifest.model_dump_json())
    (project / "releases/LATEST").write_text(name)

    kept = pavecast("releases", project, "--prune", 2, "--format", "json").json

    assert [release["id"][:4] for release in kept] == ["0001", "0003", "0004"]
    assert (pavecast("rollback", project).code, latest(project)) == (0, first.id)


@pytest.mark.parametrize("command", ["run", "check", "rollback", "releases"])
def test_a_release_is_not_taken_for_a_project(project, command):
    assert pavecast(command, open_release(project).path).code == 2
    assert pavecast("releases", project, "--verify").code == 0


@pytest.mark.slow
def test_a_fault_in_another_network_does_not_undo_a_rollback(project):
    first = latest(project)
    change_a_setting(project)
    assert pavecast("run", project).code == pavecast("rollback", project).code == 0
    append(project / "pavecast.toml", '[networks.south]\nextracts = "nowhere"\n')

    result = pavecast("run", project, "--format", "json")

    assert (result.json["action"], latest(project)) == ("held", first)
    assert "rolled back" in result.json["concerns"][0]


@pytest.mark.parametrize("changed", [False, True])
def test_a_damaged_release_does_not_stop_the_next(project, changed):
    damage(
        open_release(project).path,
        "networks/north/surveys.parquet",
        "networks/north/models/iri_growth.json",
        "tables/history_models.parquet",
    )
    if changed:
        change_a_setting(project)

    result = pavecast("run", project, "--format", "json")

    assert result.json["action"] == ("held" if changed else "published")
    assert "the history leaves out that release" in result.err
    assert rows(project, "SELECT count(*) FROM surveys", "--release", "2") == [(8,)]


def test_runs_go_on_after_a_rollback_from_an_unreadable_release(project):
    second = shutil.copytree(open_release(project).path, project / "releases/0002-20300101T000000Z")
    (project / "releases/LATEST").write_text(second.name)
    damage(second, "manifest.json")
    assert pavecast("run", project).code == 1

    assert pavecast("rollback", project, "1").code == 0
    change_a_setting(project)

    assert pavecast("run", project).code == 0


def test_verifying_nothing_is_not_a_success(project, tmp_path):
    assert pavecast("releases", tmp_path, "--verify").code == 2
    shutil.rmtree(project / "releases")
    assert pavecast("releases", project, "--verify").code == 1


def test_a_column_that_is_text_in_one_network_only_is_warned_of(project):
    release = open_release(project).path
    manifest = json.loads((release / "manifest.json").read_text())
    for network, lanes in {"east": "10.0::DOUBLE", "west": "'two'"}.items():
        name = f"networks/{network}/sections.parquet"
        (release / name).parent.mkdir()
        with duckdb.connect() as db:
            db.sql(f"SELECT {lanes} AS lanes").write_parquet(str(release / name))
        manifest["networks"][network], manifest["files"][name] = {}, ""
    (release / "manifest.json").chmod(0o644)
    (release / "manifest.json").write_text(json.dumps(manifest))

    assert "lanes is text" in pavecast("query", project, "SELECT max(Lanes) FROM sections").err
    assert not pavecast("query", project, "SELECT max(length_km) FROM sections").err


def test_verify_names_changed_missing_and_stray_files(project):
    release = open_release(project).path
    assert pavecast("releases", project, "--verify").code == 0
    (release / "report.html").chmod(0o644)
    (release / "report.html").write_text("changed")
    (release / "views.sql").rename(release / "stray")

    result = pavecast("releases", project, "--verify", "--format", "json")

    assert result.code == 1
    assert result.json[0]["problems"] == (
        "views.sql is missing; report.html has changed; stray is not in the manifest"
    )
    assert pavecast("rollback", project, "1").code == 1


def test_a_copied_release_opens_in_plain_duckdb_and_in_python(project, tmp_path, monkeypatch):
    name = "it's [a] copy" + "*" * (os.name == "posix")
    copy = shutil.copytree(open_release(project).path, tmp_path / name)
    shutil.rmtree(project)

    assert len(open_release(copy).query("FROM surveys")) == 8
    monkeypatch.chdir(copy)
    with duckdb.connect() as plain:
        plain.execute((copy / "views.sql").read_text())
        assert plain.sql("SELECT network, count(*) FROM cycles GROUP BY 1").fetchall() == [
            ("north", 4)
        ]


def test_a_newer_release_format_is_refused(project):
    path = open_release(project).path / "manifest.json"
    path.chmod(0o644)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 2, "new": 1}))

    for command in (["query", project, "SELECT 1"], ["run", project]):
        result = pavecast(*command)
        assert result.code == 1
        assert "Upgrade pavecast" in result.err


@pytest.mark.parametrize(
    ("sql", "advice"),
    [("COPY surveys TO 'out.csv'", "only be read"), ("FROM nowhere", "cycles"), ("SELEC", "SELEC")],
)
def test_a_bad_query_is_a_usage_error(project, sql, advice):
    result = pavecast("query", project, sql)

    assert result.code == 2
    assert advice in result.err
