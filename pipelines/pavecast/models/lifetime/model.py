"""Make the registry's entry for a parametric model of the time until an event."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pavecast.base.contract import Model, Training
from pavecast.base.warehouse import Warehouse
from pavecast.models.lifetime.cycles import named_terms, read_cycles, unwatched, usable_rows
from pavecast.models.lifetime.default_terms import endogenous_columns
from pavecast.models.lifetime.description import describe
from pavecast.models.lifetime.fitting import Study
from pavecast.models.lifetime.forecast import forecast
from pavecast.models.lifetime.settings import LifetimeSettings
from pavecast.models.lifetime.subject import Subject
from pavecast.models.lifetime.what_if import predict
from pavecast_models.errors import FitError


def lifetime_model(
    title: str,
    subject_of: Callable[[Training[Any]], Subject],
    settings: type[LifetimeSettings] = LifetimeSettings,
) -> Model[Any]:
    def lacks(db: Warehouse, settings: LifetimeSettings) -> str | None:
        try:
            subject = subject_of(Training(db, settings))
            return unwatched(db, subject, settings) or _unusable(db, subject, settings)
        except FitError as error:
            return str(error)

    def study(training: Training[LifetimeSettings]) -> Study:
        return Study(subject_of(training), training)

    return Model(
        title=title,
        settings=settings,
        lacks=lacks,
        target=lambda training: subject_of(training).event,
        fit=lambda training: study(training).fit(),
        forecast=forecast,
        describe=lambda predictor, training, variant: describe(predictor, study(training), variant),
        predict=predict,
        variants=lambda predictor, training: study(training).variants(predictor),
        keeps_scored_fits=True,
    )


def _unusable(db: Warehouse, subject: Subject, settings: LifetimeSettings) -> str | None:
    if settings.endogenous and not settings.instruments:
        return "`endogenous` has no effect without `instruments`. Give some, or remove it."
    if settings.prior:
        return None

    cycles = read_cycles(db, subject, named_terms(settings))
    try:
        rows = usable_rows(cycles, settings, settings.scale or "age")
    except FitError as error:
        advice = " Another network's model as `prior` would serve with fewer."
        return str(error) + advice * str(error).startswith("Too few")

    if settings.instruments and settings.formula:
        endogenous_columns(rows, settings.formula, settings)
    return None
