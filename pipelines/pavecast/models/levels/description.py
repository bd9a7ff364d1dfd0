"""What the model file and the report say of a blend."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.contract import Description, Training
from pavecast.base.exhibits import cell, table
from pavecast.base.warehouse import identifier
from pavecast.models.levels.blend import BASELINE, DIRECT, STRUCTURAL, Blend
from pavecast.models.levels.fitting import FIT_SURVEYS
from pavecast_contracts.model_file import Exhibit, Fit, Parameter

NO_WEAR = "no_wear_seen"  # a statistic, which the report reads
CANDIDATES = {
    STRUCTURAL: "The measure's own model of wear",
    DIRECT: "A regression on the section's history, neighbours, other measures and road",
    BASELINE: "The last value plus the average drift",
}


def describe_blend(blend: Blend, training: Training[Any], structural: Fit | None) -> Fit:
    """The blend's own account, followed by its structural candidate's."""
    measure, typical, own = blend.measure, blend.typical, structural or Description()
    surveys, cycles, sites = training.db.execute(
        "SELECT count(*), count(DISTINCT cycle_id), count(DISTINCT site_id) FROM observations "
        f"WHERE {identifier(measure.name)} IS NOT NULL"
    ).fetchall()[0]

    description = f"{measure.label} in the years ahead without further work, as a blend."
    if surveys > FIT_SURVEYS:
        description += (
            f" It is fitted to a seeded sample of sites, of about {FIT_SURVEYS:,} surveys."
        )
    if structural:
        description += f" It has a structural candidate. {own.description}"

    statistics = {
        "average_drift_m_km_yr" if measure.unit == "m/km" else "average_drift_yr": cell(
            -typical.drift if measure.falling else typical.drift
        ),
        "longest_horizon_yr": round(blend.spread.longest_yr, 2),
        "yearly_shock": cell(blend.spread.yearly_shock),
        NO_WEAR: _sees_no_wear(blend),
        **{f"weight_{name}": cell(weight) for name, weight in blend.weights.items()},
    }
    inputs = {measure.name: measure.unit or "", "age_yr": "yr", "years_ahead": "yr"}
    blended = {
        "description": description,
        "equation": [
            *_equation(blend),
            *["The structural candidate:"] * bool(own.equation),
            *own.equation,
        ],
        "parameterisation": own.parameterisation or _PARAMETERISATION,
        "units": own.units or inputs,
        "parameters": own.parameters or _parameters(blend),
        "statistics": own.statistics | statistics,
        "counts": {"surveys": surveys, "cycles": cycles, "sites": sites} | own.counts,
        "warnings": [*_warnings(blend), *blend.notes, *own.warnings],
        "exhibits": _exhibits(blend) | own.exhibits,
    }
    return own.model_copy(update=blended)


_PARAMETERISATION = (
    "The direct regression, in wear: the distance from the best value. Each effect is of one "
    "standard deviation of its term, on the start or on the yearly rate. Errors cluster by site."
)


def _sees_no_wear(blend: Blend) -> bool:
    """Ten years of drift are lost in one survey's noise."""
    return 10 * blend.typical.drift < 0.25 * blend.typical.step


def _equation(blend: Blend) -> list[str]:
    measure, unit = blend.measure, f" {blend.measure.unit}" if blend.measure.unit else ""
    moves = "falls" if measure.falling else "rises"
    mixture = " + ".join(f"{weight:.2f} x {name}" for name, weight in blend.weights.items())
    return [
        f"Forecast = {mixture}. It never improves without work.",
        f"On average it {moves} by {blend.typical.drift:.3g}{unit}"
        f" a year. Beyond {blend.spread.longest_yr:.0f} years ahead, growth eases to that rate.",
        f"A year's shock, which the whole network shares, is about {blend.spread.yearly_shock:.2g}"
        f"{unit}. Every interval includes it.",
    ]


def _warnings(blend: Blend) -> list[str]:
    warnings = []
    if _sees_no_wear(blend):
        warnings.append(
            "No wear could be seen in the surveys, so the forecasts are nearly flat. Roads wear: "
            "look for unrecorded work, copied ratings or a change of rater before planning on them."
        )
    if not blend.typical.saw_new_surfaces:
        warnings.append(
            "Hardly any young surface was surveyed, so a new one starts from a typical value, and "
            "is flagged as extrapolated."
        )
    return warnings


def _parameters(blend: Blend) -> list[Parameter]:
    if (direct := blend.direct) is None:
        return [Parameter(term="rate", estimate=blend.typical.drift)]

    names = [f"start:{name}" for name in direct.corrections]
    names += [f"rate:{name}" for name in direct.rate_terms]
    rows = zip(names, direct.effects, direct.std_errors, strict=True)
    effects = [Parameter(term=term, estimate=value, std_error=error) for term, value, error in rows]
    return [Parameter(term="rate", estimate=direct.constant), *effects]


def _exhibits(blend: Blend) -> dict[str, Exhibit]:
    unit = blend.measure.unit
    rows = [
        {"name": name, "what": CANDIDATES[name], "rmse": blend.evidence.get(name), "weight": weight}
        for name, weight in blend.weights.items()
    ]
    exhibits = {
        "candidates": table(
            "The candidates, and their weights",
            "Each was fitted to earlier years and tried on later ones. The weights of least "
            "error are then shrunk towards equal ones.",
            rows,
            {"name": "Candidate", "what": "What it is", "rmse": ("RMSE", unit), "weight": "Weight"},
        )
    }
    if direct := blend.direct:
        rates = slice(len(direct.corrections), None)
        effects = pd.DataFrame(
            {
                "term": direct.rate_terms,
                "effect": direct.effects[rates],
                "error": direct.std_errors[rates],
            }
        )
        yearly = f"{unit}/yr" if unit else "a year"
        exhibits["direct"] = table(
            "What goes with faster wear",
            "The direct regression's yearly wear, when a term is one standard deviation higher. "
            "These are associations among roads in the same years, not the effects of a design.",
            effects.take(np.argsort(-np.abs(direct.effects[rates]), kind="stable")),
            {"term": "Term", "effect": ("Effect", yearly), "error": ("Standard error", yearly)},
        )
    return exhibits
