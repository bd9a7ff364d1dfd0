"""What the model file and the report say of a chain."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.contract import Description, Training
from pavecast.base.exhibits import cell, series, table
from pavecast.base.warehouse import identifier
from pavecast.models.classes.fitting import FIT_RATINGS
from pavecast.models.classes.state import ALL, ClassModel
from pavecast_contracts.model_file import Chart, Exhibit, Fit, Parameter, Predictor, Quantity
from pavecast_models.formula import formula_variables

CHART_YEARS = 30
DOUBTFUL_SLIP = 0.2


def describe(predictor: Predictor, training: Training[Any], variant: str | None) -> Fit:
    model = ClassModel.read(predictor)
    measure, chain = model.measure, model.chain
    surveys, cycles, sites = training.db.execute(
        "SELECT count(*), count(DISTINCT cycle_id), count(DISTINCT site_id) FROM observations "
        f"WHERE {identifier(measure.name)} IS NOT NULL"
    ).fetchall()[0]

    description = (
        f"A Markov chain through the {len(measure.classes)} classes of {measure.label}, for the "
        "years ahead without further work."
    )
    if surveys > FIT_RATINGS:
        description += (
            f" It is fitted to a seeded sample of sites, of about {FIT_RATINGS:,} ratings."
        )

    return Description(
        description=description,
        equation=_equation(model),
        formula=chain.design.formula,
        parameterisation="A road leaves a class at the yearly rate exp(its log rate + the terms' "
        "effects), so a positive effect is faster wear.",
        units={measure.name: "class", "age_yr": "yr", "years_ahead": "yr"},
        parameters=_parameters(model),
        statistics={
            "log_likelihood": cell(chain.log_likelihood),
            "rater_error": cell(_slip(model)),
            "yearly_shock": cell(model.shock.yearly),
            "longest_horizon_yr": round(model.seen.longest_yr, 2),
        },
        counts={"surveys": surveys, "cycles": cycles, "sites": sites, **chain.counts},
        warnings=_warnings(model),
        exhibits=_exhibits(model),
        charts={"classes": _chart(model)},
    )


def _names(model: ClassModel) -> list[str]:
    return [name for name, _ in model.measure.classes]


def _slip(model: ClassModel) -> float:
    return float(model.chain.rating_chances.to_numpy()[0, 1])


def _effects(model: ClassModel) -> Iterator[str]:
    design, effects = model.chain.design, model.chain.params.clip(-50, 50)
    for factor, terms in design.groups.items():
        if levels := design.levels.get(factor):
            for level, term in zip(levels[1:], terms, strict=False):
                where, speed = formula_variables(factor)[0], np.exp(effects[term])
                yield f"By `{where}`, {level} wears {speed:.3g} times as fast as {levels[0]}."
        elif logged := re.fullmatch(r"log\((?:fill\()?(\w+)\)?(?: \+ \d+)?\)", factor):
            speed = 2 ** effects[terms[0]]
            yield f"Twice the `{logged[1]}` multiplies the speed of wear by about {speed:.3g}."
        else:
            for term in terms:
                speed = np.exp(effects[term])
                yield f"One more of `{term}` multiplies the speed of wear by {speed:.3g}."


def _parameters(model: ClassModel) -> list[Parameter]:
    rates = [f"Log rate[{name}]" for name in _names(model)[:-1]]
    terms = [*rates, *model.chain.params.index[len(rates) :]]
    rows = zip(terms, model.chain.params, model.chain.std_errors, strict=True)
    return [Parameter(term=term, estimate=value, std_error=error) for term, value, error in rows]


def _equation(model: ClassModel) -> list[str]:
    stays = -1 / np.log(np.clip(np.diag(model.seen.transitions[ALL])[:-1], 1e-300, 1 - 1e-12))
    lasting = ", ".join(
        f"{years:.3g} in {name}" for name, years in zip(_names(model), stays, strict=False)
    )
    lines = [
        "A road loses one class at a time, and never regains one without work.",
        f"The years that a typical road spends in each class: {lasting}.",
    ]
    lines += _effects(model)
    if slip := _slip(model):
        lines.append(
            f"A rater gives the class above the true one {slip:.1%} of the time, and the class "
            "below as often. Forecasts are of what a survey would find."
        )
    lines.append(
        f"The whole network's speed of wear varies by about {model.shock.yearly:.0%} from year to "
        "year. The intervals of its shares include that."
    )
    return lines


def _warnings(model: ClassModel) -> list[str]:
    warnings = list(model.seen.notes)
    if model.chain.shrinkage:
        warnings.append(
            "The ratings do not fix every rate, as when a class is never seen or never left, so "
            "the rates were drawn towards each other. Merge rare classes, or use fewer terms."
        )
    if _slip(model) > DOUBTFUL_SLIP:
        warnings.append(
            "Ratings rise very often, and are read as raters' errors. If they mark unrecorded "
            "work, lower `max_rise`."
        )
    if not model.seen.saw_new_surfaces:
        warnings.append(
            "Hardly any young surface was rated, so a new one starts in the best class, and is "
            "flagged as extrapolated."
        )
    return warnings


def _exhibits(model: ClassModel) -> dict[str, Exhibit]:
    names = _names(model)
    headings = {"from": "From"} | {f"to {name}": f"To {name} (%)" for name in names}
    exhibits = {}
    for family, matrix in model.seen.transitions.items():
        shares = pd.DataFrame((100 * np.array(matrix)).round(1), columns=list(headings)[1:])
        exhibits["transitions" if family == ALL else f"transitions, {family}"] = table(
            f"One year's transitions: {'all roads' if family == ALL else family}",
            "The chance of each true class a year on, without work. Each row adds up to 100.",
            shares.assign(**{"from": names}),
            headings,
        )

    if model.seen.left_out:
        exhibits["left_out"] = table(
            "Terms that were tried and left out",
            "They do not move a forecast or a what-if. A `formula` keeps whichever it names.",
            [{"term": term, "why": why} for term, why in model.seen.left_out.items()],
            {"term": "Term", "why": "Why"},
        )
    return exhibits


def _chart(model: ClassModel) -> Chart:
    matrix, ages = np.array(model.seen.transitions[ALL]), np.arange(CHART_YEARS + 1)
    chances = np.array([model.seen.new_chances @ np.linalg.matrix_power(matrix, n) for n in ages])
    lines = zip(_names(model), 100 * chances.T, strict=True)
    return Chart(
        title="The classes of a new surface as it ages",
        caption="A typical road without work, by the one-year matrix of all roads.",
        x=Quantity(label="Age", unit="yr"),
        y=Quantity(label="Chance of the class", unit="%"),
        series=[series(name, ages, shares) for name, shares in lines],
    )
