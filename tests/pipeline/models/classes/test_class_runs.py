"""Whole runs with a measure in classes: Georgia's slabs, and a simulated city."""

import re

import pytest

from tests.pipeline.ingest.raw.extracts import write
from tests.pipeline.models.classes.city import GRADES, city_files, declaration
from tests.projects import NO_HISTORY, latest, pavecast, rows

pytestmark = pytest.mark.slow

# A slab that was replaced, or a bridge, has no rating.
GEORGIA = """
[networks.i16]
layout = "custom"
extracts = '{extracts}'
measures.slab.classes = ["sound", "crack", "wide crack", "corner", "shattered"]
measures.slab.trigger = "shattered"

[networks.i16.tables.surveys]
files = "*.csv"
columns.section_id = "2014 Slab ID"
columns.survey_date = "{{year}}"

[networks.i16.tables.surveys.columns.slab]
from = "{{year}}"
missing = ["R", "B"]
map.NC = "sound"
map.L1 = "crack"
map.T1 = "crack"
map.L2 = "wide crack"
map.T2 = "wide crack"
map.CC = "corner"
map.SS = "shattered"
"""


def run(folder, settings):
    write(folder, {"pavecast.toml": NO_HISTORY + settings})
    result = pavecast("run", folder)
    assert result.code == 0, result.err
    assert rows(folder, "FROM models WHERE status = 'failed'") == []
    assert rows(folder, "FROM forecast_coverage WHERE problem IS NOT NULL") == []


def test_georgias_slabs_are_forecast_in_classes(real_data, tmp_path):
    run(tmp_path, GEORGIA.format(extracts=real_data / "georgia"))

    staying = (
        "SELECT probability FROM transitions WHERE from_class = 'sound' AND to_class = 'sound'"
    )
    shattered = (
        "SELECT avg(probability) FROM class_forecasts WHERE class = 'shattered' GROUP BY year"
    )
    shares = [share for (share,) in rows(tmp_path, shattered + " ORDER BY year")]
    assert 0.9 < rows(tmp_path, staying)[0][0] < 0.99
    assert 0.05 < shares[0] < shares[-1] and shares == sorted(shares)
    assert rows(tmp_path, "SELECT DISTINCT model FROM backtests") == [("slab_classes",)]


def test_a_citys_chain_is_validated_and_forecasts_though_a_curve_follows_the_same_index(tmp_path):
    write(tmp_path / "extracts", city_files(shock=0.2))
    settings = '[networks.city]\nextracts = "extracts"\nsimulated = true\n' + declaration()
    settings += 'validation.cutoff_years = [2017]\nmodels.condition_curve.index = "grade"\n'
    run(tmp_path, settings)

    sources = "SELECT DISTINCT model, basis FROM forecasts WHERE measure = 'grade'"
    assert rows(tmp_path, sources) == [("grade_classes", "model")]
    assert {name for (name,) in rows(tmp_path, "SELECT class FROM class_forecasts")} == set(GRADES)
    report = (tmp_path / "releases" / latest(tmp_path) / "report.html").read_text()
    assert "To very poor (%)" in report
    assert "Good is very good or good; poor is poor or very poor." in report
    assert "very poor in 2022" in report

    shown = pavecast("section", tmp_path, "S0000", "--plot", tmp_path / "plot.svg").out
    word = "|".join(GRADES)
    assert "Governed by grade reaching poor." in shown
    assert re.search(rf"^ *20\d\d-06-01 +({word}) *$", shown, re.MULTILINE)
    assert re.search(rf"^ *2030 +({word}) \(({word}) to ({word})\)", shown, re.MULTILINE)
    assert "1 is very good, 5 is very poor" in (tmp_path / "plot.svg").read_text()
