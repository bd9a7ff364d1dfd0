"""`NAME_onset`: the time until an event that the user defines, forecast as `NAME_probability`."""

from __future__ import annotations

from functools import partial
from typing import Any

from pavecast.base.contract import Event, Model, Training
from pavecast.history.features.lifetimes import bounds_query
from pavecast.history.measures import read_measures
from pavecast.models.lifetime.model import lifetime_model
from pavecast.models.lifetime.settings import OnsetSettings
from pavecast.models.lifetime.subject import Subject
from pavecast.models.surveys import NUMERIC_TYPES
from pavecast_contracts.measures import Measure
from pavecast_models.errors import FitError

# Other models forecast these, each with `_probability` after it.
_TAKEN = ("crack", "slab_crack", "trigger", "punchout_limit")


def model_of(name: str) -> Model[Any]:
    title = f"Onset of {name.replace('_', ' ')}"
    return lifetime_model(title, partial(_subject, name), OnsetSettings)


def _subject(name: str, training: Training[OnsetSettings]) -> Subject:
    if not name or name in _TAKEN:
        raise FitError(f"An event cannot be named `{name}`. Put another name before `_onset`.")

    db, settings = training.db, training.settings
    types, measures = db.columns("observations"), read_measures(db)
    columns = [each for each in db.columns("surveys") if types.get(each) in NUMERIC_TYPES]
    if unknown := [column for column in settings.thresholds if column not in columns]:
        raise FitError(
            f"`thresholds` names `{unknown[0]}`, which is no numeric column of surveys. Those are: "
            f"{', '.join(columns)}."
        )

    directions = {
        measures[column].falling if column in measures else bool(settings.falling)
        for column in settings.thresholds
    }
    if len(directions | {settings.falling} - {None}) > 1:
        raise FitError(
            "The columns of `thresholds` must all rise with wear or all fall, and `falling` must "
            "agree with their measures. Define one event for each direction."
        )

    thresholds = {
        column: _threshold(column, value, measures.get(column))
        for column, value in settings.thresholds.items()
    }
    event = Event(f"{name}_probability", thresholds, directions.pop(), settings.surfaces)
    return Subject(event, bounds_query(name, event))


def _threshold(column: str, value: float | str, measure: Measure | None) -> float:
    if isinstance(value, str):
        classes = {name.casefold(): number for name, number in measure.classes} if measure else {}
        if value.strip().casefold() not in classes:
            choices = f"one of {', '.join(classes)}" if classes else "a number"
            raise FitError(f"The threshold of `{column}` must be {choices}, but is {value!r}.")
        value = classes[value.strip().casefold()]

    if measure and measure.scale_from != "surveys":
        low, high = measure.limits
        if value == measure.best or not low <= value <= high:
            raise FitError(
                f"The threshold of `{column}` is {value:g}, but must be worse than a perfect "
                f"road's {measure.best:g}, and no worse than {measure.worst:g}."
            )
    return value
