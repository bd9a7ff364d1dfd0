"""`iri_increment`: the yearly change in IRI, from recorded work only (Madanat et al. 2005).

It explains and does not forecast: survey noise in the last IRI pulls its curves to the average.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from pavecast.base.contract import FitContext, Model, Outcome, ParametricSettings
from pavecast.base.metrics import fingerprint, judge, mean_metric, rmse_metric
from pavecast.models.roughness import increment_charts, what_if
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
from pavecast.models.roughness.steps import RESPONSE, WORK, load_steps
from pavecast.models.run import attempt
from pavecast.models.surveys import MEASURE, clock_yr, site_sample, too_short_a_record
from pavecast_contracts.model_file import Fit, Metric, Predictor, Split
from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.formula import Formula, complete_rows, formula_variables
from pavecast_models.random_effects import RandomEffectsResult

KIND = "iri_increment"
MIN_STEPS, MIN_SECTIONS = 20, 4
SAMPLE_STEPS = 120_000
MAX_SURVEYS = 3_000_000  # the published fit holds its rows in memory, at about 600 bytes each
FEW_SITES = 20


class IncrementSettings(ParametricSettings):
    formula: Formula | None = Field(
        None,
        description="Terms of the yearly change in IRI; by default those that the data support. "
        "Beside the inputs at the earlier survey they may use gap_yr, surface_age_yr, and the "
        "recorded overlay, surface_treatment and maintenance",
    )


@dataclass(frozen=True)
class Fitted:
    equation: Increment
    regression: RandomEffectsResult
    left_out: dict[str, str]
    average_changes: tuple[float, float]  # without and with a recorded overlay


@dataclass(frozen=True)
class Study:
    """The steps to fit and to score on, and how to fit them."""

    steps: pd.DataFrame
    earlier: pd.DataFrame | None
    later: pd.DataFrame | None
    settings: IncrementSettings
    prior: Increment | None

    def fit(self, steps: pd.DataFrame, method: str) -> Fitted:
        if len(steps) < MIN_STEPS or steps["section"].nunique() < MIN_SECTIONS:
            raise TooLittleDataError(
                f"{len(steps)} steps between IRI surveys on {steps['section'].nunique()} sections "
                f"are too few: {MIN_STEPS} steps on {MIN_SECTIONS} sections are needed."
            )

        sample = _sample(steps)
        formula, left_out = self.settings.formula, dict[str, str]()
        if formula is None:
            candidates = list(self.prior.design.groups) if self.prior else CANDIDATES
            formula, left_out = choose_terms(sample, candidates)

        regression = regress(steps, formula, method)
        if self.prior:
            equation = updated(self.prior, self.settings.prior_allowance, regression, sample)
        else:
            equation = from_regression(regression, sample)

        means = steps.groupby("overlay")[RESPONSE].mean().reindex([False, True])
        without, overlaid = means.fillna(steps[RESPONSE].mean())
        return Fitted(equation, regression, left_out, (without, overlaid))


def fit(context: FitContext[IncrementSettings]) -> Outcome:
    settings, prior = context.settings, _read_prior(context)
    formulas = [*CANDIDATES, *BASES, settings.formula, prior and prior.design.formula]
    variables = {name for formula in formulas if formula for name in formula_variables(formula)}

    def usable(steps: pd.DataFrame) -> pd.DataFrame:
        if settings.formula is None or steps.empty:
            return steps
        return steps[complete_rows(steps, settings.formula)]

    everything = load_steps(context.db, variables, MAX_SURVEYS)
    steps, earlier, later = usable(everything), None, None
    if context.earlier is not None and context.cutoff is not None:
        earlier = _sample(usable(load_steps(context.earlier, variables, SAMPLE_STEPS)))
        later = _sample(steps[steps["end_yr"] > clock_yr(context.cutoff)])

    study = Study(steps, earlier, later, settings, prior)
    default = _publish(study, "gls")
    if incomplete := len(everything) - len(steps):
        default.counts["steps_with_blank_inputs"] = incomplete
        default.warnings.append(f"{incomplete:,} steps with blank inputs were left out.")

    if (surveys := context.db.value(f"SELECT count({MEASURE}) FROM observations")) > MAX_SURVEYS:
        default.warnings.append(
            f"It is fitted to a seeded sample of whole sites, with about {MAX_SURVEYS:,} of the "
            f"{surveys:,} surveys."
        )

    variants = {
        "ols": attempt(lambda: _publish(study, "ols")),
        "replication": attempt(lambda: replicate(_sample(everything))),
    }
    return Outcome(default, variants)


def _read_prior(context: FitContext[IncrementSettings]) -> Increment | None:
    if context.prior is None:
        return None
    predictor = context.prior.fit.predictor
    if predictor is None or predictor.kind != KIND:
        raise FitError("The prior must be the file of a fitted iri_increment model.")
    if context.settings.formula is not None:
        raise FitError("A prior brings its own terms: remove either `formula` or `prior`.")
    return Increment.from_dict(predictor.state)


def _sample(steps: pd.DataFrame) -> pd.DataFrame:
    return steps if len(steps) <= SAMPLE_STEPS else steps[site_sample(steps["draw"], SAMPLE_STEPS)]


def _publish(study: Study, method: str) -> Fit:
    """Score on unseen sites and later years, then fit on all."""
    sample = _sample(study.steps)
    steps = study.steps if method == "gls" else sample
    final = study.fit(steps, method)
    equation, regression = final.equation, final.regression

    statistics, metrics = increment_charts.panel_statistics(regression), []
    charts, warnings = {}, _warnings(final, steps, study.prior is not None)
    held_out = study.steps["held_out"].to_numpy()
    unseen = _sample(study.steps[held_out])
    splits: dict[Split, Any] = {
        "unseen_sites": (_sample(study.steps[~held_out]), unseen),
        "later_years": (study.earlier, study.later),
    }
    for split, (training, scored) in splits.items():
        if training is None or scored.empty:
            continue
        try:
            trained = study.fit(training, method)
        except FitError as error:
            warnings.append(f"Not scored on {split.replace('_', ' ')}: {error}")
            continue

        predicted = trained.equation.change(scored)
        statistics[f"{split}_fit"] = fingerprint(trained.equation.params)
        metrics += _metrics(trained, scored, predicted, split)
        if split == "unseen_sites" and method == "gls":
            charts["observed_predicted"] = observed_against_predicted(
                scored[RESPONSE].to_numpy(),
                predicted,
                "yearly change in IRI",
                "m/km",
                "At held-out sites, knowing only what work was recorded.",
            )

    if method == "gls":
        charts |= increment_charts.rolled_curves(equation, sample)
        charts["changes"] = increment_charts.distribution_of_changes(sample)

    status, reason = judge(
        metrics, unseen["site"].nunique(), "the average change with and without an overlay"
    )
    return Fit(
        status=status,
        reason=reason,
        description="The yearly change in IRI from one survey of a section to the next, by "
        + ("two-step GLS with a random level for each section" if method == "gls" else "pooled OLS")
        + (", starting from another agency's estimates" if study.prior else "")
        + ". Only recorded work is used. It explains past changes; iri_growth makes the forecasts.",
        equation=increment_charts.equation_in_words(equation, sample),
        formula=f"{RESPONSE} ~ {equation.design.formula}",
        parameterisation="Linear, in m/km a year. Standard errors are clustered by site.",
        units={RESPONSE: "m/km/yr", **units_of(equation.design.variables)},
        parameters=parameters_of(equation.design.terms, equation.params, equation.covariance),
        statistics=statistics,
        counts={
            "steps": len(steps),
            "sections": regression.n_groups,
            "sites": regression.n_clusters or 1,
            "steps_with_overlay": int(steps["overlay"].sum()),
            "steps_with_unrecorded_work": int(steps["unrecorded_work"].sum()),
            "steps_in_sample_for_scores_and_variants": len(sample),
        },
        metrics=metrics,
        warnings=warnings,
        predictor=Predictor(kind=KIND, state=equation.to_dict()),
        exhibits={"tests": increment_charts.specification_tests(regression)}
        if method == "gls"
        else {},
        charts=charts,
    )


def _metrics(
    trained: Fitted, steps: pd.DataFrame, predicted: np.ndarray, split: Split
) -> list[Metric]:
    observed, sites = steps[RESPONSE].to_numpy(), steps["site"].to_numpy()
    errors = observed - predicted
    plain = observed - np.array(trained.average_changes)[steps["overlay"].to_numpy(int)]
    lower, upper = trained.equation.interval(steps, predicted)
    inside = (observed >= lower) & (observed <= upper)

    metrics = [
        rmse_metric("rmse", errors, plain, sites, split=split, decisive=split == "unseen_sites"),
        rmse_metric("rmse_against_no_change", errors, observed, sites, split=split),
        mean_metric("bias", -errors, -plain, sites, None, split=split),
        mean_metric("coverage_90", inside, None, sites, None, split=split),
    ]
    idle = ~steps[list(WORK)].any(axis=1).to_numpy()
    if idle.any():
        name = "rmse_without_work"
        metrics.append(rmse_metric(name, errors[idle], plain[idle], sites[idle], split=split))
    return metrics


def _warnings(final: Fitted, steps: pd.DataFrame, has_prior: bool) -> list[str]:
    opening = "Resting mainly on the prior" if has_prior else "Left out"
    warnings = increment_charts.left_out_in_words(final.left_out, opening)
    if (share := steps["unrecorded_work"].mean()) > 0.01:
        warnings.append(
            f"{share:.0%} of steps seem to hold unrecorded work. They stay in, because they are "
            "known only from the fall being predicted, so the curves rise too slowly."
        )
    if (sites := final.regression.n_clusters or 1) < FEW_SITES:
        warnings.append(f"With only {sites} sites the standard errors are likely to be too small.")
    return warnings


def predict(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    """The change over the next `gap_yr` (default 1), and with `years_ahead` the IRI by then."""
    if fit.predictor is None:
        raise FitError(f"This fit cannot predict. {fit.reason}")

    equation = Increment.from_dict(fit.predictor.state)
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
        index, whole = np.arange(len(rows)), years.astype(int)
        before, after = curves[index, whole], curves[index, whole + 1]
        columns["rolled_iri_m_km"] = before + (years - whole) * (after - before)

    columns["extrapolated"] = equation.design.outside(equation.completed(inputs))
    columns["assumed"] = what_if.assumed_inputs(inputs, equation.design.variables)
    return pd.DataFrame(columns, index=rows.index)


MODEL = Model(
    title="Yearly change in roughness",
    settings=IncrementSettings,
    lacks=lambda db, settings: too_short_a_record(db),
    fit=fit,
    predict=predict,
)
