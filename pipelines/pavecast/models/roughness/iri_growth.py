"""`iri_growth`: each cycle's IRI in the years ahead. Its structural candidate tracks ln IRI."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from pavecast.base.contract import ParametricSettings, Training
from pavecast.base.warehouse import Warehouse
from pavecast.models.formulas import unknown_column
from pavecast.models.levels.fitting import Structural, read_sample, structural_part
from pavecast.models.levels.model import blend_model, declared
from pavecast.models.roughness import growth_report
from pavecast.models.roughness.growth_forecast import KIND, Forecaster, forecast
from pavecast.models.roughness.growth_inputs import TERMS, histories_of, inputs_of, survey_families
from pavecast.models.surveys import MEASURE, Surveys, too_short_a_record
from pavecast.models.what_if import IRI_LIMITS, what_if
from pavecast_contracts.model_file import Predictor
from pavecast_models.errors import FitError
from pavecast_models.formula import Formula, formula_variables
from pavecast_models.growth import candidates
from pavecast_models.growth.tracker import HISTORY

PLAINEST, RICHEST = "straight", "survey_years"
PASSING = 0.5  # by default, half of a year's high reading is real wear, as in the blend's intervals
RICH_CYCLES = 100  # with three surveys or more; fewer get straight lines
EFFORT = candidates.Effort(surveys=6_000, pairs=40_000)
QUICK_EFFORT = candidates.Effort(surveys=1_500, pairs=12_000)
QUICK_SURVEYS = 30_000


class GrowthSettings(ParametricSettings):
    form: Literal["auto", "straight", "wandering", "heavy_tails", "equation", "survey_years"] = (
        Field(
            "auto",
            description="The form of the structural candidate; `auto` is the richest that the "
            "data support",
        )
    )
    formula: Formula | None = Field(
        None,
        description="Terms of the log of the yearly rise in IRI; by default those that the data "
        "support. Beside the inputs at the last survey they may use concrete, tracked_level, "
        "tracked_slope, volatility and watched_yr",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.formula and self.form not in ("auto", "equation", "survey_years"):
            raise ValueError(f"form {self.form!r} has no terms: remove `formula` or `form`")
        if self.prior and (self.formula or self.form != "auto"):
            raise ValueError("a prior brings its own form and terms: remove `formula` and `form`")
        return self


def lacks(db: Warehouse, settings: GrowthSettings) -> str | None:
    return too_short_a_record(db) or unknown_column(
        db, [settings.formula], ("cycle_features", "observations"), (*HISTORY, "concrete")
    )


def _read_prior(training: Training[GrowthSettings]) -> Forecaster | None:
    if training.prior is None:
        return None
    predictor = training.prior.fit.predictor
    if predictor is None or predictor.kind != KIND:
        raise FitError("The prior must be the file of a fitted iri_growth model.")
    return Forecaster.read(predictor)


def fit_growth(
    surveys: Surveys, training: Training[GrowthSettings], quick: bool, form: str | None = None
) -> Predictor:
    settings, prior = training.settings, None if form else _read_prior(training)
    surveys = surveys.sample(QUICK_SURVEYS) if quick else surveys
    terms = [settings.formula] if settings.formula else TERMS
    variables = {name for term in terms for name in formula_variables(term)}
    variables |= {*(prior.variables if prior else ()), "age_yr"}

    histories = histories_of(surveys)
    data = candidates.Training(
        histories,
        survey_families(surveys),
        inputs_of(surveys, np.arange(len(surveys.rows)), variables),
        settings.formula or TERMS,
        QUICK_EFFORT if quick else EFFORT,
        training.seed,
    )
    surfaces, saw_new = set(data.families), bool(np.isfinite(histories.age_yr).any())
    if prior:
        form, model = prior.candidate, data.update(prior.model, settings.prior_allowance)
        surfaces, saw_new = surfaces | {*prior.surfaces}, saw_new or prior.saw_new_surfaces
    else:
        is_rich = settings.formula or np.count_nonzero(histories.lengths > 2) >= RICH_CYCLES
        automatic = RICHEST if is_rich else PLAINEST
        form = form or (automatic if settings.form == "auto" else settings.form)
        model = data.fit(form, not quick, PASSING if settings.form == "auto" else 1.0)
    return Forecaster(form, model, sorted(surfaces), saw_new).stored()


def variants(
    predictor: Predictor, training: Training[GrowthSettings]
) -> dict[str, Callable[[], Predictor]]:
    def straight_lines() -> Predictor:
        surveys = Surveys.of(read_sample(training.db, MEASURE), MEASURE)
        return fit_growth(surveys, training, False, PLAINEST)

    return {"reml": straight_lines}


def predict(predictor: Predictor, rows: pd.DataFrame) -> pd.DataFrame:
    """IRI `years_ahead` of one survey, `iri_m_km`; without one, from the surface's age alone."""
    own = structural_part(predictor)
    inputs = Forecaster.read(own).variables if own else []
    found = what_if(partial(MODEL.forecast, predictor), rows, MEASURE, IRI_LIMITS, inputs)
    return found.rename(columns={part: f"{part}_m_km" for part in ("mean", "lower", "upper")})


MODEL = blend_model(
    "Growth of roughness",
    declared(MEASURE),
    Structural(fit_growth, forecast, growth_report.describe, ("prior", "formula")),
    settings=GrowthSettings,
    lacks=lacks,
    predict=predict,
    variants=variants,
)
