"""The whole page, from real releases."""

import re
import shutil
from html import unescape

import pytest

from pavecast import open_release
from pavecast.release.manifest import NetworkEntry
from pavecast.report import build
from pavecast.settings.report import ReportSettings
from tests.projects import add_survey, append, latest, pavecast, rows

MARKUP = "<img src=x onerror=alert(1)> & 'so'"


def words(page):
    return " ".join(unescape(re.sub(r"<style>.*</style>|<[^>]+>", " ", page, flags=re.S)).split())


def published(folder):
    return (folder / "releases" / latest(folder) / "report.html").read_text("utf-8")


def written_again(release, path, **settings):
    models = {
        network: {name: model.file for name, model in loaded.items()}
        for network, loaded in release.models.items()
    }
    manifest = release.manifest.model_dump()
    build.write_report(release.db, models, manifest, ReportSettings(**settings), path)
    return path.read_text("utf-8")


def test_the_headlines_are_those_of_the_views(demo_project):
    text = words(published(demo_project))
    ((failed, first),) = rows(
        demo_project,
        "SELECT count(*), arg_min(section_id, rank) FROM priorities "
        "WHERE network = 'wsdot' AND recent AND outcome = 'past_trigger'",
    )

    assert f"{failed:,} sections are past a trigger" in text
    assert f" 1 {first} " in text


def test_every_fitted_model_has_its_charts_under_a_simulated_label(demo_project):
    page = published(demo_project)
    articles = re.findall(r"<article.*?</article>", page, re.S)
    fits = [
        model.fit
        for models in open_release(demo_project).models.values()
        for model in models.values()
        if model.status != "skipped"
    ]

    assert len(page.encode()) < build.MOST_BYTES
    for article, fit in zip(articles, fits, strict=True):
        assert "badge simulated" in article
        assert all(chart.title in unescape(article) for chart in fit.charts.values())


def test_us_units_reach_every_axis_and_limit(demo_project, tmp_path):
    page = written_again(open_release(demo_project), tmp_path / "us.html", units="us")
    titles = re.findall(r'<text class="title"[^>]*>([^<]*)', page)

    assert "Good is under 95 in/mi, and poor is over 170 in/mi." in words(page)
    assert any(title.endswith("(in/mi)") for title in titles)
    assert [title for title in titles if re.search(r"\b(km|mm)\b", title)] == []


def test_a_report_that_would_be_too_large_drops_detail_and_says_so(
    demo_project, tmp_path, monkeypatch
):
    limit = len(published(demo_project)) // 3
    monkeypatch.setattr(build, "MOST_BYTES", limit)
    page = written_again(open_release(demo_project), tmp_path / "small.html")

    assert len(page.encode()) <= limit
    assert "leaves out the models' variants, exhibits, charts" in words(page)
    assert "Already past a trigger" in page


@pytest.fixture
def troubled(built_once, project):
    """The report of a second release, with markup in its data, and two networks that failed."""

    def refresh(folder):
        shutil.copytree(project, folder)
        add_survey(folder)
        append(folder / "north" / "sections.csv", f"{MARKUP},asphalt,2000-01-01,1\n")
        append(folder / "north" / "surveys.csv", f"{MARKUP},2014-01-01,45,3.5\n")
        assert pavecast("run", folder).code == 0

        release = open_release(folder)
        failure = {"stale": True, "error": "<script>alert(1)</script> is no column."}
        networks = release.manifest.networks
        networks["north"] = networks["north"].model_copy(update=failure)
        networks["south"] = NetworkEntry(**failure)
        written_again(release, folder / "report.html")

    return built_once("troubled", refresh) / "report.html"


def test_stale_networks_are_labelled_and_history_shows_what_changed(troubled):
    text = words(troubled.read_text("utf-8"))

    assert (
        "north stale The last refresh of this network failed. What follows is from release" in text
    )
    assert "south stale It has no results yet." in text
    assert "Rows kept surveys 8 10 " in text.partition("What has not changed")[0]


def test_in_a_browser_the_page_has_no_errors_fetches_nothing_and_keeps_text_as_text(
    troubled, demo_project
):
    api = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on the PATH")

    with api.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        errors, requests = [], []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda message: errors.append(str(message)))
        page.on("request", lambda request: requests.append(request.url))

        reports = [demo_project / "releases" / latest(demo_project) / "report.html", troubled]
        for report in reports:
            page.goto(report.as_uri())
            assert page.locator("script, img").count() == 0
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            assert page.evaluate("[...document.links].every(a => document.querySelector(a.hash))")

        assert page.locator("td", has_text=MARKUP).first.is_visible()
    assert errors == []
    assert requests == [report.as_uri() for report in reports]
