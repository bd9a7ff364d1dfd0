"""Say what a Cox fit is, and what to beware of, in a pavement engineer's terms."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pavecast.base.exhibits import table
from pavecast.base.rules import Rules
from pavecast.models.cracking.cox.predictor import CoxPredictor
from pavecast.models.cracking.cox.settings import CoxSettings
from pavecast.models.cracking.cox.specification import Specification
from pavecast.models.cracking.first_stages import EXCLUSION_NOTE, uncorrected_choices
from pavecast_contracts.model_file import Exhibit, Fit
from pavecast_models.formula import Design
from pavecast_models.formula.syntax import factor_variables

CORRECTIONS = {
    "control_function": "Control function",
    "substitution": "Substitution",
    "uncorrected": "Uncorrected",
}
_CORRECTED = {
    "control_function": "The design is instrumented by a control function: the first stages' "
    "residuals stand in for the weakness that the agency saw.",
    "substitution": "The design is instrumented by substituting its fitted values, as in the "
    "Washington study; in a nonlinear model that pulls effects towards zero.",
    "uncorrected": "It is uncorrected: it ignores that weaker roads get thicker overlays.",
}
_EVENT_TIMES = {
    "midpoint": "midway between the last sound survey and the first cracked one; a cycle that was "
    "cracked at its first survey is kept, at half of that survey's time",
    "first_cracked_survey": "at the first cracked survey, also where that is the cycle's first",
}
_AFTER_THE_START = ("mean_esal_8yr", "surveys", "is_current")


def description(specification: Specification, rules: Rules) -> str:
    cycles = "overlays" if specification.overlays_only else "asphalt surfaces"
    clock = "cumulative ESALs" if specification.scale == "esal" else "age"
    entry = " Cycles older than the records enter at their first sound survey."
    return (
        f"Cox model of the {clock} at which {cycles} reach {rules.alligator_threshold_pct:g}% "
        f"alligator or {rules.longitudinal_threshold_pct:g}% longitudinal cracking. "
        f"{_CORRECTED[specification.correction]} Cracking is taken to begin "
        f"{_EVENT_TIMES[specification.event_time]}.{entry if specification.truncated else ''}"
    )


def equation(model: CoxPredictor, units: Mapping[str, str]) -> list[str]:
    lines = ["Hazard of cracking = baseline hazard x exp(sum of estimate x (term - its mean))"]
    controls = model.stages.control_terms if model.stages else []
    contrasts = {
        f"{factor}[T.{level}]": f"`{factor_variables([factor])[0]}` {level}, against {reference},"
        for design in _designs(model)
        for factor, (reference, *others) in design.levels.items()
        for level in others
    }
    errors = np.sqrt(np.diag(model.covariance))
    for term, estimate, error in zip(model.terms, model.params, errors, strict=True):
        column = term.removeprefix("fill(").removesuffix(")")
        if column in units and units[column] and term not in controls:
            step = 1 if units[column] == "degC" else _round_step(model, column)
            change = f"{step:g} {units[column]} more `{column}`"
        elif term in contrasts:
            step, change = 1, contrasts[term]
        else:
            continue

        low, ratio, high = np.exp(
            np.clip(step * (estimate + np.array([-1.96, 0, 1.96]) * error), -30, 30)
        )
        lines.append(
            f"{change} multiplies the hazard by {ratio:.3g} (95%: {low:.3g} to {high:.3g})"
        )
    return lines


def _designs(model: CoxPredictor) -> list[Design]:
    """The second stage's, and those of the columns that it may hold only as fitted values."""
    return [
        model.design,
        *(stage.target for stage in (model.stages.stages if model.stages else ())),
    ]


def _round_step(model: CoxPredictor, column: str) -> float:
    """A power of ten that is a small part of the column's range."""
    designs = _designs(model)
    lowest, highest = next(design.ranges[column] for design in designs if column in design.ranges)
    return float(10 ** np.floor(np.log10((highest - lowest) / 4)))


def warnings(model: CoxPredictor, settings: CoxSettings, counts: Mapping[str, int]) -> list[str]:
    specification = model.specification
    messages = [*model.stages.warnings, EXCLUSION_NOTE] if model.stages else []
    if not settings.instruments and ("overlay_mm" in model.design.variables or settings.endogenous):
        messages.append(
            "Uncorrected: no instrument is set. If weaker roads get thicker or better overlays, "
            "this understates what the design does. Do not choose a thickness from it."
        )
    if model.stages:
        messages += uncorrected_choices(model.stages, model.design.variables)
    if settings.scale is None and specification.scale == "age":
        messages.append("Most cycles have no ESALs, so life is measured in years.")
    if counts["left_censored"] > 0.2 * counts["events"]:
        messages.append(
            f"{counts['left_censored']} of {counts['events']} cracked cycles were cracked at their "
            "first survey, so their time is a convention. crack_initiation needs none."
        )
    if counts["left_out_incomplete"] > 0.1 * counts["cycles"]:
        messages.append(
            f"{counts['left_out_incomplete']} cycles lack a value of the formula or of an "
            "instrument, and are left out."
        )
    if counts["overlaid_before_cracking"] > 0.2 * counts["cycles"]:
        messages.append(
            f"{counts['overlaid_before_cracking']} of {counts['cycles']} cycles were resurfaced "
            "while last seen sound. If the agency saw cracking coming, lives here are too long."
        )
    if counts["sites"] < 30:
        messages.append(f"With {counts['sites']} sites, clustered errors tend to be too small.")
    messages += [
        f"{name} is not known when a cycle starts, so the scores flatter the model."
        for name in _AFTER_THE_START
        if name in model.design.variables
    ]
    return messages


def default_warnings(fit: Fit, variants: Mapping[str, Fit], proportional_p: float) -> list[str]:
    """What the test of proportional hazards, and the other time scale, say of the default."""
    messages = []
    if proportional_p < 0.01:
        messages.append(
            f"The effects change through life (p = {proportional_p:.2g}), so the hazard ratios are "
            "averages."
        )
    messages += [
        f'On the other time scale the model is validated: consider `scale = "{scale}"`.'
        for scale in ("age", "esal")
        if scale in variants and variants[scale].status == "validated" != fit.status
    ]
    return messages


def left_out_exhibit(specification: Specification) -> Exhibit:
    return table(
        "Terms of the Washington study that were left out",
        "",
        [{"term": term, "reason": why} for term, why in specification.left_out.items()],
        {"term": "Term", "reason": "Why"},
    )


def corrections_exhibit(rivals: Mapping[str, CoxPredictor], terms: list[str]) -> Exhibit:
    rows = [
        pd.DataFrame(
            {
                "fit": name,
                "estimate": model.params,
                "std_error": np.sqrt(np.diag(model.covariance)),
            },
            index=model.terms,
        )
        for name, model in rivals.items()
    ]
    side_by_side = pd.concat(rows).loc[lambda found: found.index.isin(terms)]
    return table(
        "The design's effect, with and without correction",
        "Log hazard ratios: below zero means a longer life. Corrected errors cover both stages.",
        side_by_side.sort_index(kind="stable").reset_index(names="term"),
        {"term": "Term", "fit": "Fit", "estimate": "Estimate", "std_error": "Standard error"},
    )
