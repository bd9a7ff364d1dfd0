"""Show a fit of `crack_progression`: its parameters, its equation in words, and its curves."""

from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.contract import Description, Training
from pavecast.base.exhibits import series
from pavecast.models.cracking.progression.histories import (
    MEASURE,
    PAST,
    before_treatment,
    with_stages,
)
from pavecast.models.cracking.progression.predictor import Progression
from pavecast.models.surveys import load_surveys
from pavecast_contracts.model_file import Chart, Fit, Parameter, Predictor, Quantity
from pavecast_models.progression.fit import TERMS
from pavecast_models.progression.growth import to_logit

CHART_YEARS = 15
MIN_POINT_SURVEYS = 10
CHARTED_SURVEYS = 40_000


def describe(predictor: Predictor, training: Training[Any], variant: str | None) -> Fit:
    model = Progression.read(predictor)
    surveys = load_surveys(
        training.db,
        ["longitudinal_pct", "after_treatment", "pavement_type"],
        MEASURE,
        CHARTED_SURVEYS,
    )
    surveys = before_treatment(surveys)
    rows = with_stages(surveys.rows, model.thresholds).assign(site=surveys.of_cycle("site"))
    past = rows[rows["stage"] == PAST]

    description = (
        f"Past {model.thresholds.alligator_pct:g}% the extent follows a logistic curve, at a rate "
        "learnt from each cycle's own surveys. A surface with no cracks starts when "
        "`crack_initiation` says."
    )
    if training.prior:
        description += f" It starts from the model of network {training.prior.network}."
    return Description(
        description=description,
        equation=equation(model),
        parameterisation="Rates, noise and the onset's jump are on the logit of the cracked share. "
        "The waits are Weibull, on the log of years. Errors are clustered by site.",
        units={MEASURE: "%", "longitudinal_pct": "%", "years_ahead": "yr"},
        parameters=parameters(model),
        statistics={"longest_followed_yr": model.longest_yr},
        counts={
            "surveys_past_threshold": len(past),
            "cycles_past_threshold": past["cycle"].nunique(),
        },
        warnings=_warnings(bool(predictor.state["initiation"]), past["site"].nunique()),
        charts=growth_chart(model, rows),
    )


def _warnings(has_onset: bool, sites: int) -> list[str]:
    messages = []
    if not has_onset:
        messages.append(
            "crack_initiation has no fit, so the curve gives every surface with no cracks the same "
            "wait, whatever its age and design."
        )
    if sites < 20:
        messages.append(f"With cracking at {sites} sites, the errors are likely to be too small.")
    return messages


def parameters(model: Progression) -> list[Parameter]:
    """On their own scales, with delta-method errors. A term at its limit has none."""
    share, growth = model.alligator_first, np.exp(model.estimates[: len(TERMS)])
    terms = [*TERMS, "onset_jump", "alligator_first_share"]
    values = [*growth, model.onset_jump, share]
    errors = np.sqrt(np.diag(model.covariance)) * [*growth, 1, share * (1 - share)]

    found = [
        Parameter(term=term, estimate=value, std_error=error or None)
        for term, value, error in zip(terms, values, errors, strict=True)
    ]
    for stage, wait in model.waits.items():
        found += [
            Parameter(term=f"wait_{stage}:{term}", estimate=value, std_error=error)
            for term, value, error in wait.summary()[["estimate", "std_error"]].itertuples()
        ]
    return found


def equation(model: Progression) -> list[str]:
    growth, threshold = model.growth, model.thresholds.alligator_pct
    lines = [
        f"Past {threshold:g}%: logit(extent) = level + rate x years + random walk + survey noise",
        f"Each cycle has its own rate, with a median of {growth.median_rate_per_yr:.3g} a year",
    ]
    if threshold < 50:
        typical = -float(to_logit(threshold)) / growth.median_rate_per_yr
        quick, slow = typical * np.exp(np.array([-1.2816, 1.2816]) * growth.log_rate_sd)
        lines.append(
            f"At that rate, {threshold:g}% becomes 50% in {typical:.1f} years; the quickest tenth "
            f"take under {quick:.1f}, and the slowest over {slow:.0f}"
        )
    return [
        *lines,
        f"{model.alligator_first:.0%} of surfaces show alligator cracking when they first count as "
        "cracked; on the others it follows longitudinal cracking",
    ]


def growth_chart(model: Progression, surveys: pd.DataFrame) -> dict[str, Chart]:
    """`surveys` has its stages."""
    past = surveys[surveys["stage"] == PAST]
    if past.empty:
        return {}

    first = past.drop_duplicates("cycle")
    since = np.rint(past["time_yr"] - past.groupby("cycle")["time_yr"].transform("first"))
    observed = past.groupby(since)[MEASURE].agg(["mean", "size"]).loc[:CHART_YEARS]
    observed = observed[observed["size"] >= MIN_POINT_SURVEYS]

    years = np.arange(CHART_YEARS + 1.0)
    starts = np.quantile(first[MEASURE], (np.arange(50) + 0.5) / 50)
    typical = pd.DataFrame(
        {"cycle": range(51), "time_yr": 0.0, MEASURE: [*starts, np.median(starts)]}
    ).assign(longitudinal_pct=0.0)
    outlook = model.outlook(typical, np.tile(years, (len(typical), 1)))

    band = {"lower": outlook.lower[-1], "upper": outlook.upper[-1]}
    chart = Chart(
        title="The structural candidate: how cracking spreads",
        caption="The band holds 90% of surveys of a surface that starts from the median extent. "
        "The worst roads are resurfaced first, so the observed average falls behind the fitted.",
        x=Quantity(label="Time since the first survey past the threshold", unit="yr"),
        y=Quantity(label="Alligator cracking", unit="%"),
        series=[
            series("From the median extent", years, outlook.mean[-1], "line", **band),
            series("All cycles: fitted", years, outlook.mean[:-1].mean(axis=0), "dashed"),
            series("All cycles: observed", observed.index, observed["mean"], "points"),
        ],
    )
    return {"growth": chart}
