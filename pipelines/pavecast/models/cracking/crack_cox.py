"""`crack_cox`: the instrumented Cox model of overlay cracking (Madanat et al., 2005)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pavecast.base.contract import FitContext, Model, Outcome
from pavecast.base.warehouse import Warehouse
from pavecast.models.cracking.cox import wording
from pavecast.models.cracking.cox.curves import curve_charts, proportional_hazards_exhibit
from pavecast.models.cracking.cox.cycles import later_surveys, site_sample
from pavecast.models.cracking.cox.forecast import forecast
from pavecast.models.cracking.cox.predictor import CoxPredictor
from pavecast.models.cracking.cox.scoring import calibration_chart
from pavecast.models.cracking.cox.sensitivity import Sensitivity
from pavecast.models.cracking.cox.settings import CoxSettings
from pavecast.models.cracking.cox.specification import Specification, specify
from pavecast.models.cracking.cox.study import (
    ALL,
    LATER,
    SAMPLE_CYCLES,
    Change,
    Published,
    Study,
    cycles_by_fit,
)
from pavecast.models.cracking.cox.what_if import predict
from pavecast.models.cracking.first_stages import first_stage_exhibits
from pavecast.models.run import attempt
from pavecast_contracts.model_file import Fit
from pavecast_models.errors import FitError

if TYPE_CHECKING:
    import pandas as pd


def lacks(db: Warehouse, settings: CoxSettings) -> str | None:
    cycles, with_traffic = db.execute(
        "SELECT count(*), count(lower_esal) FROM lifetimes WHERE event = 'cracking'"
    ).fetchall()[0]
    if not cycles:
        return "No asphalt surface of known age has a survey of alligator or longitudinal cracking."
    if settings.scale == "esal" and not with_traffic:
        return 'No surface that was surveyed for cracking has ESALs. Set `scale = "age"`.'
    return None


def first_stages(context: FitContext[CoxSettings]) -> dict[str, Any]:
    """Each fit's terms and first stages, from the cycles that it may see and no others."""
    specifications, refusals = {}, {}
    for name, cycles in cycles_by_fit(context).items():
        try:
            specifications[name] = specify(cycles, context.settings).to_dict()
        except FitError as error:
            if name == ALL:
                raise
            refusals[name] = str(error)
    return {"specifications": specifications, "refusals": refusals}


def fit(context: FitContext[CoxSettings]) -> Outcome:
    study = _study(context)
    default = study.publish()
    variants = {name: attempt(variant) for name, variant in _variants(study).items()}
    return Outcome(_illustrated(default, variants), variants)


def _study(context: FitContext[CoxSettings]) -> Study:
    stages = context.first_stages or first_stages(context)
    seen = cycles_by_fit(context)

    later = None
    if context.earlier and context.cutoff and LATER in stages["specifications"]:
        last_draw = float(seen[LATER]["_draw"].max())
        later = later_surveys(context.db, context.earlier, context.cutoff.year, last_draw)
    return Study(
        context,
        seen,
        {name: Specification.from_dict(each) for name, each in stages["specifications"].items()},
        stages["refusals"],
        site_sample(seen[ALL][seen[ALL]["_held_out"]], SAMPLE_CYCLES),
        later,
    )


def _variants(study: Study) -> dict[str, Callable[[], Fit]]:
    """The other corrections, on the default's rows; then the other conventions, on a sample."""
    settings, default = study.context.settings, study.specifications[ALL]
    whole = study.narrowed(lambda cycles: cycles)
    sample = study.narrowed(lambda cycles: site_sample(cycles, SAMPLE_CYCLES))

    def variant(source: Study, change: Change) -> Callable[[], Fit]:
        return lambda: source.publish(change).fit

    def corrected(correction: Any) -> Change:
        return lambda specification, cycles: replace(specification, correction=correction)

    def restaged(**changes: Any) -> Change:
        return lambda specification, cycles: replace(specification, **changes).restaged(cycles)

    variants: dict[str, Callable[[], Fit]] = {}
    if default.stages:
        others = [name for name in wording.CORRECTIONS if name != default.correction]
        variants |= {name: variant(whole, corrected(name)) for name in others}

    scale = "age" if default.scale == "esal" else "esal"
    rescaled = settings.model_copy(update={"scale": scale})
    variants[scale] = variant(sample, lambda specification, cycles: specify(cycles, rescaled))

    event_time = "first_cracked_survey" if default.event_time == "midpoint" else "midpoint"
    variants[event_time] = variant(sample, restaged(event_time=event_time))
    variants["left_truncated"] = variant(sample, restaged(truncated=True))
    if settings.sample_every == 1:
        variants["one_in_three"] = variant(study.narrowed(_every_third), restaged())
    return variants


def _every_third(cycles: pd.DataFrame) -> pd.DataFrame:
    return site_sample(cycles[cycles["_position"] % 3 == 0], SAMPLE_CYCLES)


def _illustrated(default: Published, variants: dict[str, Fit]) -> Fit:
    """The default fit with its tests, tables and charts."""
    model, fit = default.model, default.fit
    specification = model.specification
    rivals = {wording.CORRECTIONS[specification.correction]: model} | {
        label: CoxPredictor.read(variants[name].predictor)
        for name, label in wording.CORRECTIONS.items()
        if name in variants and variants[name].predictor
    }

    exhibits = {}
    if specification.stages:
        terms = specification.stages.endogenous_terms
        exhibits["corrections"] = wording.corrections_exhibit(rivals, terms)
        exhibits |= first_stage_exhibits(specification.stages)

    sensitivity = Sensitivity(model, default.rows)
    proportional = default.result.proportional_hazards_test()
    p_value = float(proportional["p_value"].iloc[-1])
    exhibits["sensitivity"] = sensitivity.exhibit(fit.units)
    exhibits["proportional_hazards"] = proportional_hazards_exhibit(proportional)
    if specification.left_out:
        exhibits["left_out"] = wording.left_out_exhibit(specification)

    charts = curve_charts(model, default.rows) | sensitivity.charts(rivals)
    if default.scores:
        charts["calibration"] = calibration_chart(default.scores)

    changes = {
        "exhibits": exhibits,
        "charts": charts,
        "statistics": fit.statistics | {"proportional_hazards_p": p_value},
        "warnings": fit.warnings + wording.default_warnings(fit, variants, p_value),
    }
    return fit.model_copy(update=changes)


MODEL = Model(
    title="Overlay cracking (Cox model)",
    settings=CoxSettings,
    lacks=lacks,
    fit=fit,
    predict=predict,
    forecast=forecast,
    first_stages=first_stages,
)
