import json

import pandas as pd
import pytest

from pavecast import open_release
from pavecast.base.warehouse import Warehouse
from pavecast.publish.history import follow_findings
from pavecast.quality.acknowledged import acknowledge
from pavecast.quality.settings import Acknowledgement
from tests.projects import append, pavecast, steps_run

CONSTANT = {
    "table_name": "surveys",
    "severity": "warning",
    "total_rows": 99,
    "remedy": "",
    "examples": "[]",
}


def quality(db, name, rows):
    db.put(name, pd.DataFrame([CONSTANT | {"message": "Found."} | row for row in rows]))
    db.execute(f"ALTER TABLE {name} ADD COLUMN IF NOT EXISTS column_name VARCHAR")


def test_each_finding_is_new_lasting_or_resolved():
    failed_by_release = {
        "always": [1, 2, 3, 4],
        "back": [5, 0, 0, 6],
        "lately": [1, 0, 7, 8],
        "mended": [0, 9, 9, 0],
        "long_gone": [1, 1, 0, 0],
    }
    rows = [
        {"network": "n", "release_id": f"{number}-x", "check_name": check}
        | {"failed_rows": failed, "passed": not failed}
        for check, counts in failed_by_release.items()
        for number, failed in enumerate(counts, 8)
    ]
    with Warehouse() as db:
        quality(db, "history_quality", rows)
        follow_findings(db, "11-x")

        query = "SELECT check_name, state, failed_rows, previous_failed_rows, since FROM findings"
        assert db.execute(query).fetchall() == [
            ("back", "new", 6, None, "11-x"),
            ("always", "lasting", 4, 3, "8-x"),
            ("lately", "lasting", 8, 7, "10-x"),
            ("mended", "resolved", 0, 9, "9-x"),
        ]


def test_an_acknowledged_finding_returns_when_it_grows():
    counts = {"same": 5, "grown": 6}
    known = [Acknowledgement(check=name, rows=5, reason="Known.") for name in (*counts, "typo")]
    with Warehouse() as db:
        rows = [
            {"check_name": name, "failed_rows": n, "passed": False} for name, n in counts.items()
        ]
        quality(db, "quality", rows)
        db.execute("ALTER TABLE quality ADD COLUMN acknowledged VARCHAR")

        acknowledge(db, known)

        assert db.execute("SELECT acknowledged, message FROM quality").fetchall() == [
            ("Known.", "Found."),
            (None, "Found. It has grown to 6 rows, from the 5 acknowledged."),
            (None, "The settings acknowledge typo, which was not found."),
        ]


RULES = """
[networks.north.quality.rules.smooth]
column = "iri_m_km"
max = 2

[networks.north.quality.rules.named]
table = "sections"
column = "section_id"
allowed = ["old", "101", "<script>alert(1)</script>"]

[[networks.north.quality.acknowledged]]
check = "rule_named"
rows = 1
reason = "Renumbered in 2001."
"""


@pytest.mark.slow
def test_own_rules_reach_the_summary_the_report_and_data_docs_and_can_block(project, tmp_path):
    append(project / "pavecast.toml", RULES)

    result = pavecast("run", project)

    assert steps_run(result) == {("north", "contracts"), ("north", "quality")}
    assert "New: 1 of 8 rows of surveys break the rule smooth" in result.out
    assert "1 acknowledged" in result.out and "rule named" not in result.out
    assert "Renumbered in 2001." in (open_release(project).path / "report.html").read_text("utf-8")

    append(project / "pavecast.toml", "[networks.north.quality.rules.rutted]\n")
    append(project / "pavecast.toml", 'column = "rut_mm"\nnot_blank = true\naction = "block"\n')
    append(project / "north/sections.csv", "<script>alert(2)</script>,asphalt,,1\n")
    append(project / "pavecast.toml", "[networks.north.quality.rules.odd]\n")
    append(project / "pavecast.toml", 'column = "<script>alert(3)</script>"\nmin = 1\n')
    result = pavecast("check", project, "--data-docs", tmp_path / "docs")

    assert result.code == 1
    assert "8 of 8 rows of surveys break the rule rutted" in result.err
    results = json.loads((tmp_path / "docs/results/north.surveys.json").read_text("utf-8"))
    assert results["statistics"]["unsuccessful_expectations"] == 3
    pages = [path.read_text("utf-8") for path in (tmp_path / "docs").rglob("*.html")]
    assert any("&lt;script&gt;alert(2)" in page for page in pages)
    assert not any("<script>alert" in page for page in pages)
