"""`iri_increment`: the yearly change in IRI, from recorded work only (Madanat et al. 2005).

It forecasts only where `iri_growth` cannot: survey noise pulls its curves to the average.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtr

from pavecast.base.contract import Description, Level, Model, ParametricSettings, Training
from pavecast.base.projection import Batch, Projection, interpolated
from pavecast.base.warehouse import Warehouse
from pavecast.models import what_if
from pavecast.models.formulas import unknown_column
from pavecast.models.roughness import increment_charts
from pavecast.models.roughness.charts import observed_against_predicted, parameters_of, units_of
from pavecast.models.roughness.increment_equation import (
    CANDIDATES,
    Increment,
    choose_terms,
    from_regression,
    regress,
    updated,
)
from pavecast.models.roughness.increment_replication import BASES, replicate
from pavecast.models.roughness.steps import (
    LONGEST_GAP_YR,
    RESPONSE,
    WORK,
    last_surveys,
    load_steps,
    too_few_steps,
)
from pavecast.models.surveys import MEASURE, too_short_a_record
from pavecast_contracts.model_file import Fit, Predictor
from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.formula import Formula, complete_rows, formula_variables
from pavecast_models.normal import Z_90

KIND = "iri_increment"
SAMPLE_SURVEYS = 150_000  # for the variants and the charts
MAX_SURVEYS = 3_000_000  # the published fit holds its rows in memory, at about 600 bytes each
FEW_SITES = 20


class IncrementSettings(ParametricSettings):
    formula: Formula | None = Field(
        None,
        description="Terms of the yearly change in IRI; by default those that the data support. "
        "Beside the inputs at the earlier survey they may use gap_yr, surface_age_yr, and the "
        "recorded overlay, surface_treatment and maintenance",
    )


def lacks(db: Warehouse, settings: IncrementSettings) -> str | None:
    if settings.prior and settings.formula:
        return "A prior brings its own terms: remove either `formula` or `prior`."
    tables, generated = ("cycle_features", "observations"), ("gap_yr", "surface_age_yr", *WORK)
    return (
        too_short_a_record(db)
        or unknown_column(db, [settings.formula], tables, generated)
        or too_few_steps(db)
    )


def _read_prior(training: Training[IncrementSettings]) -> Increment | None:
    if training.prior is None:
        return None
    predictor = training.prior.fit.predictor
    if predictor is None or predictor.kind != KIND:
        raise FitError("The prior must be the file of a fitted iri_increment model.")
    return Increment.from_dict(predictor.state)


def fit(training: Training[IncrementSettings], method: str = "gls") -> Predictor:
    """The state holds the equation, and as its `account` what only the regression can tell."""
    formula, prior = training.settings.formula, _read_prior(training)
    candidates = list(prior.design.groups) if prior else CANDIDATES
    limit = MAX_SURVEYS if method == "gls" else SAMPLE_SURVEYS
    everything = load_steps(training.db, formula_variables(formula or "+".join(candidates)), limit)
    steps = everything[complete_rows(everything, formula)] if formula else everything
    if steps.empty:
        raise TooLittleDataError("No step between IRI surveys has all of the formula's inputs.")

    sample, left_out = steps[steps["draw"] <= _last_draw(steps)], dict[str, str]()
    if formula is None:
        formula, left_out = choose_terms(sample, candidates)
    regression = regress(steps, formula, method)
    if prior:
        equation = updated(prior, training.settings.prior_allowance, regression, sample)
    else:
        equation = from_regression(regression, sample)

    counts = {
        "steps": len(steps),
        "sections": regression.n_groups,
        "sites": regression.n_clusters or 1,
        "steps_with_overlay": int(steps["overlay"].sum()),
        "steps_with_unrecorded_work": int(steps["unrecorded_work"].sum()),
        "steps_with_blank_inputs": len(everything) - len(steps),
    }
    opening = "Resting mainly on the prior" if prior else "Left out"
    tests = {"tests": increment_charts.specification_tests(regression)}
    account = Description(
        statistics=increment_charts.panel_statistics(regression),
        counts=counts,
        warnings=increment_charts.left_out_in_words(left_out, opening) + _warnings(counts),
        exhibits=tests if method == "gls" else {},
    )
    state = equation.to_dict() | {"account": account.model_dump(exclude_defaults=True)}
    return Predictor(kind=KIND, state=state)


def _last_draw(steps: pd.DataFrame) -> float:
    return float(steps["draw"].quantile(min(SAMPLE_SURVEYS / len(steps), 1)))


def _warnings(counts: dict[str, int]) -> list[str]:
    warnings = []
    if (share := counts["steps_with_unrecorded_work"] / counts["steps"]) > 0.01:
        warnings.append(
            f"{share:.0%} of steps seem to hold unrecorded work. They stay in, because they are "
            "known only from the fall being predicted, so the curves rise too slowly."
        )
    if (sites := counts["sites"]) < FEW_SITES:
        warnings.append(f"With only {sites} sites the standard errors are likely to be too small.")
    if incomplete := counts["steps_with_blank_inputs"]:
        warnings.append(f"{incomplete:,} steps with blank inputs were left out.")
    return warnings


def describe(
    predictor: Predictor, training: Training[IncrementSettings], variant: str | None
) -> Fit:
    equation, account = Increment.from_dict(predictor.state), predictor.state["account"]
    design = equation.design
    sample = design.with_blanks(load_steps(training.db, design.variables, SAMPLE_SURVEYS))
    sample = sample[design.complete(sample)]

    charts, sampled = {}, ""
    if not variant:
        changes = sample[RESPONSE].to_numpy(), equation.change(sample)
        caption = "On the steps that were fitted, knowing only what work was recorded."
        charts = increment_charts.rolled_curves(equation, sample) | {
            "fitted": observed_against_predicted(*changes, "yearly change in IRI", "m/km", caption),
            "changes": increment_charts.distribution_of_changes(sample),
        }
        if training.db.value(f"SELECT count({MEASURE}) FROM observations") > MAX_SURVEYS:
            sampled = (
                f" It is fitted to a seeded sample of sites, of about {MAX_SURVEYS:,} surveys."
            )

    return Description(
        description="The yearly change in IRI from one survey of a section to the next, by "
        + ("pooled OLS" if variant else "two-step GLS with a random level for each section")
        + (", starting from another agency's estimates" if training.prior else "")
        + f". Only recorded work is used. It forecasts only where iri_growth cannot.{sampled}",
        equation=increment_charts.equation_in_words(equation, sample),
        formula=f"{RESPONSE} ~ {design.formula}",
        parameterisation="Linear, in m/km a year. Standard errors are clustered by site.",
        units={RESPONSE: "m/km/yr", **units_of(design.variables)},
        parameters=parameters_of(design.terms, equation.params, equation.covariance),
        charts=charts,
        **account,
    )


def comparisons(
    predictor: Predictor, training: Training[IncrementSettings]
) -> dict[str, Callable[[], Fit]]:
    variables = [*formula_variables("+".join(CANDIDATES)), *BASES]
    return {"replication": lambda: replicate(load_steps(training.db, variables, SAMPLE_SURVEYS))}


def forecast(predictor: Predictor, batch: Batch) -> list[Projection]:
    """Each surveyed cycle, rolled on from its last survey. The steps' errors add up as a walk."""
    equation = Increment.from_dict(predictor.state)
    last = equation.design.with_blanks(last_surveys(batch, equation.design.variables))
    last = last[equation.design.complete(last)]
    if last.empty:
        return []

    rows = last["row"].to_numpy()
    years = np.maximum(batch.time_yr[rows] - last["time_yr"].to_numpy()[:, None], 0)
    curves = np.maximum.accumulate(equation.roll_forward(last, int(years.max()) + 1), axis=1)
    mean = np.clip(interpolated(curves, np.arange(len(rows))[:, None], years), *what_if.IRI_LIMITS)
    fall, rise = np.maximum(equation.residual_quantiles * [-1, 1], 1e-9)
    steps = np.sqrt(np.maximum(years, 1))

    def chance_above(value: float) -> np.ndarray:
        return ndtr(Z_90 * (mean - value) / (steps * np.where(value > mean, rise, fall)))

    lower, upper = np.clip([mean - fall * steps, mean + rise * steps], *what_if.IRI_LIMITS)
    beyond = equation.design.outside(last)[:, None] | (years > LONGEST_GAP_YR)
    return [Projection(MEASURE, rows, mean, lower, upper, beyond, chance_above=chance_above)]


def predict(predictor: Predictor, rows: pd.DataFrame) -> pd.DataFrame:
    """The change over the next `gap_yr` (default 1), and with `years_ahead` the IRI by then."""
    equation = Increment.from_dict(predictor.state)
    gap = what_if.numbers(rows, "gap_yr", (0.01, what_if.LONGEST_YR))
    inputs = rows.assign(
        gap_yr=np.where(np.isnan(gap), 1.0, gap),
        iri_m_km=what_if.numbers(rows, MEASURE, what_if.IRI_LIMITS, required=True),
        **{kind: False for kind in WORK if kind not in rows},
    )
    if "surface_age_yr" not in rows and "age_yr" in rows:
        inputs["surface_age_yr"] = rows["age_yr"]

    change = equation.change(inputs)
    lower, upper = equation.interval(inputs, change)
    columns = {RESPONSE: change, "lower_m_km_yr": lower, "upper_m_km_yr": upper}
    if "years_ahead" in rows:
        years = what_if.numbers(rows, "years_ahead", (0, what_if.LONGEST_YR), required=True)
        curves = equation.roll_forward(inputs, int(years.max(initial=0)) + 1)
        columns["rolled_iri_m_km"] = interpolated(curves, np.arange(len(rows)), years)

    columns["extrapolated"] = equation.design.outside(equation.design.with_blanks(inputs))
    columns["assumed"] = what_if.assumed_inputs(inputs, equation.design.variables)
    return pd.DataFrame(columns, index=rows.index)


MODEL = Model(
    title="Yearly change in roughness",
    settings=IncrementSettings,
    lacks=lacks,
    target=lambda training: Level(MEASURE),
    fit=fit,
    forecast=forecast,
    describe=describe,
    predict=predict,
    variants=lambda predictor, training: {"ols": partial(fit, training, "ols")},
    comparisons=comparisons,
)
