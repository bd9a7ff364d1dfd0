"""The page in a browser. Each test ends with no error in the console and no request made."""

import base64
import gzip
import io
import json
import shutil

import numpy as np
import pytest
import shapely
from matplotlib.image import imread

from pavecast.explore import page as writer
from pavecast.explore.packing import Packer
from tests.projects import pavecast, rows
from tests.releases import AWKWARD, REASON, edited

NO_GEOMETRY = "SELECT * EXCLUDE (geometry) FROM rows"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on the PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    page, trouble = browser.new_page(viewport={"width": 1300, "height": 850}), []
    path = tmp_path / "page.html"
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: trouble.append(str(message)))
    page.on("request", lambda each: each.url == path.as_uri() or trouble.append(each.url))

    def open_page(project, *options):
        result = pavecast("explore", project, "--to", path, *options)
        assert result.code == 0, result.err
        page.goto(path.as_uri())
        page.wait_for_selector("#rows tbody tr")
        return page

    yield open_page
    page.close()
    assert trouble == []


def column(page, name):
    return page.locator(f"#rows td[data-column={name}]").all_text_contents()


def shown(page, name="value"):
    return dict(zip(column(page, "id"), column(page, name), strict=True))


def click(page, canvas, x, y):
    box = page.locator(canvas).bounding_box()
    page.mouse.click(box["x"] + x, box["y"] + y)


def test_the_slider_search_and_a_click_find_the_numbers_of_the_views(opened, awkward):
    page = opened(awkward)
    page.select_option("#layer", "measure:iri_m_km")
    page.select_option("#scenario", "no_work")
    assert [page.get_attribute("#year", end) for end in ("min", "max")] == ["2009", "2045"]

    page.fill("#year", "2033")
    ahead = "FROM forecasts WHERE measure = 'iri_m_km' AND year = 2033"
    means = dict(rows(awkward, f"SELECT section_id, mean {ahead}"))
    assert shown(page) == {section: f"{means[section]:.2f}" for section in column(page, "id")}
    ((poor,),) = rows(awkward, f"SELECT poor_pct {ahead}".replace("forecasts", "network_outlook"))
    assert f"{poor:.1f}%poor" in page.text_content("#outlook")

    page.click("#sort-value")
    page.click("#sort-value")
    assert column(page, "id")[0] == max(means, key=means.get)

    page.fill("#search", "drop A')")
    page.click("#rows tbody button")
    ((lower, mean, upper),) = rows(
        awkward, f"SELECT lower, mean, upper {ahead} AND section_id LIKE '%DROP'"
    )
    ((rank,),) = rows(awkward, "SELECT rank FROM priorities WHERE section_id LIKE '%DROP'")
    said = f"{mean:.2f} m/km in 2033 with no work ({lower:.2f} to {upper:.2f})"
    assert page.text_content("#count") == "1 to 1 of 1"
    assert said in page.text_content("#measure-iri_m_km")
    assert f"{rank}rank" in page.text_content("#life")
    assert page.locator("#measure-iri_m_km .band").count() == 1

    page.fill("#search", "")
    page.fill("#year", "2015")
    page.select_option("#units", "us")
    surveyed = dict(
        rows(
            awkward,
            "SELECT section_id, iri_m_km FROM surveys "
            "WHERE year(survey_date) = 2015 AND iri_m_km IS NOT NULL",
        )
    )
    found = {section: text for section, text in shown(page).items() if section in surveyed}
    assert len(found) > 40
    assert found == {section: f"{surveyed[section] * 63.36:.0f}" for section in found}
    assert "Good: under 95" in page.text_content("#legend")


def test_the_map_colours_and_finds_a_road_and_gives_the_reason_for_its_work(opened, awkward):
    page = opened(awkward)
    ((geometry,),) = rows(awkward, "SELECT geometry FROM sections WHERE section_id = '=1+1'")
    point = shapely.from_wkt(geometry).interpolate(0.5, normalized=True)

    # At the equator Mercator's projection is plain longitude and latitude.
    place = page.evaluate(
        "([x, y]) => [state.map.across(x / 360), state.map.down(-y / 360)]", [point.x, point.y]
    )

    def colour():
        picture = imread(io.BytesIO(page.locator("#map").screenshot()))
        return np.rint(255 * picture[int(place[1]), int(place[0]), :3]).tolist()

    page.select_option("#layer", "work")
    page.fill("#year", "2027")
    assert colour() == [0x00, 0x72, 0xB2]
    page.fill("#year", "2028")
    assert colour() == [0x98, 0xA3, 0xB0]

    click(page, "#map", *place)
    assert page.text_content("#panel h2") == "=1+1"
    assert f"2027: <i>mill</i>, costing 123,456. {REASON}" in page.text_content("#plan")

    page.select_option("#layer", "life")
    page.click("#legend >> text=Treated by then")
    assert column(page, "id") == ["=1+1"]

    page.select_option("#layer", "measure:pci")
    page.select_option("#filter-route", AWKWARD[0])
    assert shown(page)["=1+1"] == "91.3"
    page.fill("#year", "2031")
    assert shown(page)["=1+1"] == "treated"
    assert set(AWKWARD) < set(column(page, "id"))
    assert page.locator("img, td b, #plan i, option *").count() == 0

    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.slow
def test_without_geometry_a_strip_chart_is_clicked_by_distance_and_year(opened, awkward, tmp_path):
    project = edited(awkward, tmp_path / "project", sections=NO_GEOMETRY)
    page = opened(project, "--route", "2")
    ((section,),) = rows(
        project,
        "SELECT section_id FROM sections WHERE route = '2' AND 200 BETWEEN begin_km AND end_km",
    )

    place = "[state.strips.across(200), state.strips.top + 21.5 * state.strips.rowHeight]"
    click(page, "#strip", *page.evaluate(place))

    assert not page.is_visible("#map")
    assert (page.text_content("#panel h2"), page.input_value("#year")) == (section, "2030")
    assert "route 2: 50 of 100 sections" in page.text_content("#notes")
    page.click("#close")
    page.click("#show-routes")
    click(page, "#strip", *page.evaluate("[state.strips.across(200), 30]"))
    assert page.text_content("#panel h2") == section


@pytest.mark.slow
def test_with_no_routes_or_forecasts_the_table_still_finds_a_road(opened, tiny_built):
    page = opened(tiny_built)
    page.fill("#search", "101")
    page.click("#rows tbody button")

    assert not page.is_visible("#stage")
    assert column(page, "id") == ["101", "0101"]
    assert "1.57 m/km in its survey of 2003-01-01" in page.text_content("#panel")


@pytest.mark.slow
def test_a_large_network_is_shown_as_projects_with_means_by_length(opened, awkward, monkeypatch):
    monkeypatch.setattr(writer, "MOST_ROADS", 40)
    page = opened(awkward)
    page.select_option("#layer", "measure:pci")
    page.fill("#year", "2030")
    ((first, mean),) = rows(
        awkward,
        """
        SELECT first(section_id ORDER BY begin_km), sum(mean * length_km) / sum(length_km)
        FROM (FROM sections WHERE route = '2' ORDER BY begin_km LIMIT 3)
        JOIN forecasts USING (section_id) WHERE measure = 'pci' AND year = 2030
        """,
    )

    assert "100 sections are too many for one page" in page.text_content("#notes")
    assert shown(page)[f"{first} +2"] == f"{mean:.1f}"
    assert shown(page, "plan")["=1+1"] == "2027 <i>mill</i>"


@pytest.mark.slow
def test_packed_numbers_of_every_size_come_back(opened, tiny_built):
    random, packer = np.random.default_rng(1), Packer()
    cases = [random.normal(size=(7, 30)) * 10.0**power for power in (-3, 0, 4, 9, 18)]
    cases += [np.empty(0), np.full(3, np.nan), random.integers(-99, 99, 50).astype(float)]
    for values in cases:
        values[random.random(values.shape) < 0.2] = np.nan
    columns = [packer.numbers(values, 3) for values in cases]
    _, packed = gzip.decompress(base64.b64decode(packer.packed({}))).split(b"\n", 1)

    found = opened(tiny_built).evaluate(
        "([bytes, all]) => JSON.stringify(all.map((each) => [...decodeColumn(bytes, each)]))",
        [list(packed), columns],
    )

    for values, decoded in zip(cases, json.loads(found), strict=True):
        tolerance = max(1e-3, np.nanmax(np.abs(values), initial=0) * 1e-13)
        np.testing.assert_allclose(np.array(decoded, float), values.ravel(), 0, tolerance)
