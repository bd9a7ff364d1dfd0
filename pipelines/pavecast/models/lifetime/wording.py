"""A lifetime model in words and small tables: what was fitted, what it says, and what to doubt."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from pavecast.base.exhibits import table
from pavecast.models.cracking.first_stages import EXCLUSION_NOTE, uncorrected_choices
from pavecast.models.lifetime.choice import Choice
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.sensitivity import DEVIATIONS, Response
from pavecast.models.lifetime.specification import FEW_SITES, Specification
from pavecast.models.lifetime.subject import CLOCKS, Subject
from pavecast_contracts.model_file import Exhibit, Metric
from pavecast_contracts.tables import TABLES
from pavecast_models.lifetime.distributions import DISTRIBUTIONS

PARAMETERISATION = (
    "log(life) = sum of estimate x term + frailty + exp(Log(scale)) x W, as in R's survreg; the "
    "frailty is normal with deviation frailty_sd, and the Weibull shape is 1 / exp(Log(scale))"
)
EFFECTS_IN_WORDS = 6

_CORRECTED = {
    "control_function": " The design is instrumented by a control function: the first stages' "
    "residuals stand in for the weakness that the agency saw.",
    "substitution": " The design is instrumented by substituting its fitted values.",
    "uncorrected": "",
}
_UNITS = {"_mm": "mm", "_pct": "%", "_yr": "yr", "_m_km": "m/km", "annual_esal": "ESAL"}
_AFTER_THE_START = ("mean_esal_8yr", "surveys", "is_current")


def description(specification: Specification, subject: Subject, limits: Mapping[str, float]) -> str:
    label = DISTRIBUTIONS[specification.distribution].label
    clock = "age" if specification.scale == "age" else "cumulative ESALs"
    event = " or ".join(
        f"{limit:g}% {name.removesuffix('_pct').replace('_', ' ')}"
        for name, limit in limits.items()
    )
    event += "" if subject.is_concrete else " cracking"
    text = f"{label[0].upper()}{label[1:]} model of the {clock} at which {subject.surfaces} reach "
    text += f"{event}, from the surveys on either side.{_CORRECTED[specification.correction]}"
    if specification.levels:
        text += f" Cycles share effects by {', then by '.join(specification.levels)}."
    if specification.shrinkage:
        text += f" Effects are shrunk towards zero (ridge penalty {specification.shrinkage:g})."
    if specification.truncated:
        text += " Cycles older than the records enter at their first sound survey."
    if specification.borrowed:
        text += " It starts from another network's model as its prior."
    return text


def units(model: LifePredictor) -> dict[str, str]:
    """Of every column that a what-if row may give."""
    declared = {column.name: column.unit for each in TABLES.values() for column in each.columns}
    found = {
        name: declared.get(name)
        or next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "")
        for name in model.inputs
    }
    clock = CLOCKS[model.scale]
    found |= {clock.column: clock.unit, f"sound_{clock.suffix}": clock.unit, "local_factor": ""}
    if model.effects.levels:
        found = found | {
            name: "" for name in ("site_id", "region", "start_year") if name not in found
        }
    if model.stages and model.controls:
        found |= {f"built_{name}": found[name] for name in model.stages.endogenous}
        found |= {name: "" for name in model.stages.regressors.variables if name not in found}
    return found


def equation(model: LifePredictor, responses: Sequence[Response]) -> list[str]:
    result, unit = model.result, units(model)
    shared = " + the neighbours' effect" if model.effects.levels else ""
    lines = [f"log(life) = sum of estimate x term{shared} + {result.scale:.3g} x random scatter"]
    if model.effects.levels:
        lines.append(
            "Beyond the terms, one standard deviation multiplies life by "
            + ", ".join(
                f"{np.exp(level.deviation):.2f} between {level.name}s"
                for level in model.effects.levels
            )
            + "."
        )

    effects = []
    for each in responses:
        for at in [DEVIATIONS.index(1)] if each.is_number else range(1, len(each.values)):
            ratio, error = each.log_ratio[at], each.std_error[at]
            change, low, high = 100 * np.expm1(ratio + 1.96 * error * np.array([0, -1, 1]))
            value, reference = (
                f"{_plain(value)} {unit[each.column]}".strip()
                for value in (each.values[at], each.reference)
            )
            sentence = (
                f"With {each.column} {value} in place of {reference}, life changes by "
                f"{change:+z.0f}% (95% interval {low:+z.0f}% to {high:+z.0f}%)."
            )
            effects.append((-abs(ratio) / max(error, 1e-12), sentence))
    return lines + [sentence for _, sentence in sorted(effects)[:EFFECTS_IN_WORDS]]


def _plain(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.3g}" if abs(value) < 999.5 else f"{value:.0f}"


def warnings(
    specification: Specification, model: LifePredictor, rows: pd.DataFrame, cycles: int
) -> Iterator[str]:
    if model.stages:
        yield from (*model.stages.warnings, EXCLUSION_NOTE)
        yield from uncorrected_choices(model.stages, model.result.design.variables)
    elif "overlay_mm" in model.inputs:
        yield (
            "Agencies lay thicker overlays on weaker roads, so the effect of overlay_mm is likely "
            "to be understated. It serves for forecasts; to compare designs, set `instruments`."
        )

    if (replaced := int(rows["_ended_by_work"].sum())) > 0.1 * len(rows):
        yield (
            f"{replaced} of {len(rows)} cycles were overlaid or treated while last seen sound. If "
            "that work was done because cracking was near, lives look longer than they are."
        )
    if not specification.truncated and (old := rows["_predates_records"].sum()) > 0.1 * len(rows):
        yield (
            f"{old} of {len(rows)} cycles began before their section's records. Those of their age "
            "that were replaced sooner are never seen: compare the variant left_truncated."
        )
    if len(rows) < 0.9 * cycles and not specification.truncated:
        yield f"{cycles - len(rows)} of {cycles} cycles lack a term or a time, and are left out."
    if (sites := rows["_site"].nunique()) < FEW_SITES:
        yield (
            f"With only {sites} sites, the standard errors are the larger of the clustered and the "
            "model's own, and are rough."
        )
    for name in (name for name in model.inputs if name in _AFTER_THE_START):
        yield f"{name} is not known when a cycle starts, so the scores overstate forecast skill."


def later_year_warnings(metrics: Sequence[Metric], cutoff_year: int) -> Iterator[str]:
    overall = {metric.metric: metric for metric in metrics if metric.horizon_yr is None}
    ratio = overall["observed_over_expected"]
    if ratio.std_error and abs(ratio.value - 1) > max(2 * ratio.std_error, 0.1):
        yield (
            f"After {cutoff_year}, {ratio.value:.2f} times as many cycles cracked as a fit to the "
            "earlier years expected."
        )


def sensitivity_exhibit(model: LifePredictor, responses: Sequence[Response]) -> Exhibit:
    unit = units(model)
    rows = [
        {
            "input": each.column,
            "at": (f"mean {DEVIATIONS[at]:+d} SD" if DEVIATIONS[at] else "mean")
            if each.is_number
            else "level",
            "value": f"{_plain(value)} {unit[each.column]}".strip(),
            "life": each.median_life * np.exp(each.log_ratio[at]),
            "ratio": np.exp(each.log_ratio[at]),
            "lower": np.exp(each.log_ratio[at] - 1.96 * each.std_error[at]),
            "upper": np.exp(each.log_ratio[at] + 1.96 * each.std_error[at]),
        }
        for each in responses
        for at, value in enumerate(each.values)
    ]
    return table(
        "Sensitivity of life",
        "Each input in turn, with the others as the cycles have them. A value beyond the data is "
        "brought back to their edge. Ratios are to the mean, or to the first level.",
        rows,
        {
            "input": "Input",
            "at": "At",
            "value": "Value",
            "life": ("Median life", CLOCKS[model.scale].unit),
            "ratio": "Ratio",
            "lower": "95% lower",
            "upper": "95% upper",
        },
    )


def choice_exhibits(choice: Choice) -> dict[str, Exhibit]:
    exhibits = {}
    if len(choice.trials) > 1:
        exhibits["candidates"] = table(
            "The candidates that were tried",
            f"Log-likelihood a cycle, cross-validated by site on {choice.cycles} cycles; higher is "
            "better. A smooth term must earn its place by a margin. A blank could not be fitted.",
            choice.trials,
            {
                "distribution": "Distribution",
                "shrinkage": "Shrinkage",
                "smooth": "Smooth in",
                "frailty": "Frailty",
                "log_likelihood": "Log-likelihood",
                "chosen": "Chosen",
            },
        )
    if choice.left_out:
        rows = [{"term": term, "reason": reason} for term, reason in choice.left_out.items()]
        headings = {"term": "Term", "reason": "Why"}
        exhibits["left_out"] = table("Default terms that were left out", "", rows, headings)
    return exhibits
