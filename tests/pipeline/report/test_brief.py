"""The report's first screen."""

import pytest

from pavecast import open_release
from pavecast.base.warehouse import Warehouse
from pavecast.report.brief import _data, read_brief
from pavecast.report.network_reader import NetworkReader
from pavecast.report.outlook import read_outlook
from tests.projects import pavecast, rows
from tests.releases import edited


def reader_of(project, network="mto"):
    return NetworkReader(open_release(project).db, network, "si")


def brief(project, network="mto"):
    reader = reader_of(project, network)
    return read_brief(reader, read_outlook(reader))


def percent(answer):
    return float(answer.figure.removesuffix("% poor"))


def test_the_answers_are_those_of_the_views(awkward):
    now, heading, record, _ = brief(awkward)
    poor = dict(
        rows(awkward, "SELECT year, poor_pct FROM network_outlook WHERE measure = 'iri_m_km'")
    )
    ((rmse,),) = rows(
        awkward,
        "SELECT sqrt(weighted_avg(rmse ** 2, rows)) FROM backtests "
        "WHERE model = 'iri_growth' AND horizon_yr IS NULL",
    )

    assert percent(now) == pytest.approx(poor[2025], abs=0.5)
    assert heading.figure == "4.2% poor"
    assert heading.detail.startswith(
        "In 2030 (90% interval 3.0% to 6.0%), with the plan at 200,000 a"
    )
    assert record.figure == f"±{rmse:.2g}\N{NO-BREAK SPACE}m/km"


def test_with_no_plan_it_looks_ten_years_ahead_with_no_work(awkward, tmp_path):
    none = "FROM rows WHERE false"
    project = edited(awkward, tmp_path / "project", programme_outlook=none, programme_years=none)
    ((poor,),) = rows(
        project, "SELECT poor_pct FROM network_outlook WHERE measure = 'iri_m_km' AND year = 2035"
    )

    heading = brief(project)[1]

    assert percent(heading) == pytest.approx(poor, abs=0.5)
    assert heading.about == "in 2035, with no work"


def test_what_the_data_cannot_answer_is_said_to_be_unknown(tiny_built):
    assert [answer.figure for answer in brief(tiny_built, "north")[1:3]] == ["Not known"] * 2


def test_a_forecast_says_when_its_model_is_not_validated(awkward, tmp_path):
    doubted = "SELECT * REPLACE ('punchout' AS model) FROM rows"
    statuses = dict(rows(awkward, "SELECT model, status FROM models"))
    project = edited(awkward, tmp_path / "project", forecast_coverage=doubted)

    assert statuses["iri_growth"] == "validated" != statuses["punchout"]
    assert "not validated" not in brief(awkward)[1].detail
    assert brief(project)[1].detail.endswith("The model behind it is not validated.")


@pytest.mark.slow
def test_streets_that_were_rated_in_different_years_all_count_towards_now(tmp_path):
    (tmp_path / "extracts").mkdir()
    (tmp_path / "extracts" / "streets.csv").write_text(
        "id,year,km,pci\na,2022,3,40\nb,2022,1,50\nb,2023,1,90\nc,2023,1,70\nd,2010,5,10\n"
    )
    (tmp_path / "pavecast.toml").write_text(
        """
        [networks.city]
        layout = "custom"
        extracts = "extracts"
        tables.surveys.files = "streets.csv"
        tables.surveys.columns = {section_id = "id", survey_date = "year", pci = "pci"}
        tables.sections.files = "streets.csv"
        tables.sections.columns = {section_id = "id", length_km = {from = "km", unit = "km"}}
        """
    )
    assert pavecast("run", tmp_path).code == 0

    now = brief(tmp_path, "city")[0]

    assert now.figure == "60% poor"
    assert "3 sections surveyed from 2022 to 2023, each at its latest; 20% is good" in now.detail


def test_measures_and_models_go_by_their_plain_names(awkward, tmp_path):
    declared = """
        FROM rows UNION ALL BY NAME
        FROM (VALUES ('rqi', 'Ride quality index'), ('rating', 'Street rating'))
            AS own(measure, label)"""
    reader = reader_of(edited(awkward, tmp_path / "project", measures=declared))

    assert reader.title("rqi_forecast") == "Forecast of ride quality index"
    assert reader.title("iri_growth") == "Growth of roughness"
    assert reader.in_plain_words("The rating of `rqi`, and iri_m_km.") == (
        "The rating of ride quality index, and IRI."
    )


@pytest.mark.parametrize(
    ("column", "figure", "detail"),
    [
        ("NULL AS acknowledged", "1 warning", "Found."),
        ("'Known.' AS acknowledged", "No warnings", "From 1 check, apart from 1 acknowledged."),
        ("'of a release from before that column' AS remedy", "1 warning", "Found."),
    ],
)
def test_an_acknowledged_finding_is_no_warning(column, figure, detail):
    with Warehouse() as db:
        db.execute(
            "CREATE TABLE quality AS SELECT 'north' AS network, 'surveys' AS table_name, "
            "'warning' AS severity, false AS passed, 1 AS failed_rows, 2 AS total_rows, "
            f"'Found.' AS message, {column}"
        )
        answer = _data(NetworkReader(db, "north", "si"))

    assert (answer.figure, answer.detail) == (figure, detail)
