"""A parametric lifetime model for the report: what was fitted, what it says, and what to doubt."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from pavecast.base.contract import Description, Event
from pavecast.base.exhibits import cell, series, table
from pavecast.models.lifetime.caveats import caveats, left_out_exhibits, method
from pavecast.models.lifetime.curves import curves
from pavecast.models.lifetime.cycles import bounds_of, sample_sites
from pavecast.models.lifetime.first_stages import first_stage_exhibits
from pavecast.models.lifetime.fitting import Study
from pavecast.models.lifetime.paterson import paterson_measures
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.sensitivity import Sensitivity
from pavecast.models.lifetime.specification import Specification
from pavecast.models.lifetime.subject import CLOCKS, SURFACES, in_words
from pavecast_contracts.model_file import Cell, Chart, Exhibit, Fit, ModelFile, Predictor, Quantity
from pavecast_models.errors import FitError
from pavecast_models.lifetime.distributions import DISTRIBUTIONS
from pavecast_models.lifetime.paterson import calibrate
from pavecast_models.survival_metrics import rank_shares

PARAMETERISATION = (
    "log(life) = sum of estimate x term + frailty + exp(Log(scale)) x W, as in R's survreg; the "
    "frailty is normal with deviation frailty_sd, and the Weibull shape is 1 / exp(Log(scale))"
)
DRAWN_CYCLES = 3_000


def describe(predictor: Predictor, study: Study, variant: str | None) -> Fit:
    model, state = LifePredictor.read(predictor), predictor.state
    specification = Specification(**state["specification"])
    regression, result, clock = model.regression, model.result, CLOCKS[model.scale]
    rows, estimates = specification.rows(study.sample, regression), result.estimates
    parameters = regression.parameters(estimates.names, estimates.values, estimates.covariance)

    sentences = list(_sentences(specification, study.event))
    warnings = list(caveats(regression, parameters, state["counts"], specification.truncated))
    statistics, exhibits = paterson_measures(model, rows)
    if (watched := state["counts"]["cycles_watched"]) < len(study.cycles):
        sentences.append(f"It is fitted to a seeded sample of sites, with {watched:,} cycles.")
    if (prior := study.prior) and study.source:
        statistics |= {"prior_network": prior.network} | _local_factor(study.source, rows)
        if variant != "without_prior":
            sentences.append("It starts from another network's model as its prior.")
            warnings += _prior_warnings(prior, study.source, study.cycles)

    units = regression.units(clock) | {f"sound_{clock.suffix}": clock.unit, "local_factor": ""}
    if model.effects.levels:
        units |= {name: units.get(name, "") for name in ("site_id", "region", "start_year")}

    equation, charts = list(_equation(model)), dict[str, Chart]()
    if variant is None:
        rows = sample_sites(rows, DRAWN_CYCLES)
        sensitivity = Sensitivity(model, rows, units)
        equation += sensitivity.in_words()
        charts, tests = curves(model.survival, rows, clock)
        charts |= {"residuals": _residuals(model, rows)} | sensitivity.charts()
        exhibits = sensitivity.exhibits() | exhibits | tests | _choice_exhibits(predictor)
        exhibits |= first_stage_exhibits(model.stages) if model.stages else {}

    return Description(
        description=" ".join(sentences),
        equation=equation,
        formula=specification.formula,
        parameterisation=PARAMETERISATION,
        units=units,
        parameters=parameters,
        statistics=_statistics(model, specification) | statistics,
        counts=state["counts"],
        warnings=warnings,
        exhibits=exhibits,
        charts=charts,
    )


def _sentences(specification: Specification, event: Event) -> Iterator[str]:
    label = DISTRIBUTIONS[specification.distribution].label
    yield (
        f"{label[0].upper()}{label[1:]} model of the {CLOCKS[specification.scale].words} of "
        f"{SURFACES[event.surfaces]} when {in_words(event)}, from the surveys on either side."
    )
    yield from method(specification.correction, specification.truncated, specification.limited)
    if specification.levels:
        yield f"Cycles share effects by {', then by '.join(specification.levels)}."
    if specification.shrinkage:
        yield f"Effects are shrunk towards zero (ridge penalty {specification.shrinkage:g})."


def _equation(model: LifePredictor) -> Iterator[str]:
    levels = model.effects.levels
    shared = " + the neighbours' effect" if levels else ""
    yield f"log(life) = sum of estimate x term{shared} + {model.result.scale:.3g} x random scatter"
    if levels:
        factors = ", ".join(f"{np.exp(each.deviation):.2f} between {each.name}s" for each in levels)
        yield f"Beyond the terms, one standard deviation multiplies life by {factors}."


def _statistics(model: LifePredictor, specification: Specification) -> dict[str, Cell]:
    result = model.result
    return {
        "distribution": result.distribution,
        "time_scale": model.scale,
        "left_truncated": specification.truncated,
        "scale": result.scale,
        "shrinkage": specification.shrinkage,
        "log_likelihood": result.log_likelihood,
        **{f"{level.name}_sd": level.deviation for level in model.effects.levels},
        **({} if result.distribution == "lognormal" else {"shape": result.shape}),
    }


def _local_factor(source: LifePredictor, rows: pd.DataFrame) -> dict[str, Cell]:
    """Paterson and Chesher's Kc: the local lives, over those that the prior expected."""
    rows = rows[source.regression.covers(rows)]
    with suppress(FitError):
        found = calibrate(source.own_life(rows), bounds_of(rows), rows["_site"])
        return {
            "prior_local_factor": cell(found.factor),
            "prior_local_factor_std_error": cell(found.std_error),
        }
    return {}


def _prior_warnings(prior: ModelFile, source: LifePredictor, cycles: pd.DataFrame) -> Iterator[str]:
    if prior.simulated:
        yield "The prior was fitted to simulated data."
    if prior.fit.status != "validated":
        yield f"The prior is unvalidated. {prior.fit.reason}"
    if absent := [name for name in source.regression.inputs if cycles[name].isna().all()]:
        yield f"The extract lacks these inputs of the prior: {', '.join(absent)}."


def _residuals(model: LifePredictor, rows: pd.DataFrame) -> Chart:
    """Under the model, the share of like roads that fail before a given one is uniform."""
    ranks = model.result.life(model.regression.as_built(rows)).ranks(bounds_of(rows))
    shares = np.linspace(0, np.quantile(ranks[:, 0], 0.98), 21)
    return Chart(
        title="Residuals",
        caption="Of the cycles given a chance p of the event by some time, the share that had had "
        "it. If the distribution is right, the line follows the diagonal.",
        x=Quantity(label="Predicted chance, p"),
        y=Quantity(label="Share by then"),
        series=[series("Fitted cycles", shares, rank_shares(ranks, shares))],
        diagonal=True,
    )


def _choice_exhibits(predictor: Predictor) -> dict[str, Exhibit]:
    exhibits = left_out_exhibits(predictor.state["left_out"])
    if len(candidates := predictor.state["candidates"]) > 1:
        exhibits["candidates"] = table(
            "The candidates that were tried",
            "Log-likelihood a cycle, with each site left out in turn; higher is better. A bend "
            "must earn its place by a margin. A blank could not be fitted.",
            candidates,
            {
                "distribution": "Distribution",
                "shrinkage": "Shrinkage",
                "smooth": "Bent in",
                "frailty": "Frailty",
                "log_likelihood": "Log-likelihood",
                "chosen": "Chosen",
            },
        )
    return exhibits
