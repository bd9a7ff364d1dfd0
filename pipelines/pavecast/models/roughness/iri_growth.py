"""`iri_growth`: each cycle's IRI in the years ahead, given its own surveys."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pavecast.models.backtest import Backtest, Scorecard, backtests, forecast_metrics
from pavecast.base.contract import FitContext, Model, Outcome, ParametricSettings
from pavecast.models.roughness import growth_report
from pavecast.models.roughness.charts import IRI, units_of
from pavecast.models.roughness.growth_forecast import KIND, Forecaster, forecast, predict
from pavecast.models.roughness.growth_study import Plan, backtest_forecasts, numbers_in, observed
from pavecast.models.surveys import MEASURE, too_short_a_record
from pavecast.models.run import attempt
from pavecast.base.metrics import rmse_metric
from pavecast_contracts.model_file import Fit
from pavecast_models.errors import FitError
from pavecast_models.formula import Formula
from pavecast_models.growth.candidates import POOLED, Training
from pavecast_models.growth.choice import PLAINEST, Choice

BASELINE = "the last value plus the average drift"
FEW_SITES = 20


class GrowthSettings(ParametricSettings):
    form: Literal["auto", "straight", "wandering", "heavy_tails", "equation", "survey_years"] = (
        Field(
            "auto",
            description="Which growth model to use; `auto` chooses on unseen sites and later "
            "years inside the training data",
        )
    )
    formula: Formula | None = Field(
        None,
        description="Terms of the log of the yearly rise in IRI; by default those that the data "
        "support. Beside the inputs at the last survey they may use concrete, tracked_level, "
        "tracked_slope, volatility and watched_yr",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.formula and self.form not in ("auto", "equation", "survey_years"):
            raise ValueError(f"form {self.form!r} has no terms: remove `formula` or `form`")
        if self.prior and (self.formula or self.form != "auto"):
            raise ValueError("a prior brings its own form and terms: remove `formula` and `form`")
        return self


@dataclass(frozen=True)
class Trial:
    """A split's training surveys, the model chosen on them, and the forecasts to score."""

    training: Training
    choice: Choice
    test: Backtest


def fit(context: FitContext[GrowthSettings]) -> Outcome:
    plan = _plan(context)
    surveys = plan.load(context.db)
    training = plan.training(surveys)
    training.require(0)

    trials = [
        Trial(plan.training(seen), plan.choose(seen), test)
        for seen, test in backtests(surveys, context, plan.load)
    ]
    default = _publish(plan, training, trials)
    total = context.db.value(f"SELECT count({MEASURE}) FROM observations")
    if total > len(surveys.rows):
        default.counts["surveys_in_network"] = total
        sampled = f"{default.description} The surveys are a seeded sample of whole sites."
        default = default.model_copy(update={"description": sampled})

    def straight_lines() -> Fit:
        plain = [replace(trial, choice=Choice(PLAINEST, {})) for trial in trials]
        lines = _publish(replace(plan, prior=None), training, plain)
        return lines.model_copy(update={"charts": {}})

    return Outcome(default, {"reml": attempt(straight_lines)})


def _plan(context: FitContext[GrowthSettings]) -> Plan:
    settings, prior = context.settings, context.prior
    if prior and (prior.fit.predictor is None or prior.fit.predictor.kind != KIND):
        raise FitError("The prior must be the file of a fitted iri_growth model.")
    return Plan(
        formula=settings.formula,
        candidate=None if settings.form == "auto" else settings.form,
        prior=Forecaster.from_fit(prior.fit) if prior else None,
        allowance=settings.prior_allowance,
        seed=context.validation.seed,
    )


def _publish(plan: Plan, training: Training, trials: list[Trial]) -> Fit:
    """Fit the model that the training sites chose to all surveys, and score it on each split."""
    choice = trials[0].choice
    final = plan.fit(training, choice.candidate)
    card = Scorecard()
    for trial in trials:
        _score(plan, trial, card)

    status, reason = card.judge(BASELINE)
    model, histories = final.model, training.histories
    return Fit(
        status=status,
        reason=reason,
        description=f"IRI in the years ahead without further work, from {len(histories):,} surveys "
        f"of {len(histories.starts):,} cycles. {growth_report.FORMS[choice.candidate]}"
        + " It starts from another agency's model."
        * bool(plan.prior),
        equation=growth_report.equation_in_words(model),
        formula=model.equation.design.formula if model.equation else f"log({MEASURE}) ~ age_yr",
        parameterisation="Under a surface's family: the mean and spread of ln IRI, in years. Under "
        "`growth`: terms of the log of the first year's rise in m/km. Errors cluster by site.",
        units=units_of([MEASURE, "age_yr", "years_ahead", *final.variables]),
        parameters=growth_report.parameters(model),
        statistics={
            "form": choice.candidate,
            "longest_horizon_yr": round(model.horizon_yr, 2),
            "average_drift_m_km_yr": final.drift.yearly_rise,
            **card.statistics,
        },
        counts={
            "surveys": len(histories),
            "cycles": len(histories.starts),
            "cycles_of_unknown_age": int(np.isnan(histories.age_yr[histories.starts]).sum()),
            "sites": len(np.unique(histories.sites)),
        },
        metrics=card.metrics,
        warnings=card.warnings + _warnings(final, training),
        exhibits=growth_report.exhibits(model, choice),
        charts=growth_report.charts(final, training, card.metrics) | card.charts(IRI),
        **final.predictors(),
    )


def _score(plan: Plan, trial: Trial, card: Scorecard) -> None:
    test = trial.test
    try:
        trained = plan.fit(trial.training, trial.choice.candidate)
    except FitError as error:
        card.refuse(test.split, error)
        return

    card.fitted(test.split, numbers_in(trained.model.to_dict()))
    card.statistics[f"{test.split}_form"] = trained.candidate
    if not len(test.ahead):
        return

    ours, baseline = backtest_forecasts(trained, test)
    found, last = observed(test), test.origin[MEASURE].to_numpy(float)
    metrics = forecast_metrics(test, found, ours, baseline, decisive=test.split == "unseen_sites")
    name = "rmse_against_last_value"
    metrics.append(rmse_metric(name, ours.mean - found, last - found, test.sites, split=test.split))
    card.add(test.split, metrics, test.sites, ours.mean, found)


def _warnings(final: Forecaster, training: Training) -> list[str]:
    warnings = []
    if final.model.equation:
        warnings.append(
            "It learns from surfaces that were left in place. Those that worsen fastest are "
            "resurfaced first, so forecasts many years ahead may be on the smooth side."
        )
    if POOLED in final.model.tracker.families and len(final.surfaces) > 1:
        warnings.append("Asphalt and concrete are pooled, as one of them has too few cycles.")
    if not final.saw_new_surfaces:
        warnings.append("No cycle's age is known, so time runs from each cycle's first survey.")
    if (sites := len(np.unique(training.histories.sites))) < FEW_SITES:
        warnings.append(f"With only {sites} sites the standard errors are likely to be too small.")
    return warnings


MODEL = Model(
    title="Growth of roughness",
    settings=GrowthSettings,
    lacks=lambda db, settings: too_short_a_record(db),
    fit=fit,
    predict=predict,
    forecast=forecast,
)
