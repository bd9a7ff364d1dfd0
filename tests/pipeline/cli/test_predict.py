import shutil

import pandas as pd
import pytest

from docs.generate import DOCS
from pavecast import open_release
from pavecast.models.levels.fitting import structural_part
from pavecast.models.registry import get_model
from tests.projects import latest, pavecast, rows

IN_DEMO = ("--network", "wsdot", "--model", "crack_initiation")
THICKNESSES = ("--set", "overlay_mm=50,75")


def test_a_release_and_its_model_file_alone_compare_two_overlays_alike(demo_project, tmp_path):
    models = demo_project / "releases" / latest(demo_project) / "networks" / "wsdot" / "models"
    alone = shutil.copy(models / "crack_initiation.json", tmp_path)

    from_release = pavecast("predict", demo_project, *IN_DEMO, *THICKNESSES, "--format", "json")
    from_file = pavecast("predict", alone, *THICKNESSES, "--format", "json")

    assert [row["overlay_mm"] for row in from_release.json] == [50, 75]
    assert from_file.json == from_release.json
    assert "simulated" in from_file.err


def test_the_instrumented_model_finds_that_a_thicker_overlay_lasts_longer(demo_project):
    options = ("--network", "wsdot", "--model", "crack_cox", "--format", "json")
    thin, thick = pavecast("predict", demo_project, *options, *THICKNESSES).json

    assert thick["hazard_ratio"] < thin["hazard_ratio"]


def test_inputs_that_were_assumed_or_misspelt_are_named(demo_project):
    result = pavecast("predict", demo_project, *IN_DEMO, "--set", "overlay_m=50")

    assert "`overlay_m` is not among the inputs of crack_initiation. Did you mean" in result.err
    assert "overlay_mm" in result.err.partition("taken as typical:")[2]


def test_local_lives_that_are_shorter_scale_a_fitted_model_down(demo_project, tmp_path):
    local = tmp_path / "local.csv"
    local.write_text("asphalt_mm,lower_age_yr,upper_age_yr\n" + "150,1,2\n150,2,3\n" * 10)
    model = ("--network", "ltpp", "--model", "crack_initiation")
    command = ("predict", demo_project, *model, "--set", "asphalt_mm=150", "--format", "json")

    (plain,), (scaled,) = pavecast(*command).json, pavecast(*command, "--calibrate", local).json

    assert scaled["local_factor"] < 0.6
    assert scaled["median_age_yr"] == pytest.approx(plain["median_age_yr"] * scaled["local_factor"])


def test_rows_from_a_file_keep_their_own_columns_through_a_published_equation(tmp_path):
    roads = tmp_path / "roads.csv"
    roads.write_text("road,structural_number\n=A1,3\n0101,4\n")
    result = pavecast("predict", "aasho", roads, "--format", "csv")

    assert [line.split(",")[0] for line in result.out.splitlines()] == ["road", "'=A1", "0101"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "a=1"], "Give --network as one of: wsdot"),
        (["--network", "wsdot", "--set", "a=1"], "Give --model as one of: crack_initiation"),
        (["--network", "wsdot", "--model", "punchout", "--set", "a=1"], "punchout is skipped"),
        ([*IN_DEMO], "Give a file of rows"),
        ([*IN_DEMO, "--variant", "best"], "--variant best is unknown"),
        ([*IN_DEMO, "--set", "overlay_mm=thick"], "overlay_mm"),
    ],
)
def test_a_mistake_gets_its_remedy(demo_project, arguments, message):
    result = pavecast("predict", demo_project, *arguments)

    assert (result.code, result.out) == (2, "")
    assert message in result.err.partition("Error: ")[2]


def test_the_manual_s_plain_sql_gives_the_family_s_curve(demo_project):
    manual = (DOCS / "analyst.md").read_text("utf-8").partition("In plain SQL")[2]
    query = manual.split("```")[1].removeprefix("sql")
    model = open_release(demo_project).models["mto"]["condition_curve"]
    row = pd.DataFrame([{"material": "DFC", "aadt": 10_000, "age_yr": 10}])
    predicted = get_model("condition_curve").predict(structural_part(model.fit.predictor), row)

    assert rows(demo_project, query) == [pytest.approx((predicted["pci"][0],))]
