"""`MEASURE_classes`, against a simulated city's truth and the matrix exponential."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from pavecast.base.warehouse import Warehouse
from pavecast.forecast.build import build_forecasts
from pavecast.forecast.settings import ForecastSettings
from pavecast.models.registry import get_model
from pavecast.release.loaded_model import LoadedModel
from pavecast.settings import Network
from pavecast_contracts.model_file import ModelFile
from pavecast_models.errors import FitError
from tests.pipeline.ingest.raw.extracts import read
from tests.pipeline.models.classes.city import CONCRETE, GRADES, RATES, TRAFFIC, city, city_files
from tests.pipeline.models.networks import changed, current_batch, derive, estimates, fitted

MODEL = "grade_classes"
NUMBERS = [9, 7, 6, 3, 1]
PAVED = {"works.csv": "section_id,work_date,work_type\nS0001,2026-01-01,overlay\n"}


@cache
def network(numeric=False):
    return city(NUMBERS if numeric else GRADES, PAVED, slip=0 if numeric else 0.05)


@cache
def model_file(numeric=False):
    file = ModelFile.model_validate_json(fitted(network(numeric), MODEL).model_dump_json())
    return file.model_copy(update={"fit": file.fit.model_copy(update={"status": "validated"})})


def test_a_measure_in_classes_has_a_chain_in_place_of_the_blend():
    measures = {"grade": {"classes": GRADES}, "score": {"best": 10, "worst": 1}}
    names = Network(extracts=".", measures=measures).model_names

    assert {MODEL, "score_forecast"} <= set(names)
    assert not {"grade_forecast", "score_classes"} & set(names)


def test_the_default_fit_finds_the_true_terms_and_the_raters_errors():
    fit = model_file().fit
    truth = {
        "C(fill(pavement_type))[T.jointed_concrete]": CONCRETE,
        "log(fill(aadt) + 10)": TRAFFIC,
        "Log odds(rater error)": np.log(0.05 / 0.95),
        "Log rate[good]": np.log(RATES[1]) - TRAFFIC * np.log(3010),
    }
    for term, value in truth.items():
        estimate, error = estimates(fit)[term]
        assert abs(estimate - value) < 3 * error < 1.5
    assert fit.statistics["yearly_shock"] < 0.15


def test_traffic_that_seems_to_preserve_a_road_is_left_out_unless_it_is_asked_for():
    db = city(streets=250, slip=0, traffic=-0.5)
    default = fitted(db, MODEL).fit

    assert "aadt" not in default.formula
    assert "physics" in dict(default.exhibits["left_out"].rows)["log(fill(aadt) + 10)"]
    assert estimates(fitted(db, MODEL, formula="log(aadt)").fit)["log(aadt)"][0] < -0.3


def test_a_shock_that_the_network_shares_is_measured():
    fit = fitted(city(streets=1500, slip=0, shock=0.5), MODEL).fit

    assert 0.25 < fit.statistics["yearly_shock"] < 0.75


def test_a_what_if_is_the_matrix_exponential_of_the_published_rates():
    model = LoadedModel(model_file(numeric=True))
    rates = np.exp(model.params.iloc[:4] + model.params["log(fill(aadt) + 10)"] * np.log(510))
    exact = expm(2.5 * (np.diag(rates, 1) - np.diag([*rates, 0])))[1]

    found = model.predict({"grade": 7, "years_ahead": 2.5, "aadt": 500, "pavement_type": "asphalt"})

    assert_allclose(found.filter(like="probability_").iloc[0], exact, atol=2e-6)
    assert found["mean"][0] == pytest.approx(exact @ NUMBERS)
    assert (found["lower"][0], found["upper"][0]) == (6, 7)


def test_what_ifs_take_words_and_new_surfaces_and_name_a_wrong_class():
    model = LoadedModel(model_file())
    rows = pd.DataFrame({"grade": [" Fair", 3, "very good", None]})
    found = model.predict(rows.assign(years_ahead=4, pavement_type="asphalt"))

    assert found["mean"][0] == found["mean"][1] > found["mean"][2]
    assert found["mean"][3] == pytest.approx(found["mean"][2], abs=0.2)
    assert "aadt" in found["assumed"][0]
    with pytest.raises(FitError, match=r"one of very good, .* row 1 has 2\.5"):
        model.predict({"grade": 2.5, "years_ahead": 1})


def test_age_in_a_formula_runs_on_through_the_forecast():
    model = LoadedModel(fitted(network(numeric=True), MODEL, formula="age_yr"))
    rate, effect = model.params["Log rate[9]"], model.params["age_yr"]

    found = model.predict({"grade": 9, "age_yr": 2, "years_ahead": 3})

    staying = np.exp(-np.exp(rate + effect * np.array([2, 3, 4])).sum())
    assert found["probability_9"][0] == pytest.approx(staying, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "formula", "reason"),
    [
        ("UPDATE observations SET grade = 2", None, "ever gets worse"),
        ("UPDATE measures SET classes = NULL", None, "has no classes"),
        ("SELECT 1", "trafic", "`trafic`, which is no column"),
        ("SELECT 1", "time_yr", "cannot hold still"),
    ],
)
def test_what_is_lacking_is_known_without_a_fit(change, formula, reason):
    model = get_model(MODEL)

    assert reason in model.lacks(changed(network(), change), model.settings(formula=formula))


def test_a_forecast_does_not_depend_on_its_batch():
    batch, state = current_batch(network(), 5), model_file().fit.predictor
    [whole] = get_model(MODEL).forecast(state, batch)

    for place in (0, len(whole.rows) - 1):  # a rated surface, and one that is not
        [alone] = get_model(MODEL).forecast(state, batch.take(whole.rows[[place]]))
        assert_allclose(alone.mean[0], whole.mean[place])


@pytest.mark.parametrize("status", ["validated", "unvalidated"])
@pytest.mark.parametrize("numeric", [False, True])
def test_the_views_tell_one_story_in_which_no_road_heals(tmp_path, numeric, status):
    file, classes = model_file(numeric), NUMBERS if numeric else GRADES
    file = file.model_copy(update={"fit": file.fit.model_copy(update={"status": status})})
    build_forecasts(network(numeric), {MODEL: file}, ForecastSettings(horizon_yr=8), tmp_path)
    out, names = Warehouse(tmp_path, threads=1), list(map(str, classes))

    chances = out.frame("FROM class_forecasts").pivot(
        index=["section_id", "year"], columns="class", values="probability"
    )[names]
    means = out.frame("FROM forecasts ORDER BY section_id, year")
    assert chances.index.tolist() == list(zip(means["section_id"], means["year"], strict=True))
    assert_allclose(chances.sum(axis=1), 1, atol=1e-9)
    assert (chances >= 0).all(axis=None)
    assert means.eval("lower <= mean <= upper").all()
    assert set(means["basis"]) == {"model" if status == "validated" else "baseline"}

    healing = chances.cumsum(axis=1).groupby("section_id").diff().max(axis=1)
    assert healing.index[healing > 2e-6].tolist() == [("S0001", 2026)]

    poor = chances[names[3:]].sum(axis=1).drop("S0001").xs(2027, level="year")
    lives = out.frame("FROM remaining_life").set_index("section_id").loc[poor.index]
    assert_allclose(lives["work_probability"], poor, atol=1e-4)

    if status == "validated":
        assert_allclose(chances @ (classes if numeric else range(1, 6)), means["mean"], atol=1e-4)
        outlook = out.frame("FROM network_outlook WHERE year = 2027").iloc[0]
        assert outlook["poor_lower_pct"] < outlook["poor_pct"] < outlook["poor_upper_pct"]
        assert outlook["poor_pct"] == pytest.approx(100 * poor[lives["recent"]].mean(), abs=0.3)

    matrices = out.frame("FROM transitions").set_index(["family", "from_class", "to_class"])
    assert_allclose(matrices["probability"].groupby(level=[0, 1]).sum(), 1)
    staying = matrices["probability"].xs((names[0], names[0]), level=[1, 2])
    assert staying["pavement_type=asphalt"] < staying["all"]
    assert staying["all"] < staying["pavement_type=jointed_concrete"]


@pytest.mark.parametrize(
    "classes", [["sound", "failed"], ["good", "fair", "poor"], range(10, 0, -1)]
)
def test_scales_of_any_length_are_forecast_with_a_formula_of_columns_that_have_blanks(classes):
    classes = list(classes)
    merged = [classes[min(place, len(classes) - 1)] for place in range(5)]
    files = city_files(streets=150, classes=merged)
    files["sections.csv"] = files["sections.csv"].replace(",asphalt,", ",,", 10)
    db = derive(read(files, f"measures.grade.classes = {classes!r}"))

    fit = fitted(db, MODEL, formula="pavement_type").fit
    [projection] = get_model(MODEL).forecast(fit.predictor, current_batch(db, 10))

    assert len(projection.rows) == 140
    assert "lack a term of the formula" in fit.warnings[0]
    assert (np.diff(projection.mean) * (-1 if projection.falling else 1) > -1e-12).all()
