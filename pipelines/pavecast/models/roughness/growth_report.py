"""What the model file and the report say of the structural model of IRI."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.contract import Description, Training
from pavecast.base.exhibits import series, table
from pavecast.base.warehouse import Warehouse
from pavecast.models.roughness.charts import IRI, parameters_of, typical_row, units_of
from pavecast.models.roughness.growth_forecast import Forecaster
from pavecast.models.roughness.growth_inputs import inputs_of, survey_families, with_surface
from pavecast.models.surveys import MEASURE, Surveys, load_surveys
from pavecast_contracts.model_file import Chart, Exhibit, Fit, Parameter, Predictor, Quantity
from pavecast_models.growth.candidates import POOLED
from pavecast_models.growth.histories import Histories
from pavecast_models.growth.model import GrowthModel
from pavecast_models.normal import Z_90

FEW_SITES, CHART_SURVEYS = 20, 20_000
YEARS = np.arange(21.0)
AHEAD = Quantity(label="Years ahead", unit="yr")
_WANDERING = "Each cycle has its own level and slope, and recent surveys count for more than old."
_EQUATION = f"{_WANDERING} Growth depends on the level, the history and the road."
FORMS = {
    "straight": "Each cycle has its own straight line in ln IRI, fitted by REML.",
    "wandering": _WANDERING,
    "heavy_tails": f"{_WANDERING} One wild survey counts for less.",
    "equation": _EQUATION,
    "survey_years": f"{_EQUATION} Years in which the network read high or low are allowed for.",
}
_TERMS = {"level": "Intercept", "slope": "age_yr", "correlation": "level_slope_correlation"}


def describe(predictor: Predictor, training: Training[Any], variant: str | None) -> Fit:
    forecaster = Forecaster.read(predictor)
    model, borrows = forecaster.model, bool(training.prior and not variant)
    unknown_ages, sites = training.db.execute(
        "SELECT count(DISTINCT cycle_id) FILTER (age_yr IS NULL), count(DISTINCT site_id) "
        f"FROM observations WHERE {MEASURE} IS NOT NULL"
    ).fetchall()[0]
    return Description(
        description=FORMS[forecaster.candidate] + " It starts from another agency's." * borrows,
        equation=equation_in_words(model),
        formula=model.equation.design.formula if model.equation else f"log({MEASURE}) ~ age_yr",
        parameterisation="Under a surface's family: the mean and spread of ln IRI, in years. Under "
        "`growth`: terms of the log of the first year's rise in m/km. Errors cluster by site.",
        units=units_of([MEASURE, "age_yr", "years_ahead", *forecaster.variables]),
        parameters=parameters(model),
        statistics={"form": forecaster.candidate},
        counts={"cycles_of_unknown_age": unknown_ages},
        warnings=_warnings(forecaster, sites),
        exhibits=exhibits(model),
        charts={} if variant else charts(forecaster, training.db),
    )


def _warnings(forecaster: Forecaster, sites: int) -> list[str]:
    warnings = []
    if forecaster.model.equation:
        warnings.append(
            "It learns from surfaces that were left in place. Those that worsen fastest are "
            "resurfaced first, so forecasts many years ahead may be on the smooth side."
        )
    if POOLED in forecaster.model.tracker.families and len(forecaster.surfaces) > 1:
        warnings.append("Asphalt and concrete are pooled, as one of them has too few cycles.")
    if not forecaster.saw_new_surfaces:
        warnings.append("No cycle's age is known, so time runs from each cycle's first survey.")
    if sites < FEW_SITES:
        warnings.append(f"With only {sites} sites the standard errors are likely to be too small.")
    return warnings


def parameters(model: GrowthModel) -> list[Parameter]:
    """The dynamics under each surface's family, and the equation under `growth`."""
    listed = [
        Parameter(
            term=_TERMS.get(name, name),
            estimate=getattr(estimate.dynamics, name),
            std_error=error,
            family=family,
        )
        for family, estimate in model.tracker.families.items()
        for name, error in estimate.std_errors.items()
    ]
    if equation := model.equation:
        growth = parameters_of(equation.terms, equation.params, equation.covariance)
        listed += [each.model_copy(update={"family": "growth"}) for each in growth]
    return listed


def equation_in_words(model: GrowthModel) -> list[str]:
    lines = []
    for family, estimate in model.tracker.families.items():
        each = estimate.dynamics
        line = (
            f"{'All surfaces' if family == POOLED else family.capitalize()}: ln IRI = "
            f"{each.level:.3f} {'-' if each.slope < 0 else '+'} {abs(each.slope):.4f} x age. "
            f"Between cycles the level varies by {each.level_sd:.0%} and the yearly growth by "
            f"{100 * each.slope_sd:.1f} points; one survey is off by about {each.noise_sd:.1%}"
        )
        wander = f", and the true level wanders by {each.level_wander:.1%} in a year"
        lines.append(line + wander * (each.level_wander > 0) + ".")
    lines.append(
        "Each cycle's own level and slope are tracked through its surveys. Where its age is "
        "unknown, time runs from its first survey."
    )

    if equation := model.equation:
        lines.append(
            f"IRI in h years = IRI now + first year's rise x h^{equation.power:.2f}. IRI now is "
            "the tracked level, corrected by the last survey. The rise is exp(sum of the growth "
            "terms), so each term multiplies it."
        )
    return lines


def exhibits(model: GrowthModel) -> dict[str, Exhibit]:
    found = {}
    if equation := model.equation:
        width = len(equation.scales)
        effects = (equation.params[:width] * equation.scales)[1:]
        reach = Z_90 * (np.sqrt(np.diag(equation.covariance))[:width] * equation.scales)[1:]
        columns = {
            "term": equation.design.terms[1:],
            "step": equation.scales[1:],
            "factor": np.exp(effects),
            "lower": np.exp(effects - reach),
            "upper": np.exp(effects + reach),
        }
        found["effects"] = table(
            "What makes roughness grow faster",
            "The factor on the rise when a term is one standard deviation higher, with its 90% "
            "interval. These are associations among roads with the same history, not the effects "
            "of a change in design.",
            pd.DataFrame(columns).take(np.argsort(-np.abs(effects), kind="stable")),
            {
                "term": "Term",
                "step": "Deviation",
                "factor": "Factor",
                "lower": "5%",
                "upper": "95%",
            },
        )
    return found


def charts(forecaster: Forecaster, db: Warehouse) -> dict[str, Chart]:
    surveys = load_surveys(
        db, [*forecaster.variables, "age_yr", "pavement_type"], limit=CHART_SURVEYS
    )
    families = survey_families(surveys)
    found = {
        f"curves_{family}": _curves(forecaster, surveys, np.flatnonzero(families == family), family)
        for family in forecaster.surfaces
        if (families == family).any()
    }
    if offsets := forecaster.model.tracker.offsets:
        found["survey_years"] = Chart(
            title="How each year's surveys read",
            caption="Against the network's steady growth. Equipment, crews and weather all do "
            "this. It is taken out of each history, and future years are taken as average.",
            x=Quantity(label="Survey year"),
            y=Quantity(label="Taken off the year's readings", unit="%"),
            series=[
                series("Offset", [*map(int, offsets)], 100 * np.expm1([*offsets.values()]), "bars")
            ],
        )
    return found


def _curves(forecaster: Forecaster, surveys: Surveys, rows: np.ndarray, family: str) -> Chart:
    known = inputs_of(surveys, rows, [*forecaster.variables, "age_yr"])
    inputs = with_surface(typical_row(known)).loc[[0, 0, 0]]
    levels, index = np.quantile(surveys.rows[MEASURE].take(rows), [0.1, 0.5, 0.9]), np.arange(3)
    single = Histories(index, np.zeros(3), levels, inputs["age_yr"].to_numpy(float), index)

    tracker = replace(forecaster.model.tracker, offsets={})
    origins = tracker.at_surveys(single, np.array([family] * 3))
    outlook = forecaster.model.outlook(origins, inputs, YEARS[:, None])
    band = {"lower": outlook.lower[:, 1], "upper": outlook.upper[:, 1]}
    return Chart(
        title=f"The structural candidate: {family}" + " or unknown" * (family == "asphalt"),
        caption="IRI without work: a typical section, from one survey at three values. The band "
        "holds 90% of the "
        f"median section's future surveys. The records reach {forecaster.model.horizon_yr:.0f} "
        "years ahead.",
        x=AHEAD,
        y=IRI,
        series=[
            series("Median", YEARS, outlook.mean[:, 1], "line", **band),
            series("Smooth (10th percentile)", YEARS, outlook.mean[:, 0]),
            series("Rough (90th percentile)", YEARS, outlook.mean[:, 2]),
        ],
    )
