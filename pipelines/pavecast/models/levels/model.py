"""Make the registry's entry for a measure's blend."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

from pavecast.base.contract import Level, Model, ModelSettings, Training
from pavecast.base.projection import Batch, Projection
from pavecast.base.warehouse import Warehouse
from pavecast.history.measures import read_measures
from pavecast.models.levels.blend import KIND, Blend
from pavecast.models.levels.description import describe_blend
from pavecast.models.levels.fitting import Structural, fit_blend
from pavecast.models.surveys import census, too_short_a_record
from pavecast.models.what_if import what_if
from pavecast_contracts.measures import BUILT_IN, Measure
from pavecast_contracts.model_file import Fit, Predictor

MIN_SURFACES = 5


def blend_model(
    title: str,
    measure_of: Callable[[Training[Any]], Measure],
    structural: Structural | None = None,
    *,
    lacks: Callable[[Warehouse, Any], str | None],
    chances: Callable[[Blend, Batch, Projection], list[Projection]] | None = None,
    **entry: Any,
) -> Model[Any]:
    """A variant, or a file of format 1, may hold the structural model alone.

    `chances` gives those of any events that follow from the measure's forecast.
    """

    def all_it_lacks(db: Warehouse, settings: ModelSettings) -> str | None:
        return lacks(db, settings) or too_few_surfaces(
            db, measure_of(Training(db, settings)), settings
        )

    def fit(training: Training[Any]) -> Predictor:
        return fit_blend(training, measure_of(training), structural).stored()

    def forecast(predictor: Predictor, batch: Batch) -> list[Projection]:
        if structural and predictor.kind != KIND:
            return structural.forecast(predictor, batch)

        blend = Blend.read(predictor)
        levels = blend.forecast(batch, structural.in_blend if structural else None)
        return [*levels, *(chances(blend, batch, levels[0]) if chances and levels else ())]

    def describe(predictor: Predictor, training: Training[Any], variant: str | None) -> Fit:
        if structural and predictor.kind != KIND:
            return structural.describe(predictor, training, variant)

        blend = Blend.read(predictor)
        own = None
        if structural and blend.structural:
            own = structural.describe(blend.structural, training, variant)
        return describe_blend(blend, training, own)

    return Model(
        title=title,
        lacks=all_it_lacks,
        target=lambda training: Level(measure_of(training).name),
        fit=fit,
        forecast=forecast,
        describe=describe,
        fallback="itself",
        **entry,
    )


def too_few_surfaces(db: Warehouse, measure: Measure, settings: ModelSettings) -> str | None:
    """With a prior, one will do."""
    followed = census(db, measure.name).surfaces_followed
    if followed >= (1 if getattr(settings, "prior", None) else MIN_SURFACES):
        return None
    advice = " Another agency's model can serve as a `prior`." * hasattr(settings, "prior")
    return (
        f"{followed} surfaces have two surveys or more of `{measure.name}`, and {MIN_SURFACES} are "
        f"needed to see how it wears.{advice}"
    )


def declared(name: str) -> Callable[[Training[Any]], Measure]:
    return lambda training: read_measures(training.db)[name]


def model_of(name: str) -> Model[Any]:
    """`MEASURE_forecast`, for a measure that has no model of its own."""

    label = BUILT_IN[name].label.lower() if name in BUILT_IN else name
    return blend_model(
        f"Forecast of {label}",
        declared(name),
        settings=ModelSettings,
        lacks=lambda db, settings: too_short_a_record(db, name),
        predict=predict,
    )


def predict(predictor: Predictor, rows: pd.DataFrame) -> pd.DataFrame:
    blend = Blend.read(predictor)
    return what_if(blend.forecast, rows, blend.measure.name, blend.measure.limits)
