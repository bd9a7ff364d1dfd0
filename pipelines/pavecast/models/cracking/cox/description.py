"""A Cox model for the report: what was fitted, what it says, and what to doubt."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from pavecast.base.contract import Description, Training
from pavecast.base.exhibits import table
from pavecast.models.cracking.cox.fitting import CORRECTIONS, cycles_of
from pavecast.models.cracking.cox.predictor import CoxPredictor
from pavecast.models.cracking.cox.sensitivity import Sensitivity
from pavecast.models.lifetime.caveats import caveats, left_out_exhibits, method
from pavecast.models.lifetime.curves import curves
from pavecast.models.lifetime.cycles import sample_sites
from pavecast.models.lifetime.first_stages import first_stage_exhibits
from pavecast.models.lifetime.settings import CoxSettings
from pavecast.models.lifetime.subject import CLOCKS, in_words, stored_event
from pavecast_contracts.model_file import Cell, Exhibit, Fit, Predictor
from pavecast_models.errors import FitError
from pavecast_models.formula.syntax import factor_variables

DRAWN_CYCLES = 4_000
_EVENT_TIMES = {
    "midpoint": "midway between the last sound survey, or the start, and the first cracked one",
    "first_cracked_survey": "at the first cracked survey",
}


def describe(predictor: Predictor, training: Training[CoxSettings], variant: str | None) -> Fit:
    model, counts = CoxPredictor.read(predictor), predictor.state["counts"]
    chosen, clock = model.specification, CLOCKS[model.specification.scale]
    units = model.regression.units(clock)

    cycles = "overlays" if chosen.overlays_only else "asphalt surfaces"
    event = in_words(stored_event(predictor.state))
    sentences = [
        f"Cox model of the {clock.words} of {cycles} when {event}.",
        f"Cracking is taken to begin {_EVENT_TIMES[chosen.event_time]}.",
        *method(chosen.correction, chosen.truncated, chosen.limited),
    ]
    warnings = list(caveats(model.regression, model.parameters, counts, chosen.truncated))
    if training.settings.scale is None and chosen.scale == "age" and variant is None:
        warnings.append("Most cycles have no ESALs, so life is measured in years.")
    if counts["left_censored"] > 0.2 * counts["events"]:
        warnings.append(
            f"{counts['left_censored']} of {counts['events']} cracked cycles were cracked at their "
            "first survey, so their time is a convention. crack_initiation needs none."
        )

    fit = Description(
        description=" ".join(sentences),
        equation=list(_equation(model, units)),
        formula=chosen.formula,
        parameterisation="Log hazard ratios: above zero means earlier cracking. Errors are "
        "clustered by site, and cover any first stages.",
        units=units,
        parameters=model.parameters,
        statistics=_statistics(model, *predictor.state["log_likelihoods"]),
        counts=counts,
        warnings=warnings,
    )
    return fit if variant else _illustrated(fit, model, chosen.rows(cycles_of(training)))


def _equation(model: CoxPredictor, units: Mapping[str, str]) -> Iterator[str]:
    yield "Hazard of cracking = baseline hazard x exp(sum of estimate x (term - its mean))"
    designs = model.regression.designs
    ranges = {name: ends for design in designs for name, ends in design.ranges.items()}
    contrasts = {
        f"{factor}[T.{level}]": f"`{factor_variables([factor])[0]}` {level}, against {reference},"
        for design in designs
        for factor, (reference, *others) in design.levels.items()
        for level in others
    }
    for each in model.parameters:
        column = each.term.removeprefix("fill(").removesuffix(")")
        if units.get(column):
            # A power of ten that is a small part of the column's range.
            step = 10 ** np.floor(np.log10(np.ptp(ranges[column]) / 4))
            step = 1 if units[column] == "degC" else step
            change = f"{step:g} {units[column]} more `{column}`"
        elif each.term in contrasts:
            step, change = 1, contrasts[each.term]
        else:
            continue

        effects = step * (each.estimate + np.array([-1.96, 0, 1.96]) * (each.std_error or 0))
        low, ratio, high = np.exp(np.clip(effects, -30, 30))
        yield f"{change} multiplies the hazard by {ratio:.3g} (95%: {low:.3g} to {high:.3g})"


def _statistics(model: CoxPredictor, fitted: float, null: float) -> dict[str, Cell]:
    average, stages = model.expected_life(np.ones((1, 1))).iloc[0], model.regression.stages
    return {
        "scale": model.specification.scale,
        "left_truncated": model.specification.truncated,
        "correction": model.specification.correction,
        "identification": stages.identification if stages else None,
        "partial_log_likelihood": fitted,
        "null_log_likelihood": null,
        "last_event_time": float(model.baseline.times[-1]),
        "expected_life_at_means": float(average["mean"]),
        "survival_left_at_means": float(average["survival_left"]),
    }


def _illustrated(fit: Fit, model: CoxPredictor, rows: pd.DataFrame) -> Fit:
    """The default fit with its tests, tables and charts."""
    chosen = model.specification
    rivals, exhibits = {CORRECTIONS[chosen.correction]: model}, {}
    if chosen.stages:
        for name in (name for name in CORRECTIONS if name != chosen.correction):
            with suppress(FitError):
                other = replace(chosen, correction=name)
                rivals[CORRECTIONS[name]] = CoxPredictor.of(other, other.fit(rows), rows)
        exhibits["corrections"] = _corrections_exhibit(rivals, chosen.stages.endogenous_terms)
        exhibits |= first_stage_exhibits(chosen.stages)

    # The test needs scores that sum to zero, which a coefficient held at a limit does not give.
    proportional = replace(chosen, limited=False).fit(rows).proportional_hazards_test()
    p_value, warnings = float(proportional["p_value"].iloc[-1]), list(fit.warnings)
    if p_value < 0.01:
        warnings.append(
            f"The effects change through life (p = {p_value:.2g}), so the hazard ratios are "
            "averages."
        )

    sensitivity = Sensitivity(model, rows)
    charts, tests = curves(model.survival, sample_sites(rows, DRAWN_CYCLES), CLOCKS[chosen.scale])
    exhibits["sensitivity"] = sensitivity.exhibit(fit.units)
    exhibits["proportional_hazards"] = _proportional_hazards_exhibit(proportional)
    changes = {
        "exhibits": exhibits | tests | left_out_exhibits(chosen.left_out),
        "charts": charts | sensitivity.charts(rivals),
        "statistics": fit.statistics | {"proportional_hazards_p": p_value},
        "warnings": warnings,
    }
    return fit.model_copy(update=changes)


def _proportional_hazards_exhibit(test: pd.DataFrame) -> Exhibit:
    return table(
        "Do the effects stay the same through life?",
        "The model assumes so. A p-value below 0.05 says that a term matters more early or late, "
        "and its hazard ratio is then an average. The test is clustered by site.",
        test.rename(index={"GLOBAL": "all terms"}).reset_index(names="term"),
        {"term": "Term", "chi_squared": "Chi-squared", "df": "Freedom", "p_value": "p-value"},
    )


def _corrections_exhibit(rivals: Mapping[str, CoxPredictor], terms: list[str]) -> Exhibit:
    rows = [
        {"fit": name, **each.model_dump()}
        for name, model in rivals.items()
        for each in model.parameters
        if each.term in terms
    ]
    return table(
        "The design's effect, with and without correction",
        "Log hazard ratios: below zero means a longer life. Corrected errors cover both stages.",
        sorted(rows, key=lambda row: row["term"]),
        {"term": "Term", "fit": "Fit", "estimate": "Estimate", "std_error": "Standard error"},
    )
