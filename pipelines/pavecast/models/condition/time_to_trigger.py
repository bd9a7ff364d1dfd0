"""`time_to_trigger`: the age at which an index calls for work, by family (the Ontario study)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pavecast.base.contract import Description, Event, Model, Training
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.history.features.lifetimes import HIDDEN_BY_TREATMENT
from pavecast.models.condition import trigger_exhibits as exhibits
from pavecast.models.condition.grouping import Grouping, borrowing_warnings, family_columns
from pavecast.models.condition.index_surveys import (
    as_arrays,
    input_units,
    lacks_index,
    load_index,
    prior_state,
    stated,
    surveyed_cycles,
)
from pavecast.models.condition.settings import IndexSettings
from pavecast.models.condition.trigger_forecast import (
    KIND,
    MEASURE,
    TriggerModel,
    forecast,
    predict,
)
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import Fit, Predictor
from pavecast_models.condition.crossings import crossings, margin_of
from pavecast_models.condition.families import Family
from pavecast_models.condition.family_lives import (
    TERMS,
    FamilyLives,
    fit_family_lives,
    too_few_crossings,
)
from pavecast_models.condition.surveys import IndexSurveys
from pavecast_models.prior import GaussianPrior, borrowed_prior

_LEFT_OUT = {
    "replaced_before_trigger": "were resurfaced before they were seen to reach the trigger. If "
    "those were the ones about to reach it, these lives are too long",
    "past_trigger_at_first_survey": "were past the trigger at their first survey, and are left "
    "out. The variant `from_paving` counts them",
    "cycles_of_unknown_age": "are of unknown age, and are left out",
}


class TriggerSettings(IndexSettings):
    """`[networks.NAME.models.time_to_trigger]`."""


def lacks(db: Warehouse, settings: TriggerSettings) -> str | None:
    if lack := lacks_index(db, settings):
        return lack
    measure = settings.measure(db)
    if measure.trigger is None:
        return f"Set `trigger`: the value of `{measure.name}` at which work is needed."

    margin = f"({identifier(measure.name)} - {measure.trigger!r}::DOUBLE)"
    watched, sound, reached, sites, change = db.run_script(
        __package__,
        "crossings.sql",
        margin=margin if measure.falling else f"-{margin}",
        visible="NOT after_treatment" if measure.name in HIDDEN_BY_TREATMENT else "true",
    ).fetchall()[0]
    if not watched:
        return f"No survey of `{measure.name}` is of a surface of known age: add dates of paving."
    if change > 0 and not settings.prior:
        way = "fall" if measure.falling else "rise"
        return f"The index does not {way} with age. Check `falling`."
    if sound and settings.prior:
        return None
    return too_few_crossings(sound, reached, sites, settings.min_cycles)


def target(training: Training[TriggerSettings]) -> Event:
    measure = training.settings.measure(training.db)
    assert measure.trigger is not None
    return Event(MEASURE, {measure.name: measure.trigger}, measure.falling)


@dataclass(frozen=True)
class _Watched:
    """The surveyed cycles of known age. `cycles` has their `crossings`, `draw` and `is_current`."""

    measure: Measure
    grouping: Grouping
    data: IndexSurveys
    cycles: pd.DataFrame
    ageless: int

    @classmethod
    def of(cls, training: Training[TriggerSettings]) -> Self:
        settings, measure = training.settings, training.settings.measure(training.db)
        surveys = load_index(training.db, measure.name, family_columns(settings))
        grouping = Grouping.choose(surveyed_cycles(surveys).dropna(subset="start_date"), settings)
        everything = as_arrays(surveys, grouping, measure.name)

        used = everything.aged & (everything.sizes > 0)
        data, own = everything.take(used), surveys.cycles.loc[used, ["draw", "is_current"]]
        cycles = crossings(data, margin_of(data.value, measure.trigger or 0, measure.falling))
        ageless = int((everything.sizes > 0).sum()) - len(cycles)
        return cls(measure, grouping, data, cycles.join(own.reset_index(drop=True)), ageless)


def _priors(training: Training[TriggerSettings], measure: Measure) -> dict[Family, GaussianPrior]:
    """Each of the prior's families informs the local family of the same name."""
    if training.prior is None:
        return {}
    state = prior_state(training.prior, KIND, measure, "index", "trigger", "falling")
    lives, allowance = FamilyLives.from_dict(state["lives"]), training.settings.prior_allowance
    return {
        family: borrowed_prior(TERMS, theta, covariance, allowance, log_terms=TERMS)
        for family, theta, covariance in zip(
            lives.families, lives.theta, lives.covariance, strict=True
        )
    }


def fit(training: Training[TriggerSettings], from_paving: bool = False) -> Predictor:
    watched, least = _Watched.of(training), training.settings.min_cycles
    cycles, priors = watched.cycles, _priors(training, watched.measure)
    if from_paving:
        entry = np.where(cycles["upper"] > 0, 0.0, np.nan)
        cycles = cycles.assign(entry=entry, lower=cycles["lower"].fillna(0))

    lives = fit_family_lives(cycles, watched.data.families, min_events=least, priors=priors)
    model = TriggerModel(stated(watched.measure), watched.grouping, lives)
    return (model if from_paving else model.with_time_left(watched.data, cycles["draw"])).stored()


def describe(predictor: Predictor, training: Training[TriggerSettings], variant: str | None) -> Fit:
    model, watched = TriggerModel.read(predictor), _Watched.of(training)
    measure, cycles, families = watched.measure, watched.cycles, watched.data.families
    shared = Description(
        description="Every cycle counts from its paving, and one that was past the trigger at its "
        "first survey is left-censored. Surfaces that were replaced before the records began are "
        "missing, and work that never lifted the index counts as a very short life.",
        parameterisation=exhibits.PARAMETERISATION,
        units=input_units(measure, model.grouping),
        parameters=exhibits.life_parameters(model.lives, model.time_left),
        statistics=model.stated,
        counts={"cycles": len(cycles)},
    )
    if variant:
        return shared

    reached, seen_sound = np.isfinite(cycles["upper"]), cycles["entry"].notna()
    counts = shared.counts | {
        "sites": cycles["site"].nunique(),
        "families": len(np.unique(families.codes)),
        "seen_to_reach_trigger": int((reached & seen_sound).sum()),
        "past_trigger_at_first_survey": int((~seen_sound).sum()),
        "replaced_before_trigger": int((~reached & ~cycles["is_current"]).sum()),
        "cycles_of_unknown_age": watched.ageless,
    }
    warnings = borrowing_warnings(families, model.lives.families)
    warnings += [f"{counts[key]:,} cycles {why}." for key, why in _LEFT_OUT.items() if counts[key]]
    usual = {"usual_margin": model.time_left.usual_margin} if model.time_left else {}
    whole = {
        "description": f"The age at which {measure.label} first reaches {measure.trigger:g}, for "
        f"{model.grouping.describe()}: a Weibull law by maximum likelihood, in which each cycle "
        "counts from its first survey, and those still short of the trigger count too."
        + (f" It starts from the model of {training.prior.network}." if training.prior else ""),
        "equation": exhibits.life_equation(model.lives, model.time_left),
        "parameterisation": f"{exhibits.PARAMETERISATION} {exhibits.TIME_LEFT}",
        "statistics": model.stated | usual,
        "counts": counts,
        "warnings": warnings,
        "exhibits": exhibits.life_tables(model.lives, families, cycles),
        "charts": {"chances": exhibits.chance_chart(model.lives, families, cycles)}
        | exhibits.paper_charts(exhibits.finished_times(families, cycles)[()]),
    }
    return shared.model_copy(update=whole)


def comparisons(
    predictor: Predictor, training: Training[TriggerSettings]
) -> dict[str, Callable[[], Fit]]:
    def moments() -> Fit:
        watched = _Watched.of(training)
        finished = exhibits.finished_times(watched.data.families, watched.cycles)
        return exhibits.moments_fit(finished, training.settings.min_cycles, stated(watched.measure))

    return {"moments": moments}


def one_law(predictor: Predictor, training: Training[TriggerSettings]) -> Predictor:
    model = TriggerModel.read(predictor)
    plain = replace(model, grouping=Grouping([], [], {}), lives=model.lives.network_only())
    return replace(plain, time_left=None).stored()


MODEL = Model(
    title="Time to the trigger by family",
    settings=TriggerSettings,
    lacks=lacks,
    target=target,
    fit=fit,
    forecast=forecast,
    describe=describe,
    predict=predict,
    variants=lambda predictor, training: {"from_paving": lambda: fit(training, from_paving=True)},
    comparisons=comparisons,
    fallback=one_law,
)
