"""Holding, accepting and rolling back, through the command line."""

import shutil

import pytest

from pavecast.orchestration import cache
from pavecast.publish.rolled_back import Origin, rolled_back
from pavecast.release.manifest import Manifest, NetworkEntry
from pavecast.release.store import ReleaseStore
from tests.projects import (
    TINY,
    add_survey,
    another_release,
    append,
    latest,
    pavecast,
    rows,
    set_retention,
)


def scale_iri(project, factor):
    heading, *lines = TINY["surveys.csv"].splitlines()
    cells = (line.rpartition(",") for line in lines)
    scaled = [f"{start},{float(iri) * factor}" for start, _, iri in cells]
    (project / "north/surveys.csv").write_text("\n".join([heading, *scaled]))


@pytest.mark.slow
def test_accept_publishes_what_was_reviewed_and_not_what_came_after(project):
    first = latest(project)
    assert pavecast("accept", project).code == 1
    scale_iri(project, 1.5)
    reviewed = pavecast("run", project, "--format", "json")
    assert "to 1.5 times what they were" in reviewed.json["concerns"][0]
    assert f"`pavecast accept {project} 2`" in reviewed.err

    scale_iri(project, 3)
    another_release(project, 3)
    assert (pavecast("accept", project).code, latest(project)) == (2, first)
    assert pavecast("accept", project, 2).code == 0

    assert latest(project) == reviewed.json["release"]
    assert rows(project, "SELECT max(iri_m_km) FROM surveys") == [(pytest.approx(3.12),)]
    assert "rollback" in pavecast("accept", project, 1).err


@pytest.mark.slow
def test_an_upgrade_does_not_undo_a_rollback(project, monkeypatch):
    first = latest(project)
    add_survey(project)
    assert pavecast("run", project).code == pavecast("rollback", project).code == 0
    monkeypatch.setattr(cache, "code_version", lambda: "another")

    result = pavecast("run", project, "--format", "json")

    assert (result.code, result.json["action"], latest(project)) == (1, "held", first)
    assert "rolled back" in result.json["concerns"][0]
    assert pavecast("accept", project).code == pavecast("run", project).code == 0
    assert latest(project) == result.json["release"]


def origin(number, previous, made_from):
    """`made_from` is as `a1 b1 v1 si`: two networks' extracts, the code, and the report's units."""
    first, second, code, units = made_from.split()
    networks = {
        name[0]: NetworkEntry(key=name + code, inputs={"file": name}) for name in (first, second)
    }
    manifest = Manifest(
        id=f"000{number}-20300101T000000Z",
        created_at="",
        previous=previous and f"000{previous}-20300101T000000Z",
        fingerprint="",
        settings_sha256="",
        versions={},
        networks=networks,
    )
    return Origin(manifest, {"report": {"units": units}})


@pytest.mark.parametrize(
    ("withdrawn", "current", "new", "held"),
    [
        ("a2 b1 v1 si", None, "a2 b1 v2 si", "a"),
        ("a2 b1 v1 si", None, "a2 b2 v1 si", "a"),
        ("a2 b1 v2 si", None, "a3 b1 v3 si", ""),
        ("a2 b1 v1 si", None, "a1 b1 v2 si", ""),
        ("a1 b1 v2 si", None, "a1 b1 v3 si", "ab"),
        ("a1 b1 v2 si", None, "a2 b1 v2 si", "b"),
        ("a1 b1 v1 us", None, "a1 b1 v2 us", "ab"),
        ("a1 b1 v1 us", None, "a1 b1 v2 si", ""),
        ("a2 b1 v1 si", "a1 b2 v1 si", "a2 b2 v1 si", "a"),
        ("a2 b1 v1 si", "a2 b1 v2 si", "a2 b1 v3 si", ""),
    ],
)
def test_a_rollback_holds_while_its_cause_remains(tmp_path, withdrawn, current, new, held):
    store = ReleaseStore(tmp_path)
    kept = [origin(1, None, "a1 b1 v1 si"), origin(2, 1, withdrawn)]
    for each in kept:
        folder = store.folder / each.manifest.id
        folder.mkdir(parents=True)
        (folder / "manifest.json").write_text(each.manifest.model_dump_json())
        (folder / "pavecast.toml").write_text(
            f"report.units = '{each.shared_settings[1]['units']}'"
        )
    (store.folder / ".withdrawn").write_text(kept[1].manifest.id)

    found = rolled_back(store, origin(3, 1, current) if current else kept[0], origin(4, 1, new))

    assert "".join(concern[0] for concern in found) == held


@pytest.mark.slow
def test_a_renamed_network_is_held_and_old_things_are_cleared_away(project):
    settings = project / "pavecast.toml"
    settings.write_text(settings.read_text().replace("networks.north", "networks.east"))
    set_retention(project, runs=0, releases=1)

    result = pavecast("run", project, "--format", "json")

    assert result.json["concerns"] == [
        "north: it seems to be renamed east, so queries for it would find nothing."
    ]
    assert not (project / ".work/north").exists()
    assert len(ReleaseStore(project).ids()) == 2

    assert pavecast("accept", project).code == pavecast("run", project).code == 0
    assert ReleaseStore(project).ids() == [result.json["release"]]


def test_a_file_browsers_litter_is_no_damage_and_a_copy_can_be_verified(project, tmp_path):
    release = project / "releases" / latest(project)
    for name in (".DS_Store", "tables/Thumbs.db", "networks/north/._surveys.parquet"):
        append(release / name, "litter")
    copy = shutil.copytree(release, tmp_path / "for the auditor")

    assert pavecast("releases", project, "--verify").code == 0
    assert pavecast("releases", copy, "--verify").code == 0
    append(release / "notes.txt", "mine")
    assert pavecast("rollback", project, 1).code == 0

    (copy / "views.sql").unlink()
    result = pavecast("releases", copy, "--verify", "--format", "json")
    assert (result.code, result.json[0]["problems"]) == (1, "views.sql is missing")
