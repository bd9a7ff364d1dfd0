from pavecast import open_release
from tests.projects import pavecast, rows


def test_the_demo_ends_with_a_map_of_every_section(demo_project):
    assert "Map: " in demo_project.with_suffix(".log").read_text()
    assert (demo_project / "explore.html").is_file()
    assert rows(demo_project, "FROM sections WHERE geometry IS NULL") == []


def test_everything_in_the_demo_is_labelled_simulated(demo_project):
    release = open_release(demo_project)

    assert rows(demo_project, "SELECT network FROM networks WHERE simulated ORDER BY ALL") == [
        ("ltpp",),
        ("mto",),
        ("wsdot",),
    ]
    assert all(
        model.file.simulated for models in release.models.values() for model in models.values()
    )
    report = (release.path / "report.html").read_text("utf-8")
    assert report.count("These data are simulated") == len(release.networks)


def test_no_fit_or_forecast_fails(demo_project):
    failed = "SELECT network, model, reason FROM {} WHERE status = 'failed'"

    assert rows(demo_project, failed.format("models")) == []
    assert rows(demo_project, failed.format("models_variants")) == []
    assert rows(demo_project, "FROM forecast_coverage WHERE problem IS NOT NULL") == []


def test_running_it_again_changes_nothing(demo_project):
    result = pavecast("demo", demo_project)

    assert result.code == 0
    assert "Nothing has changed" in result.out


def test_it_does_not_overwrite_a_project(project):
    before = (project / "pavecast.toml").read_text()

    assert pavecast("demo", project).code == 2
    assert (project / "pavecast.toml").read_text() == before
