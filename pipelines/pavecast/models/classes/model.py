"""Make the registry's entry for a measure's chain, and answer its what-ifs."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.contract import Level, Model, Training
from pavecast.base.projection import Batch, Projection
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.history.measures import read_measures
from pavecast.models.classes.chances import class_chances
from pavecast.models.classes.description import describe
from pavecast.models.classes.fitting import ClassSettings, fit_classes, never_worse
from pavecast.models.classes.state import ClassModel
from pavecast.models.formulas import unknown_column
from pavecast.models.levels.model import too_few_surfaces
from pavecast.models.surveys import too_short_a_record
from pavecast.models.what_if import LONGEST_YR, numbers, what_if
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import Predictor
from pavecast_models.errors import FitError
from pavecast_models.formula import formula_variables
from pavecast_models.formula.columns import label

# A forecast holds every input at its last value, but for `age_yr`.
_RUNNING = ("time_yr", "survey_date", "cumulative_esal")


def model_of(name: str) -> Model[Any]:
    def fit(training: Training[ClassSettings]) -> Predictor:
        return fit_classes(training, read_measures(training.db)[name]).stored()

    return Model(
        title=f"Classes of {name}",
        settings=ClassSettings,
        lacks=partial(_lacks, name),
        target=lambda training: Level(name),
        fit=fit,
        forecast=lambda predictor, batch: ClassModel.read(predictor).forecast(batch),
        describe=describe,
        predict=predict,
    )


def _lacks(name: str, db: Warehouse, settings: ClassSettings) -> str | None:
    measure = read_measures(db).get(name)
    if measure is None or not measure.classes:
        return f"`{name}` has no classes. List them, best first, as measures.{name}.classes."

    for column in formula_variables(settings.formula or "1"):
        if column in (name, *_RUNNING):
            return (
                f"The formula names `{column}`, which a forecast cannot hold still. Each class has "
                "its own rate already, and `age_yr` is the one input that may run on with time."
            )
    return (
        too_short_a_record(db, name)
        or too_few_surfaces(db, measure, settings)
        or unknown_column(db, [settings.formula], ("cycle_features", "observations"))
        or (None if _ever_worse(db, measure) else never_worse(name))
    )


def _ever_worse(db: Warehouse, measure: Measure) -> bool:
    column, worse = identifier(measure.name), "<" if measure.falling else ">"
    found = db.value(
        f"SELECT 1 FROM observations WHERE {column} IS NOT NULL QUALIFY {column} {worse} "
        f"lag({column}) OVER (PARTITION BY cycle_id, treatments ORDER BY survey_date) LIMIT 1"
    )
    return bool(found)


def predict(predictor: Predictor, rows: pd.DataFrame) -> pd.DataFrame:
    """As for any level, with the chance of each class as `probability_CLASS`."""
    model = ClassModel.read(predictor)
    measure, design = model.measure, model.chain.design
    if measure.name in rows:
        rows = rows.assign(**{measure.name: _ratings_as_numbers(rows[measure.name], measure)})

    # This names an input that is missing. A row with no rating and no age is a new surface.
    inputs = rows.reindex(columns=list(design.variables))
    design.matrix(inputs.fillna({"age_yr": 0}))

    projections: list[Projection] = []

    def forecast(batch: Batch) -> list[Projection]:
        projections.extend(model.forecast(batch))
        return projections

    found = what_if(forecast, rows, measure.name, measure.limits, design.variables)
    years = numbers(rows, "years_ahead", (0, LONGEST_YR)).astype(int)
    chances = np.empty((len(rows), len(measure.classes)))
    for each in projections:
        chances[each.rows] = class_chances(each, measure)[np.arange(len(rows)), years[each.rows]]

    names = [f"probability_{name}" for name, _ in measure.classes]
    return found.assign(**dict(zip(names, chances.T, strict=True)))


def _ratings_as_numbers(ratings: pd.Series, measure: Measure) -> np.ndarray:
    """A class may be given by its name, or by its number as in `surveys`."""
    known = {label(number): number for _, number in measure.classes}
    known |= {name.casefold(): number for name, number in measure.classes}
    values = np.array([known.get(label(each).strip().casefold(), np.nan) for each in ratings])

    if (wrong := np.isnan(values) & ratings.notna().to_numpy()).any():
        raise FitError(
            f"`{measure.name}` must be one of {', '.join(dict(measure.classes))}, but row "
            f"{wrong.argmax() + 1} has {label(ratings.iloc[wrong.argmax()])}."
        )
    return values
