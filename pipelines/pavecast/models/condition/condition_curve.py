"""`condition_curve`: a condition index against age, for each family (the Ontario study)."""

from dataclasses import replace

import numpy as np

from pavecast.base.contract import FitContext, Model, Outcome
from pavecast.base.metrics import rmse_metric
from pavecast.models.backtest import Backtest, Scorecard, forecast_metrics
from pavecast.models.condition.curve_exhibits import (
    curve_chart,
    curve_parameters,
    curve_table,
    life_of,
)
from pavecast.models.condition.curve_forecast import KIND, CurveModel, forecast, predict
from pavecast.models.condition.grouping import (
    Grouping,
    borrowing_warnings,
    sample_by_family,
)
from pavecast.models.condition.index_surveys import (
    as_arrays,
    index_backtests,
    load_index,
    surveyed_cycles,
)
from pavecast.models.condition.settings import IndexSettings, lacks_index
from pavecast.models.condition.stored import prior_state
from pavecast.models.run import attempt
from pavecast.models.surveys import Surveys
from pavecast_contracts.model_file import Fit
from pavecast_contracts.tables import MEASURES, SURVEYS
from pavecast_models.condition.curve_fitting import Priors, fit_family_curves, refit_on_all
from pavecast_models.condition.drift import LastValueDrift
from pavecast_models.condition.families import family_name
from pavecast_models.condition.family_curves import FamilyCurves
from pavecast_models.condition.least_squares import TERMS, as_curve
from pavecast_models.condition.scatter import VARIANCES
from pavecast_models.condition.surveys import IndexSurveys
from pavecast_models.errors import FitError
from pavecast_models.prior import borrowed_prior

BASELINE = "the last value plus the average drift"
SAMPLE = 3000  # cycles, for the variances and the variant
PARAMETERISATION = "index = p0 {sign} 2 exp(a - b c^t), with t = ln(1 / age in years)"


class CurveSettings(IndexSettings):
    """`[networks.NAME.models.condition_curve]`."""


Context = FitContext[CurveSettings]


def _priors(context: Context) -> Priors:
    """Each of the prior's families informs the local family of the same name."""
    if context.prior is None:
        return {}
    state = prior_state(context.prior, KIND, context.settings, "index", "falling")
    allowance = context.settings.prior_allowance
    return {
        family: borrowed_prior(TERMS, curve.theta, curve.covariance, allowance, log_terms=TERMS[1:])
        for family, curve in FamilyCurves.from_dict(state["model"]).curves.items()
    }


def _limits(values: np.ndarray, settings: IndexSettings) -> tuple[float | None, float | None]:
    """An agency's own index is taken not to go below 0, nor to wear beyond its best survey."""
    if settings.index in MEASURES and (declared := SURVEYS[settings.index].limits):
        return declared
    return (0.0 if values.min() >= 0 else None, float(values.max()) if settings.falls else None)


def _train(surveys: Surveys, context: Context) -> tuple[CurveModel, IndexSurveys, IndexSurveys]:
    """The model, all the surveys as arrays, and the capped sample from which it started."""
    settings = context.settings
    surveyed = surveyed_cycles(surveys, settings.index)
    grouping = Grouping.choose(surveys.cycles[surveyed], settings)
    data = as_arrays(surveys, grouping, settings.index).take(surveyed)
    draws, sampled = surveys.cycles["draw"].to_numpy()[surveyed], np.zeros_like(data.aged)
    for part in (data.aged, ~data.aged):
        sampled[part] = sample_by_family(data.families.codes[part], draws[part], SAMPLE)
    sample = data.take(sampled)

    least, priors = settings.min_cycles, _priors(context)
    curves = fit_family_curves(sample, falling=settings.falls, min_cycles=least, priors=priors)
    if not sampled.all():
        curves = refit_on_all(curves, data, min_cycles=least, priors=priors)

    watch = float((data.last(data.time) - data.first_time).max())
    limits = _limits(data.value, settings)
    return CurveModel(grouping, curves, LastValueDrift.fit(data), limits, watch), data, sample


def _score(training: Surveys, test: Backtest, context: Context, card: Scorecard) -> None:
    index = context.settings.index
    try:
        model, data, _ = _train(training, context)
    except FitError as error:
        card.refuse(test.split, error)
        return
    card.fitted(test.split, model.curves.thetas)
    if test.ahead.empty:
        return

    known, observed = (
        as_arrays(test.known, model.grouping, index),
        test.ahead[index].to_numpy(float),
    )
    time = known.last(known.time)[test.cycle] + test.gained("time_yr")
    ours, theirs = (
        model.interval(*source.forecast(known, test.cycle, time))
        for source in (model.curves, model.baseline)
    )
    metrics = forecast_metrics(test, observed, ours, theirs, decisive=test.split == "unseen_sites")

    # The curve alone, as for a new surface, against one straight line in age.
    if (aged := known.aged[test.cycle]).any():
        blind = known.where(np.zeros(len(known.cycle), dtype=bool))
        curve = model.interval(*model.curves.forecast(blind, test.cycle[aged], time[aged])).mean
        dated = data.aged[data.cycle]
        line = np.polyval(np.polyfit(data.time[dated], data.value[dated], 1), time[aged])
        misses = curve - observed[aged], line - observed[aged]
        metrics.append(rmse_metric("rmse_no_history", *misses, test.sites[aged], split=test.split))
    card.add(test.split, metrics, test.sites, ours.mean, observed)


def fit(context: Context) -> Outcome:
    settings = context.settings
    surveys = load_index(context.db, settings)
    model, data, sample = _train(surveys, context)

    card = Scorecard()
    for training, test in index_backtests(surveys, context):
        _score(training, test, context, card)
    status, reason = card.judge(BASELINE)

    known = data.take(data.aged)
    counts = {
        "cycles": len(known.aged),
        "surveys": len(known.cycle),
        "sites": len(np.unique(known.sites)),
        "cycles_of_unknown_age": int((~data.aged).sum()),
        "cycles_in_sample": len(sample.aged),
        "families": len(np.unique(known.families.codes)),
    }
    deviations = {
        f"{name}_sd": float(np.sqrt(variance))
        for name, variance in zip(VARIANCES, model.curves.variances, strict=True)
    }
    published = _described(model, known, settings).model_copy(
        update={
            "status": status,
            "reason": reason,
            "description": f"{settings.quantity.label} against age for {model.grouping.describe()}"
            ", by nonlinear least squares, weighted for the likeness of one cycle's surveys."
            + (f" It starts from the model of {context.prior.network}." if context.prior else ""),
            "statistics": settings.stated() | deviations | card.statistics,
            "counts": counts,
            "metrics": card.metrics,
            "warnings": _warnings(model, known, counts, settings) + card.warnings,
            "charts": {"curves": curve_chart(model.curves, known, settings)}
            | card.charts(settings.quantity),
        }
    )
    ordinary = attempt(lambda: _ordinary(model, sample, settings))
    return Outcome(published, {"ordinary_least_squares": ordinary})


def _ordinary(model: CurveModel, sample: IndexSurveys, settings: CurveSettings) -> Fit:
    curves = fit_family_curves(
        sample, falling=settings.falls, min_cycles=settings.min_cycles, ordinary=True
    )
    return _described(replace(model, curves=curves), sample.take(sample.aged), settings)


def _described(model: CurveModel, known: IndexSurveys, settings: CurveSettings) -> Fit:
    """What the two fits share, in the words of the ordinary one."""
    name, sign = settings.quantity.label, "-" if settings.falls else "+"
    network = as_curve(model.curves.curves[()].theta, settings.falls)
    age, note = life_of(model.curves, (), settings.level)
    reaches = f"It reaches {settings.level:g} at {age:.3g} years. " if age else ""
    return Fit(
        status="unvalidated",
        reason="For comparison only: it is too flat where the worst roads are resurfaced first.",
        description="The study's own fit: ordinary nonlinear least squares on all the surveys.",
        equation=[
            f"{name} = P0 {sign} 2 exp(a - b c^t), where t = ln(1 / age), with P0, a, b and c for "
            "each family.",
            f"The whole network's curve starts at {network.p0:.3g}, and is at "
            f"{network.value(10):.3g} after 10 years. {reaches}{note}".strip(),
            "A section's forecast starts from its own surveys, and follows its family's curve at "
            "the pace that they show.",
        ],
        parameterisation=PARAMETERISATION.format(sign=sign),
        units=settings.input_units | model.grouping.units,
        parameters=curve_parameters(model.curves),
        statistics=dict(settings.stated()),
        counts={"cycles": len(known.aged), "surveys": len(known.cycle)},
        exhibits={"families": curve_table(model.curves, known, settings)},
        **model.predictors(settings.stated()),
    )


def _warnings(
    model: CurveModel, known: IndexSurveys, counts: dict[str, int], settings: CurveSettings
) -> list[str]:
    curves = model.curves
    warnings = borrowing_warnings(known.families, curves.curves)
    endless = [
        family_name(family)
        for family in curves.curves
        if life_of(curves, family, settings.level)[0] is None
    ]
    if endless:
        more = f"; and {len(endless) - 3} more" if len(endless) > 3 else ""
        warnings.append(
            f"No age at the trigger is given where the curve never reaches {settings.level:g}, or "
            f"takes over a century to: {'; '.join(endless[:3])}{more}."
        )
    if counts["cycles_of_unknown_age"]:
        warnings.append(
            f"{counts['cycles_of_unknown_age']:,} cycles of unknown age have no place on a curve. "
            f"They are forecast along a straight line, of {curves.line.drifts[()]:.3g} a year on "
            "average, at the pace that their own surveys show."
        )
    return warnings


MODEL = Model(
    title="Condition curves by family",
    settings=CurveSettings,
    lacks=lacks_index,
    fit=fit,
    predict=predict,
    forecast=forecast,
)
