"""The report's first screen."""

import pytest

from pavecast import open_release
from pavecast.report.brief import read_brief
from pavecast.report.network_reader import NetworkReader
from pavecast.report.outlook import read_outlook
from tests.projects import rows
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
