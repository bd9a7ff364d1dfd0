import hashlib
import json

import jsonschema
import pytest

import pavecast as package
from tests.projects import append, latest, pavecast, rows


def test_cycles_are_those_worked_by_hand(project):
    assert rows(
        project,
        "SELECT section_id, start_date, end_date, start_reason, overlay_mm, prior_alligator_pct "
        "FROM cycles ORDER BY ALL",
    ) == [
        ("0101", "2000-01-01", "2010-01-01", "construction", None, None),
        ("0101", "2010-01-01", None, "overlay", 50, 12),
        ("101", "2000-01-01", None, "construction", None, None),
        ("old", None, None, "unknown", None, None),
    ]


def test_bounds_and_esals_are_those_worked_by_hand(project):
    found = rows(
        project,
        "SELECT censoring, lower_age_yr * 365.25, upper_age_yr * 365.25, lower_esal, upper_esal "
        "FROM lifetimes ORDER BY cycle_id",
    )
    expected = [
        ("interval", 1461, 2192, 400_000, 600_000),
        ("right", 1461, None, 800_000, None),
        ("left", 0, 1096, 0, 150_000),
    ]
    assert [row[0] for row in found] == [row[0] for row in expected]
    assert [row[1:] for row in found] == [pytest.approx(row[1:]) for row in expected]


def test_it_publishes_with_every_model_skipped_and_schema_checked(project):
    release = package.open_release(project)
    schema = json.loads((release.path / "model.schema.json").read_text())

    assert rows(project, "SELECT status, count(*) FROM models GROUP BY ALL") == [("skipped", 17)]
    for path in (release.path / "networks/north/models").iterdir():
        jsonschema.validate(json.loads(path.read_text()), schema)
    assert release.models["north"]["crack_initiation"].status == "skipped"

    surveys = (project / "north/surveys.csv").read_bytes()
    inputs = release.manifest.networks["north"].inputs
    assert inputs["surveys.csv"] == hashlib.sha256(surveys).hexdigest()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("section_id,iri_m_km\nA,1.2\n", "survey_date"),
        ("", "empty"),
        ("section_id,survey_date,iri_m_km\nA,x,1\nA,y,1\nA,2001-01-01,1\n", "line 2"),
    ],
    ids=["missing column", "empty file", "failed contract"],
)
def test_a_bad_extract_gets_one_message_and_leaves_the_release(project, text, cause):
    before = sorted((project / "releases").iterdir()), latest(project)
    (project / "north/surveys.csv").write_text(text)

    result = pavecast("run", project)

    errors = [line for line in result.err.splitlines() if line.startswith("Error")]
    assert result.code == 1
    assert len(errors) == 1
    assert "surveys.csv" in errors[0] and cause in errors[0]
    assert "Traceback" not in result.err
    assert (sorted((project / "releases").iterdir()), latest(project)) == before
    assert pavecast("check", project).code == 1


@pytest.mark.slow
def test_awkward_section_ids_stay_text(project):
    ids = ["x'); DROP TABLE surveys;--", "=1+1", "<b>", "[bold]"]
    append(project / "north/surveys.csv", "".join(f"{name},2003-01-01,0,1.5\n" for name in ids))
    assert pavecast("run", project).code == 0

    query = "SELECT section_id FROM cycles"
    assert set(ids) <= {row[0] for row in rows(project, query)}
    assert set(ids) <= {line.strip() for line in pavecast("query", project, query).out.splitlines()}
    assert "'=1+1" in pavecast("query", project, query, "--format", "csv").out.splitlines()


def test_check_names_what_each_model_lacks_and_publishes_nothing(project):
    append(project / "north/surveys.csv", "old,someday,0,2.2\n")

    result = pavecast("check", project, "--format", "json")

    found = result.json["north"]
    lacks = {model["model"]: model["lacks"] for model in found["models"]}
    assert result.code == 0
    assert "punchout" in lacks["punchout"]
    assert "rejected_rows" in {finding["check_name"] for finding in found["findings"]}
    assert "someday" in pavecast("check", project).out
    assert len(pavecast("releases", project, "--format", "json").json) == 1
