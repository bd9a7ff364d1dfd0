import pytest

from pavecast import open_release
from tests.projects import pavecast


def test_it_repeats_the_releases_own_plan(demo_project):
    release = open_release(demo_project)
    published = release.query("SELECT * EXCLUDE network FROM programme WHERE scenario = 'budget'")
    result = pavecast("plan", demo_project, "--format", "json")

    assert result.json == published.to_dict("records")
    assert "are examples" in result.err and "Simulated data" in result.err
    assert "Programme of works" in (release.path / "report.html").read_text("utf-8")


def test_another_budget_years_and_cost_need_no_refit(demo_project):
    changes = ("--budget", "1e6", "--years", 2, "--cost", "mill_and_overlay=90_000")
    works = pavecast("plan", demo_project, *changes, "--format", "json").json
    overlay = next(row for row in works if row["treatment"] == "mill_and_overlay")

    assert len({row["year"] for row in works}) == 2
    assert 1.9e6 < sum(row["cost"] for row in works) <= 2e6
    assert overlay["cost"] == pytest.approx(90_000 * overlay["length_km"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--network", "mto"], "[networks.mto.programme]"),
        (["--cost", "chip_seal=-1"], "0 or more"),
        (["--cost", "seal=1"], "one of chip_seal"),
        (["--budget", "nan"], "--budget"),
    ],
)
def test_a_bad_argument_is_explained(demo_project, arguments, words):
    result = pavecast("plan", demo_project, *arguments)
    assert result.code == 2 and words in result.err
