"""A program that uses every name of docs/python.md, on simulated data."""

import dataclasses
import inspect
import json
from importlib import import_module

import numpy as np
import pandas as pd

import pavecast
from pavecast_models import (
    condition,
    design,
    fit_cox,
    fit_lifetime,
    fit_markov,
    fit_random_effects,
    punchout,
)

NAMES = {
    "pavecast": "open_release load_model definitions PavecastError",
    "pavecast_models": "fit_lifetime fit_cox fit_random_effects fit_markov FitError",
    "pavecast_models.formula": "check_formula",
    "pavecast_models.punchout": "fit_punchouts PunchoutFit PunchoutLaw panel_count",
    "pavecast_models.condition": "fit_condition_curve CurveFit ConditionCurve WeibullLife "
    "probability_paper PaperFit distress_risk DistressRisk",
    "pavecast_models.design": "fit_life_equation LifeEquation PUBLISHED DesignProblem Economics "
    "cost_curves optimum_by_traffic sensitivity wrong_model_costs",
}

# Members that no page names, and that are the workings of internal modules.
WORKINGS = {
    "Release": "batches db execute manifest",
    "model": "file reading require_fitted",
    "cox": "design baselines inverse_information row_derivatives",
    "lifetime": "design estimates life",
    "random_effects": "design",
    "markov": "classes counts covariance design estimates estimate_covariance first_chances "
    "max_rise shrinkage",
    "LifeEquation": "life life_in_esal",
}


def public(name):
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute)


def lives():
    """Weibull lives of shape 2, whose log rises by 0.5 for each unit of `x`."""
    random = np.random.default_rng(1)
    x = random.normal(size=300)
    life = np.exp(2 + 0.5 * x) * random.weibull(2, 300)
    return pd.DataFrame(
        {
            "x": x,
            "life": life.clip(max=15),
            "failed": life < 15,
            "lower": np.floor(life.clip(max=15)),
            "upper": np.where(life < 15, np.ceil(life), np.nan),
            "entry": 0.0,
            "weight": 1.0,
            "site": np.arange(300) // 5,
            "kind": np.arange(300) % 2,
        }
    )


def panel():
    """IRI whose log rises by 0.04 a year."""
    random = np.random.default_rng(1)
    section, age = np.repeat(np.arange(50), 6), np.tile(np.arange(6), 50)
    log_iri = random.normal(0, 0.2, 50)[section] + random.normal(0.04, 0.01, 50)[section] * age
    iri = np.exp(log_iri + random.normal(0, 0.03, 300))
    return pd.DataFrame({"section_id": section, "site": section // 2, "age": age, "iri": iri})


def road_test():
    random = np.random.default_rng(1)
    sections = pd.DataFrame(
        {
            "structural_number": random.uniform(1.5, 5.5, 284),
            "axle_load_kips": random.choice([12, 18, 24, 30], 284),
            "axles": random.choice([1, 2], 284),
        }
    )
    scale = pavecast.load_model("madanat-prozzi").predict(sections)["repetitions"]
    life = scale * random.weibull(1 / 0.75, 284)
    return sections.assign(repetitions=np.ceil(life.clip(upper=1_114_000)), failed=life < 1_114_000)


def results(release):
    """An object of each kind that the public names give, and the arguments for its methods."""
    random = np.random.default_rng(1)
    cycles, surveys, sections = lives(), panel(), road_test()
    rows, times = cycles.head(3), [5.0, 10.0]

    lifetime = fit_lifetime(cycles, "x", lower="lower", upper="upper", cluster="site")
    effects = fit_random_effects(surveys, "log(iri) ~ age", group="section_id")
    counts = punchout.fit_punchouts([8, 9, 10.5, 11.5, 13.5, 14], [20, 27, 31, 40, 57, 70], 143)

    ratings = surveys.assign(rating=pd.cut(surveys["iri"], [0, 1, 1.3, 9], labels=[*"ABC"]))
    chain = fit_markov(ratings, "1", "rating", "age")

    curve = condition.ConditionCurve(p0=95, a=4, b=6, c=1.9)
    age = random.uniform(0, 18, 400)
    pci = curve.value(age) + random.normal(0, 2, 400)
    ruts = pd.DataFrame({"rut_mm": random.gamma(6, 1, 400), "iri_m_km": random.gamma(8, 0.2, 400)})

    road = design.fit_life_equation(sections, method="tobit")
    economics = design.Economics(interest_rate=0.04, lane_share=0.9)
    problem = design.DesignProblem(road.equation, annual_esal=500_000, economics=economics)
    aasho = design.DesignProblem(design.PUBLISHED["aasho"], annual_esal=500_000)
    problems = {"ours": problem, "aasho": aasho}

    model = release.models["ltpp"]["iri_growth"]
    section = release.query("SELECT min(section_id) FROM forecasts WHERE network = 'ltpp'")
    predicts = dict.fromkeys(["predict_median", "predict_mean", "predict_mean_interval"], (rows,))
    predicts |= dict.fromkeys(["predict_hazard_ratio", "predict_expected_life"], (rows,))
    predicts |= dict.fromkeys(["predict_survival", "predict_hazard"], (rows, times))

    def stored(result):
        return {"from_dict": (json.loads(json.dumps(result.to_dict())),)}

    return {
        "Release": (release, {"query": ("SELECT ? AS one", [1])}),
        "model": (
            model,
            {"predict": ({"years_ahead": times},), "forecast": (release, [section.iloc[0, 0]])},
        ),
        "cox": (fit_cox(cycles, "x", "life", "failed", cluster="site"), predicts),
        "lifetime": (lifetime, predicts | {"predict_quantile": (rows, 0.1)} | stored(lifetime)),
        "random_effects": (
            effects,
            dict.fromkeys(["predict", "predict_interval"], (surveys.head(3),)) | stored(effects),
        ),
        "markov": (
            chain,
            dict.fromkeys(["predict_years_in_class", "speeds"], (rows,))
            | dict.fromkeys(["current_classes", "classes_so_far"], (ratings, "rating", "age"))
            | {"predict_classes": (rows, "A", 5), "advance": (np.eye(3), np.ones(3))}
            | stored(chain),
        ),
        "chi_squared_test": (effects.breusch_pagan, {}),
        "PunchoutFit": (counts, {}),
        "PunchoutLaw": (
            counts.law,
            dict.fromkeys(["probability", "hazard"], (times,))
            | {"count": (times, 143), "traffic_until": (100, 143)},
        ),
        "ConditionCurve": (curve, {"value": (times,), "age_at": (65,)}),
        "CurveFit": (condition.fit_condition_curve(age, pci), {}),
        "WeibullLife": (
            condition.WeibullLife(shape=2.5, scale=19),
            {"from_moments": (17, 7), "failure_probability": (times,), "hazard": (times,)},
        ),
        "PaperFit": (condition.probability_paper(15 * random.weibull(3, 40))["weibull"], {}),
        "DistressRisk": (
            condition.distress_risk(ruts, {"rut_mm": 12, "iri_m_km": 2.7}, draws=5_000, seed=1),
            {"error": (0.1,)},
        ),
        "life_equation_fit": (road, {"predict": (sections.head(3),)}),
        "LifeEquation": (
            road.equation,
            {"predict": (sections.head(3),), "extrapolated": (np.array([3.0, 6.0]),)},
        ),
        "Economics": (economics, {}),
        "DesignProblem": (
            problem,
            dict.fromkeys(["life_yr", "future_cost", "total_cost"], ([3.0, 6.0],))
            | {"evaluate": (6.0,)},
        ),
        "optimum": (problem.optimum(), {}),
        "design": (problem.evaluate(6.0), {}),
        "design_tables": (
            design,
            dict.fromkeys(
                ["cost_curves", "optimum_by_traffic", "sensitivity", "wrong_model_costs"],
                (problems,),
            ),
        ),
    }


def members(kind, result, arguments):
    if inspect.ismodule(result):
        return list(arguments)
    names = {name for name in dir(result) if not name.startswith("_")}
    return sorted(names - set(WORKINGS.get(kind, "").split()))


def use(result, member, arguments):
    value = getattr(result, member)
    return value(*arguments.get(member, ())) if inspect.isroutine(value) else value


def shape(value):
    """The kind of a value, and the labels by which a program would reach into it."""
    if isinstance(value, pd.DataFrame):
        return "frame", [str(name) for name in value.columns]
    if isinstance(value, pd.Series):
        return "series", []
    if isinstance(value, dict):
        return "dict", [str(key) for key in value]

    kinds = {
        "boolean": bool | np.bool_,
        "number": int | float | np.number,
        "text": str,
        "array": np.ndarray,
        "sequence": list | tuple,
    }
    return next((name for name, kind in kinds.items() if isinstance(value, kind)), "object"), []


def parameters(function):
    """Each parameter's name and kind, then its default if it has one."""

    def default(parameter):
        if parameter.default is parameter.empty:
            return []
        value = parameter.default
        if dataclasses.is_dataclass(value) or repr(value) == "<factory>":
            return ["<factory>"]
        return [json.loads(json.dumps(value, default=repr))]

    found = inspect.signature(function).parameters.values()
    return [[parameter.name, parameter.kind.name, *default(parameter)] for parameter in found]
