"""A Python program written for any release works on today's code and today's fits.

Later versions may add names, optional parameters and columns. Values and statuses may change.
"""

import re

import dagster as dg
import numpy as np
import pandas as pd
import pytest

from pavecast import PavecastError, definitions, load_model, open_release
from pavecast.settings import load_settings
from pavecast_models import FitError, condition, design, fit_cox, fit_lifetime, fit_random_effects
from pavecast_models.formula import check_formula
from pavecast_models.punchout import PunchoutFit, PunchoutLaw, fit_punchouts, panel_count
from tests.compatibility import python_program as program
from tests.compatibility.answers import column_types
from tests.compatibility.archives import promised
from tests.compatibility.what_ifs import what_ifs
from tests.projects import add_survey, latest, rows

THEN = promised()
STATUSES = {"validated", "unvalidated", "skipped", "failed"}

# Fits to a part of the data, which say how a version scored itself and belong to no study.
SCORED_VARIANTS = {"training_sites", "earlier_years"}


@pytest.fixture(scope="module")
def release(demo_project):
    with open_release(demo_project) as opened:
        yield opened


@pytest.fixture(scope="module")
def results(release):
    return program.results(release)


def assert_accepts(function, then):
    """Every call that suited the old parameters means the same to the new."""
    now = program.parameters(function)
    by_name = {parameter[0]: parameter for parameter in now}

    for place, (name, kind, *default) in enumerate(then):
        assert name in by_name, (function, name)
        _, kind_now, *default_now = by_name.pop(name)
        assert kind_now in (kind, "POSITIONAL_OR_KEYWORD"), (function, name)
        assert kind == "KEYWORD_ONLY" or now[place][0] == name, (function, name)
        assert not default or default_now == default, (function, name)
    for name, kind, *default in by_name.values():
        assert default or kind.startswith("VAR_"), (function, name)


@pytest.mark.parametrize("name", THEN["names"])
def test_each_name_takes_its_arguments(name):
    value = program.public(name)

    if name.endswith("Error"):
        assert issubclass(value, ValueError if name.endswith("FitError") else Exception)
    elif name.endswith("PUBLISHED"):
        for key in ("aasho", "small-winston", "madanat-prozzi"):
            assert isinstance(value[key], design.LifeEquation)
    else:
        assert_accepts(value, THEN["names"][name])


@pytest.mark.parametrize("kind", THEN["results"])
def test_each_result_has_its_attributes_and_methods(results, kind):
    result, arguments = results[kind]

    for member, then in THEN["results"][kind].items():
        gives, labels = program.shape(program.use(result, member, arguments))
        assert then["gives"] in (gives, "object"), member
        assert set(labels) >= set(then["labels"]), member
        if "parameters" in then:
            assert_accepts(getattr(result, member), then["parameters"])


def test_the_estimators_take_each_option_and_find_the_truth():
    lives, panel = program.lives(), program.panel()

    for law in ("weibull", "lognormal", "loglogistic"):
        fit = fit_lifetime(lives, "x", "lower", "upper", law, "entry", "weight", "site")
        assert fit.params["x"] == pytest.approx(0.5, abs=0.15)
    fit = fit_lifetime(lives, "x", lower="lower", upper="upper", frailty="site")
    assert fit.shape == pytest.approx(2, abs=0.4)

    for ties in ("efron", "breslow"):
        columns = ["life", "failed", "entry", "site"]
        fit = fit_cox(lives, "x", *columns, ties=ties, strata="kind", weights="weight")
        assert fit.params["x"] == pytest.approx(-1, abs=0.3)

    options = [{"method": "ols", "cluster": "site"}, {"method": "reml", "slope": "age"}]
    options += [{"components": each} for each in ("swamy_arora", "harmonic", "wallace_hussain")]
    for given in options:
        fit = fit_random_effects(panel, "log(iri) ~ age", **given)
        assert fit.params["age"] == pytest.approx(0.04, abs=0.01)
        assert list(fit.std_errors.index) == ["Intercept", "age"]


def test_the_laws_of_punchouts_and_condition_keep_their_meaning(results):
    law, traffic = PunchoutLaw(rate=0.06, shape=3), np.arange(2, 20, 2)
    fit = fit_punchouts(traffic, law.count(traffic, panels=500).round(), panels=500)
    assert isinstance(fit, PunchoutFit)
    assert fit.params[["rate", "shape"]].tolist() == pytest.approx([0.06, 3], rel=0.05)
    assert law.count(law.traffic_until(100, panels=500), panels=500) == pytest.approx(100)
    assert panel_count(1_000, 0.7, 1.5) == int(1_000 * (1 - np.exp(-1)))

    truth, fit = results["ConditionCurve"][0], results["CurveFit"][0]
    assert isinstance(fit, condition.CurveFit)
    assert list(fit.params.index) == ["p0", "a", "b", "c"]
    assert truth.value(fit.curve.age_at(85)) == pytest.approx(85, abs=1)

    life = condition.WeibullLife.from_moments(17, 7)
    assert (life.mean, life.deviation) == pytest.approx((17, 7))
    papers = condition.probability_paper([5, 8, 9, 12, 15])
    for name in ("normal", "lognormal", "exponential", "weibull"):
        assert isinstance(papers[name], condition.PaperFit)

    risk = results["DistressRisk"][0]
    assert isinstance(risk, condition.DistressRisk)
    assert 0 < risk.largest <= risk.union < 1


def test_the_published_design_is_still_found():
    optima = {"printed": 6.59, "mean": 6.68, "median": 6.89, "distribution": 6.99}
    for life, optimum in optima.items():
        problem = design.DesignProblem(design.PUBLISHED["madanat-prozzi"], 1e6, life=life)
        assert problem.optimum().design.structural_number == pytest.approx(optimum, abs=0.01)


def test_every_form_of_term_is_still_allowed():
    terms = (
        "x + x:kind|x * kind|0 + C(kind)|x - 1|`Lane width`|I(x**2)|I((x > 0) & (kind == 1))|"
        "log(w) + log10(w + 1)|log1p(w) + exp(x)|sqrt(w) + abs(x)|minimum(x, 0) + maximum(x, 1)|"
        "clip(x, -1, 1)|center(x) + scale(w)|C(mix, 'b')|ns(x, 3)|fill(gap) + missing(gap)|"
        "fill(gap, 0)"
    )
    lives = program.lives()
    lives["w"] = lives["Lane width"] = 1 + lives.index % 7
    lives["mix"] = np.where(lives.index % 3, "a", "b")
    lives["gap"] = lives["x"].where(lives.index % 5 > 0)

    for formula in terms.split("|"):
        check_formula(formula)
        assert np.isfinite(fit_lifetime(lives, formula, "lower", "upper").params).all(), formula


def test_mistakes_raise_the_same_errors(release, tmp_path):
    with pytest.raises(FitError):
        check_formula("x + print('hello')")
    with pytest.raises(FitError):
        fit_cox(program.lives(), "absent", "life", "failed")
    with pytest.raises(FitError):
        release.models["ltpp"]["iri_growth"].predict({"iri_m_km": 1.5})
    for opener in (open_release, load_model, definitions):
        with pytest.raises(PavecastError):
            opener(tmp_path / "absent")
    with pytest.raises(PavecastError):
        release.query("FROM absent")


def test_a_release_opens_by_project_id_number_or_folder(release, demo_project):
    for arguments in ([str(demo_project)], [demo_project, release.id], [demo_project, "1"]):
        assert open_release(*arguments).id == latest(demo_project)
    assert sorted(open_release(release.path).networks) == ["ltpp", "mto", "wsdot"]

    for name in ("manifest.json", "report.html", "model.schema.json", "pavecast.toml", "views.sql"):
        assert (release.path / name).is_file()


def test_every_view_has_its_columns_and_types(release):
    for view, then in THEN["views"].items():
        assert view in release.views
        assert column_types(release, view).items() >= then.items(), view
        columns = ", ".join(f'"{name}"' for name in then)
        assert list(release.query(f"SELECT {columns} FROM {view} LIMIT 5")) == list(then)


def test_queries_still_filter_on_the_same_words(release):
    def values(column, view):
        return set(release.query(f"SELECT DISTINCT {column} AS value FROM {view}")["value"])

    assert values("status", "models") <= STATUSES
    assert values("basis", "forecasts") <= {"model", "baseline"}
    assert values("split", "metrics") >= {"unseen_sites", "later_years"}
    assert values("better", "metrics WHERE decisive") <= {"higher", "lower"}
    assert values("event", "lifetimes") >= {"cracking"}
    assert values("start_reason", "cycles") >= {"construction", "overlay", "inferred"}
    assert values("outcome", "priorities") >= {"past_trigger", "within_horizon", "beyond_horizon"}
    assert values("measure", "forecasts") >= {
        measure for model in THEN["models"].values() for measure in model.get("measures", [])
    }
    assert values("term", "parameters WHERE model = 'condition_curve'") >= {"p0", "a", "b", "c"}
    assert values("term", "parameters WHERE model = 'time_to_trigger'") >= {"scale", "shape"}
    # The demo's own formula names the last of these.
    stated = "parameters WHERE model = 'crack_initiation' AND network = 'ltpp'"
    assert values("term", stated) >= {"Intercept", "Log(scale)", "log(annual_esal)"}


def on_either_scale(names):
    """The data choose whether a life is in years or in ESALs, and some names follow the choice."""
    return {re.sub(r"(^|(?<=_))(esal|age_yr|age)$", "SCALE", name) for name in names}


@pytest.mark.parametrize("key", THEN["models"])
def test_a_new_fit_gives_the_same_columns(release, key):
    network, name = key.split("/")
    model, then = release.models[network][name], THEN["models"][key]

    assert model.status in ("validated", "unvalidated"), model.fit.reason
    assert on_either_scale(model.variants) >= on_either_scale(then["variants"]) - SCORED_VARIANTS
    assert model.params.index.equals(model.std_errors.index)

    for case, given in what_ifs(release, key, model).items():
        predicted = model.predict(pd.DataFrame(given, index=[7, 8, 9]))
        assert list(predicted.index) == [7, 8, 9]
        assert on_either_scale(predicted) >= on_either_scale(then[case]), case
        chances = predicted.filter(regex="probability$").astype(float)
        assert not ((chances < 0) | (chances > 1)).any(axis=None), case

    if "measures" in then:
        sections = release.query(
            "SELECT section_id FROM forecasts WHERE network = ? AND measure = ? "
            "GROUP BY section_id ORDER BY md5(section_id) LIMIT 30",
            [network, then["measures"][0]],
        )["section_id"].tolist()
        forecast = model.forecast(release, sections)
        assert set(forecast) >= THEN["views"]["forecasts"].keys() - {"network"}
        assert then["measures"][0] in set(forecast["measure"])
        assert set(forecast["section_id"]) <= set(sections)
        assert (forecast["lower"] <= forecast["upper"]).all()


def test_new_fits_still_say_that_roads_wear(release):
    def rises(key, column, **given):
        network, name = key.split("/")
        first, second = release.models[network][name].predict(given)[column]
        return second > first

    family = {"material": "DFC", "aadt": 30_000, "age_yr": [5, 15]}
    cracked = {"alligator_pct": 8, "years_ahead": [1, 5]}
    worn = {"age_yr": [5, 20], "cumulative_esal": [1e6, 4e6]}
    assert rises("ltpp/crack_initiation", "crack_probability", **worn)
    assert rises("ltpp/slab_cracking", "slab_crack_probability", **worn)
    assert rises("wsdot/crack_cox", "crack_probability", cumulative_esal=[2e5, 2e6])
    assert rises("wsdot/crack_cox", "expected_esal", overlay_mm=[50, 75])
    assert rises("wsdot/crack_progression", "expected_alligator_pct", **cracked)
    assert rises("ltpp/punchout", "punchout_count", length_km=1, cumulative_esal=[3e6, 9e6])
    assert rises("ltpp/iri_growth", "mean_m_km", iri_m_km=1.5, years_ahead=[1, 10])
    assert rises("mto/time_to_trigger", "trigger_probability", **family)
    assert not rises("mto/condition_curve", "pci", **family)


def test_a_model_forecasts_another_network_with_other_settings(release, demo_project):
    settings = load_settings(demo_project).settings.networks["mto"].forecast
    [(section,)] = rows(demo_project, "SELECT min(section_id) FROM priorities WHERE network='mto'")
    model = release.models["ltpp"]["iri_growth"]

    forecast = model.forecast(demo_project, sections=[section], network="mto", settings=settings)

    assert list(forecast["section_id"]) == [section] * settings.horizon_yr


def test_dagster_has_the_same_assets_checks_jobs_schedules_and_sensors(demo_project):
    alert = dg.sensor(name="alert")(lambda: None)
    merged = dg.Definitions.merge(definitions(demo_project), dg.Definitions(sensors=[alert]))
    repository = merged.get_repository_def()

    now = {
        "assets": [key.to_user_string() for key in repository.asset_graph.get_all_asset_keys()],
        "checks": [key.to_user_string() for key in repository.asset_graph.asset_check_keys],
        "jobs": repository.job_names,
        "schedules": [schedule.name for schedule in repository.schedule_defs],
        "sensors": [sensor.name for sensor in repository.sensor_defs],
    }
    for kind, names in THEN["dagster"].items():
        assert set(names) - set(now[kind]) == set(), kind
    assert repository.get_schedule_def("mto__schedule").job_name == "refresh__mto"


@pytest.mark.slow
def test_a_dagster_job_accepts_a_release_by_its_tag(project):
    before = latest(project)
    add_survey(project)
    (project / "north/traffic.csv").write_text("section_id,year,esal\n0101,2000,100000\n")
    job = definitions(project).resolve_job_def("refresh__north")

    result = job.execute_in_process(tags={"pavecast/accept": "true"})

    assert result.success
    assert latest(project) != before
