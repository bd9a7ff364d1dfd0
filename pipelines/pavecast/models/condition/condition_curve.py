"""`condition_curve`: an index, by a blend with a curve for each family (the Ontario study)."""

from collections.abc import Callable

import numpy as np

from pavecast.base.contract import Description, Training
from pavecast.base.exhibits import cell
from pavecast.base.projection import Batch, Projection
from pavecast.models.condition import curve_exhibits as exhibits
from pavecast.models.condition.curve_forecast import KIND, CurveModel, forecast, predict
from pavecast.models.condition.grouping import Grouping, family_columns, sample_by_family
from pavecast.models.condition.index_surveys import (
    as_arrays,
    input_units,
    lacks_index,
    load_index,
    prior_state,
    stated,
    surveyed_cycles,
)
from pavecast.models.condition.settings import IndexSettings
from pavecast.models.levels.blend import Blend
from pavecast.models.levels.chances import trigger_chance
from pavecast.models.levels.fitting import Structural
from pavecast.models.levels.model import blend_model
from pavecast.models.surveys import Surveys
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import Fit, Predictor
from pavecast_models.condition.curve_fitting import Priors, fit_family_curves, refit_on_all
from pavecast_models.condition.family_curves import FamilyCurves
from pavecast_models.condition.least_squares import TERMS
from pavecast_models.condition.scatter import VARIANCES
from pavecast_models.prior import borrowed_prior

SAMPLE = 1500  # cycles, for the variances and the variant
QUICK_SAMPLE = 600  # for all of a fit in the blend's inner backtests


class CurveSettings(IndexSettings):
    """`[networks.NAME.models.condition_curve]`."""


def _measure(training: Training[CurveSettings]) -> Measure:
    return training.settings.measure(training.db)


def _priors(training: Training[CurveSettings], measure: Measure) -> Priors:
    """Each of the prior's families informs the local family of the same name."""
    if training.prior is None:
        return {}
    state = prior_state(training.prior, KIND, measure, "index", "falling")
    allowance = training.settings.prior_allowance
    return {
        family: borrowed_prior(TERMS, curve.theta, curve.covariance, allowance, log_terms=TERMS[1:])
        for family, curve in FamilyCurves.from_dict(state["model"]).curves.items()
    }


def fit_curves(
    surveys: Surveys, training: Training[CurveSettings], quick: bool, ordinary: bool = False
) -> Predictor:
    measure, least = _measure(training), training.settings.min_cycles
    grouping = Grouping.choose(surveyed_cycles(surveys), training.settings)
    data = as_arrays(surveys, grouping, measure.name)
    data, draws = data.take(data.sizes > 0), surveys.cycles["draw"].to_numpy()[data.sizes > 0]

    sampled, size = np.zeros_like(data.aged), QUICK_SAMPLE if quick else SAMPLE
    for part in (data.aged, ~data.aged):
        sampled[part] = sample_by_family(data.families.codes[part], draws[part], size)

    priors, sample = {} if ordinary else _priors(training, measure), data.take(sampled)
    curves = fit_family_curves(
        sample, falling=measure.falling, min_cycles=least, priors=priors, ordinary=ordinary
    )
    if not (quick or ordinary or sampled.all()):
        curves = refit_on_all(curves, data, min_cycles=least, priors=priors)

    watch = float((data.last(data.time) - data.first_time).max())
    return CurveModel(stated(measure), grouping, curves, measure.limits, watch).stored()


def variants(
    predictor: Predictor, training: Training[CurveSettings]
) -> dict[str, Callable[[], Predictor]]:
    def ordinary() -> Predictor:
        settings = training.settings
        surveys = load_index(training.db, settings.index, family_columns(settings))
        return fit_curves(surveys, training, quick=False, ordinary=True)

    return {"ordinary_least_squares": ordinary}


def describe(predictor: Predictor, training: Training[CurveSettings], variant: str | None) -> Fit:
    model, measure = CurveModel.read(predictor), _measure(training)
    grouping, curves = model.grouping, model.curves
    data = as_arrays(
        load_index(training.db, measure.name, grouping.columns), grouping, measure.name
    )
    known = data.take(data.aged & (data.sizes > 0))
    ageless = int((~data.aged & (data.sizes > 0)).sum())

    method = "nonlinear least squares, weighted for the likeness of one cycle's surveys."
    if variant:
        method = (
            "the study's own ordinary nonlinear least squares, which is too flat where the worst "
            "roads are resurfaced first."
        )
    elif training.prior:
        method += f" It starts from the model of {training.prior.network}."

    deviations = zip(VARIANCES, np.sqrt(curves.variances), strict=True)
    return Description(
        description=f"{measure.label} against age for {grouping.describe()}, by {method}",
        equation=exhibits.curve_equation(curves, measure),
        parameterisation=f"index = p0 {'-' if measure.falling else '+'} 2 exp(a - b c^t), with "
        "t = ln(1 / age in years)",
        units=input_units(measure, grouping),
        parameters=exhibits.curve_parameters(curves),
        statistics=model.stated | {f"{name}_sd": cell(size) for name, size in deviations},
        counts={"cycles_of_unknown_age": ageless, "families": len(set(known.families.codes))},
        warnings=exhibits.curve_warnings(curves, known, measure, ageless),
        exhibits={"families": exhibits.curve_table(curves, known, measure)},
        charts={} if variant else {"curves": exhibits.curve_chart(curves, known, measure)},
    )


def chances(blend: Blend, batch: Batch, level: Projection) -> list[Projection]:
    trigger = blend.measure.trigger
    return [] if trigger is None else [trigger_chance(level, trigger, trigger)]


MODEL = blend_model(
    "Condition curves by family",
    _measure,
    Structural(fit_curves, forecast, describe, ("prior", "families", "classes")),
    settings=CurveSettings,
    lacks=lacks_index,
    predict=predict,
    variants=variants,
    chances=chances,
)
