"""`crack_progression`: the extent of alligator cracking, joined to `crack_initiation`."""

from __future__ import annotations

import numpy as np

from pavecast.base.contract import FitContext, Model, Outcome, ParametricSettings
from pavecast.base.warehouse import Warehouse
from pavecast.models.backtest import Scorecard, backtests
from pavecast.models.cracking.progression import drift, wording
from pavecast.models.cracking.progression.drift import Drift
from pavecast.models.cracking.progression.estimation import Prior, estimate
from pavecast.models.cracking.progression.forecast import forecast, predict
from pavecast.models.cracking.progression.histories import (
    CLEAN,
    MEASURE,
    PAST,
    SAMPLE_SECTIONS,
    Thresholds,
    read_surveys,
    with_stages,
)
from pavecast.models.cracking.progression.initiation import forecasting_part
from pavecast.models.cracking.progression.predictor import KIND, Progression
from pavecast.models.cracking.progression.scoring import score
from pavecast.models.surveys import Surveys
from pavecast_contracts.model_file import Fit
from pavecast_models.errors import FitError

INITIATION = "crack_initiation"

# The variants of that model which have seen no more than each scored fit may.
SCORED_INITIATION = {"unseen_sites": "training_sites", "later_years": "earlier_years"}

Context = FitContext[ParametricSettings]


def lacks(db: Warehouse, settings: ParametricSettings) -> str | None:
    if not db.value(f"SELECT count({MEASURE}) FROM observations"):
        return f"No survey has {MEASURE}."
    return None


def fit(context: Context) -> Outcome:
    rules = context.rules
    thresholds = Thresholds(rules.alligator_threshold_pct, rules.longitudinal_threshold_pct)
    prior, surveys = _read_prior(context, thresholds), read_surveys(context.db)
    model = estimate(surveys, thresholds, prior)
    card = _scorecard(context, surveys, thresholds, prior)

    initiation = forecasting_part(context.needed.get(INITIATION))
    predictor = model.stored()
    predictor.state["initiation"] = initiation.model_dump(mode="json") if initiation else None

    rows = with_stages(surveys.rows, thresholds).assign(site=surveys.of_cycle("site"))
    past = rows[rows["stage"] == PAST]
    status, reason = card.judge(drift.NAME)
    fitted = Fit(
        status=status,
        reason=reason,
        description=_description(context, thresholds),
        equation=wording.equation(model),
        parameterisation="Rates, noise and the onset's jump are on the logit of the cracked share. "
        "The waits are Weibull, on the log of years. Errors are clustered by site.",
        units={MEASURE: "%", "longitudinal_pct": "%", "years_ahead": "yr"},
        parameters=wording.parameters(model),
        statistics={"longest_followed_yr": model.longest_yr, **card.statistics},
        counts={
            "surveys": len(rows),
            "cycles": rows["cycle"].nunique(),
            "sites": rows["site"].nunique(),
            "surveys_past_threshold": len(past),
            "cycles_past_threshold": past["cycle"].nunique(),
        },
        metrics=card.metrics,
        warnings=_warnings(model, initiation, past["site"].nunique()) + card.warnings,
        predictor=predictor,
        baseline=Drift.fitted(surveys.rows, thresholds).stored(),
        charts=wording.growth_chart(model, rows) | card.charts(wording.EXTENT),
    )
    return Outcome(fitted)


def _read_prior(context: Context, thresholds: Thresholds) -> Prior | None:
    if context.prior is None:
        return None

    predictor = context.prior.fit.predictor
    if predictor is None or predictor.kind != KIND:
        raise FitError("The prior must be the file of a fitted crack_progression model.")
    model = Progression.read(predictor)
    if model.thresholds != thresholds:
        raise FitError(
            f"The prior's thresholds are {model.thresholds.alligator_pct:g}% alligator and "
            f"{model.thresholds.longitudinal_pct:g}% longitudinal cracking. Use them in `rules`."
        )
    return Prior(model, context.settings.prior_allowance)


def _scorecard(
    context: Context, surveys: Surveys, thresholds: Thresholds, prior: Prior | None
) -> Scorecard:
    card, needed = Scorecard(), context.needed.get(INITIATION)
    for seen, test in backtests(surveys, context, read_surveys):
        try:
            model = estimate(seen, thresholds, prior)
        except FitError as error:
            card.refuse(test.split, error)
            continue

        waits = [wait.estimates.values for wait in model.waits.values()]
        card.fitted(test.split, np.concatenate([model.estimates, *waits]))
        initiation = forecasting_part(needed, SCORED_INITIATION[test.split])
        score(card, test, model, Drift.fitted(seen.rows, thresholds), initiation)
    return card


def _description(context: Context, thresholds: Thresholds) -> str:
    sentences = [
        f"The extent of alligator cracking. Past {thresholds.alligator_pct:g}% it follows a "
        "logistic curve, at a rate learnt from each cycle's own surveys. A surface with no cracks "
        "starts when `crack_initiation` says; one with a few, after a wait that depends on them."
    ]
    if context.prior:
        sentences.append(f"It starts from the model of network {context.prior.network}.")
    if context.db.count("sections") > SAMPLE_SECTIONS:
        sentences.append(f"It is fitted on a seeded sample of about {SAMPLE_SECTIONS:,} sections.")
    return " ".join(sentences)


def _warnings(model: Progression, initiation: Fit | None, sites: int) -> list[str]:
    messages = []
    if initiation is None and CLEAN in model.waits:
        messages.append(
            "crack_initiation has no fit, so every surface with no cracks gets the same wait, "
            "whatever its age and design."
        )
    elif initiation is None:
        messages.append(
            "crack_initiation has no fit, and too few surfaces were seen to start cracking, so "
            "those with no cracks get no forecast from this model."
        )
    if sites < 20:
        messages.append(f"With cracking at {sites} sites, the errors are likely to be too small.")
    return messages


MODEL = Model(
    title="Spread of alligator cracking",
    settings=ParametricSettings,
    lacks=lacks,
    fit=fit,
    predict=predict,
    forecast=forecast,
    needs=(INITIATION,),
)
