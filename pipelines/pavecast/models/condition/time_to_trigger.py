"""`time_to_trigger`: the age at which an index calls for work, by family (the Ontario study)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pavecast.base.contract import FitContext, Model, Outcome
from pavecast.models.backtest import Scorecard
from pavecast.models.condition import trigger_exhibits as exhibits
from pavecast.models.condition.grouping import Grouping, borrowing_warnings, sample_by_family
from pavecast.models.condition.index_surveys import (
    as_arrays,
    index_backtests,
    load_index,
    surveyed_cycles,
)
from pavecast.models.condition.settings import IndexSettings, lacks_index
from pavecast.models.condition.stored import prior_state
from pavecast.models.condition.trigger_forecast import KIND, TriggerModel, forecast, predict
from pavecast.models.condition.trigger_scoring import cautions, score
from pavecast.models.run import attempt
from pavecast.models.surveys import Surveys
from pavecast_contracts.model_file import Fit, Parameter, Quantity
from pavecast_models.condition import time_left
from pavecast_models.condition.crossings import crossings, margin_of
from pavecast_models.condition.drift import LastValueDrift, average_drift
from pavecast_models.condition.families import Families, Family
from pavecast_models.condition.family_lives import TERMS, FamilyLives, fit_family_lives
from pavecast_models.condition.time_left import TimeLeft
from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.prior import GaussianPrior, borrowed_prior

BASELINE = "one Weibull law for the whole network"
SAMPLE = 12_000  # cycles, for the years left after a survey, and for `from_paving`
PARAMETERISATION = "F(age) = 1 - exp(-(age / scale)^shape), with age and scale in years."


class TriggerSettings(IndexSettings):
    """`[networks.NAME.models.time_to_trigger]`."""


Context = FitContext[TriggerSettings]


@dataclass(frozen=True)
class _Trained:
    """`cycles` has the `crossings` of the surveyed cycles of known age, and `is_current`."""

    model: TriggerModel
    cycles: pd.DataFrame
    families: Families
    sampled: np.ndarray
    warnings: list[str]


def _priors(context: Context) -> dict[Family, GaussianPrior]:
    """Each of the prior's families informs the local family of the same name."""
    if context.prior is None:
        return {}
    state = prior_state(context.prior, KIND, context.settings, "index", "trigger", "falling")
    lives, allowance = FamilyLives.from_dict(state["lives"]), context.settings.prior_allowance
    return {
        family: borrowed_prior(TERMS, theta, covariance, allowance, log_terms=TERMS)
        for family, theta, covariance in zip(
            lives.families, lives.theta, lives.covariance, strict=True
        )
    }


def _train(surveys: Surveys, context: Context) -> _Trained:
    settings = context.settings
    used = surveyed_cycles(surveys, settings.index) & surveys.cycles["start_yr"].notna().to_numpy()
    if not used.any():
        raise TooLittleDataError("No surveyed cycle has a known age.")

    grouping = Grouping.choose(surveys.cycles[used], settings)
    data = as_arrays(surveys, grouping, settings.index).take(used)
    if context.prior is None and average_drift(data) * (1 if settings.falls else -1) > 0:
        way = "fall" if settings.falls else "rise"
        raise TooLittleDataError(f"The index does not {way} with age. Check `falling`.")

    margin = margin_of(data.value, settings.level, settings.falls)
    cycles = crossings(data, margin).assign(
        is_current=surveys.cycles["is_current"].to_numpy()[used]
    )
    lives = fit_family_lives(
        cycles, data.families, min_events=settings.min_cycles, priors=_priors(context)
    )
    model, warnings = TriggerModel(settings.stated(), grouping, lives), []

    kept = sample_by_family(data.families.codes, surveys.cycles["draw"].to_numpy()[used], SAMPLE)
    log_scale = lives.theta[data.families.served_by(lives.families), 0]
    try:
        own = TimeLeft.fit(data.take(kept), margin[kept[data.cycle]], cycles[kept], log_scale[kept])
        model = replace(model, time_left=own)
    except FitError as error:
        warnings.append(
            f"Forecasts use a section's age and its survival so far, but not its index. {error}"
        )
    return _Trained(model, cycles, data.families, kept, warnings)


def fit(context: Context) -> Outcome:
    settings = context.settings
    surveys = load_index(context.db, settings)
    trained = _train(surveys, context)

    card = Scorecard()
    for training, test in index_backtests(surveys, context):
        try:
            scored = _train(training, context).model
            drift = LastValueDrift.fit(as_arrays(training, scored.grouping, settings.index))
            own = scored.time_left.theta if scored.time_left else np.empty(0)
            card.fitted(test.split, np.r_[scored.lives.theta.ravel(), own])
            score(scored, drift, test, card)
        except FitError as error:
            card.refuse(test.split, error)
    status, reason = card.judge(BASELINE)

    model, cycles, families = trained.model, trained.cycles, trained.families
    reached, seen_sound = np.isfinite(cycles["upper"]), cycles["entry"].notna()
    counts = {
        "cycles": len(cycles),
        "sites": cycles["site"].nunique(),
        "families": len(np.unique(families.codes)),
        "seen_to_reach_trigger": int((reached & seen_sound).sum()),
        "past_trigger_at_first_survey": int((~seen_sound).sum()),
        "replaced_before_trigger": int((~reached & ~cycles["is_current"]).sum()),
        "cycles_of_unknown_age": surveys.rows["cycle"].nunique() - len(cycles),
    }
    finished = exhibits.finished_times(families, cycles)
    usual = {"usual_margin": model.time_left.usual_margin} if model.time_left else {}
    published = Fit(
        status=status,
        reason=reason,
        description=f"The age at which {settings.quantity.label} first reaches {settings.level:g}, "
        f"for {model.grouping.describe()}: a Weibull law by maximum likelihood, in which each "
        "cycle counts from its first survey, and those still short of the trigger count too."
        + (f" It starts from the model of {context.prior.network}." if context.prior else ""),
        equation=_equation(model),
        parameterisation=f"{PARAMETERISATION} The terms named `left_*` are those of the years left "
        "after a survey: ln(years) = Intercept + terms + exp(Log(scale)) x a normal variate. "
        "There, margin is the distance from the trigger over `usual_margin`, log_margin is "
        "ln(margin + 0.1), and log_age is ln(1 + age).",
        units=settings.input_units | model.grouping.units,
        parameters=exhibits.life_parameters(model.lives) + _time_left_parameters(model.time_left),
        statistics=settings.stated() | usual | card.statistics,
        counts=counts,
        metrics=card.metrics,
        warnings=_warnings(trained, counts) + cautions(card.metrics) + card.warnings,
        predictor=model.predictor(),
        baseline=model.baseline().predictor(),
        exhibits=exhibits.life_tables(model.lives, families, cycles),
        charts={"chances": exhibits.chance_chart(model.lives, families, cycles)}
        | exhibits.paper_charts(finished[()])
        | card.charts(Quantity(label="chance of the trigger")),
    )
    variants = {
        "moments": attempt(lambda: _moments(finished, settings)),
        "from_paving": attempt(lambda: _from_paving(trained, context)),
    }
    return Outcome(published, variants)


def _time_left_parameters(own: TimeLeft | None) -> list[Parameter]:
    if own is None:
        return []
    errors = np.sqrt(np.diag(own.covariance))
    return [
        Parameter(term=f"left_{term}", estimate=estimate, std_error=error)
        for term, estimate, error in zip(time_left.TERMS, own.theta, errors, strict=True)
        if error > 0
    ]


def _equation(model: TriggerModel) -> list[str]:
    law, network = model.lives.law(0), exhibits.lives_of(model.lives, 0)
    median = f"Half reach it by {network['median_yr']:.3g} years. "
    lines = [
        "Chance of the trigger by an age = 1 - exp(-(age / scale)^shape), with a scale and a shape "
        "for each family.",
        f"Over the whole network, {float(law.failure_probability(10)):.0%} reach the trigger by 10 "
        f"years. {median if np.isfinite(network['median_yr']) else ''}{network['note']}".strip(),
    ]
    if model.time_left:
        lines.append(
            "A surveyed section's years left depend on how far its last survey was short of the "
            "trigger, on its age then, and on its family's scale."
        )
    return lines


def _warnings(trained: _Trained, counts: dict[str, int]) -> list[str]:
    notes = {
        "replaced_before_trigger": "were resurfaced before they were seen to reach the trigger. "
        "If those were the ones about to reach it, these lives are too long",
        "past_trigger_at_first_survey": "were past the trigger at their first survey, and are left "
        "out. The variant `from_paving` counts them",
        "cycles_of_unknown_age": "are of unknown age. They are left out, and get no forecast from "
        "this model",
    }
    return [
        *borrowing_warnings(trained.families, trained.model.lives.families),
        *(f"{counts[key]:,} cycles {note}." for key, note in notes.items() if counts[key]),
        *trained.warnings,
    ]


def _moments(finished: dict[Family, np.ndarray], settings: TriggerSettings) -> Fit:
    rows = [exhibits.moments_row(*pair, settings.min_cycles) for pair in finished.items()]
    if rows[0]["note"]:
        raise TooLittleDataError(rows[0]["note"])
    return Fit(
        status="unvalidated",
        reason="For comparison only: it ignores the cycles that have not reached the trigger.",
        description="The study's own fit: a Weibull law with the finished cycles' mean and "
        "standard deviation.",
        parameterisation=PARAMETERISATION,
        parameters=[
            Parameter(family=row["family"], term=term, estimate=row[term])
            for row in rows
            for term in ("scale", "shape")
            if term in row
        ],
        statistics=dict(settings.stated()),
        counts={"cycles": len(finished[()])},
        exhibits=exhibits.moments_tables(rows),
    )


def _from_paving(trained: _Trained, context: Context) -> Fit:
    settings, kept = context.settings, trained.sampled & (trained.cycles["upper"] > 0).to_numpy()
    cycles, families = trained.cycles[kept], trained.families.take(kept)
    cycles = cycles.assign(entry=0.0, lower=cycles["lower"].fillna(0))
    lives = fit_family_lives(
        cycles, families, min_events=settings.min_cycles, priors=_priors(context)
    )
    return Fit(
        status="unvalidated",
        reason="For comparison only: surfaces that were replaced before the records began are "
        "missing from it, and work that never lifted the index counts as a very short life.",
        description="Every cycle counts from its paving, and one that was past the trigger at its "
        "first survey is left-censored.",
        parameterisation=PARAMETERISATION,
        units=settings.input_units | trained.model.grouping.units,
        parameters=exhibits.life_parameters(lives),
        statistics=dict(settings.stated()),
        counts={"cycles": len(cycles)},
        predictor=replace(trained.model, lives=lives, time_left=None).predictor(),
    )


MODEL = Model(
    title="Time to the trigger by family",
    settings=TriggerSettings,
    lacks=lacks_index,
    fit=fit,
    predict=predict,
    forecast=forecast,
)
