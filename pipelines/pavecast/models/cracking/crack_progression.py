"""`crack_progression`: the extent of alligator cracking. Its own curve joins `crack_initiation`."""

from __future__ import annotations

from functools import partial

import pandas as pd

from pavecast.base.contract import ParametricSettings, Training
from pavecast.base.warehouse import Warehouse
from pavecast.models.cracking.progression import wording
from pavecast.models.cracking.progression.estimation import Prior, estimate
from pavecast.models.cracking.progression.forecast import candidate, raised_chances
from pavecast.models.cracking.progression.format1 import forecast
from pavecast.models.cracking.progression.histories import MEASURE, Thresholds, before_treatment
from pavecast.models.cracking.progression.initiation import INITIATION
from pavecast.models.cracking.progression.predictor import KIND, Progression
from pavecast.models.levels.fitting import Structural
from pavecast.models.levels.model import blend_model, declared
from pavecast.models.surveys import Surveys, too_short_a_record
from pavecast.models.what_if import what_if
from pavecast_contracts.model_file import Fit, Predictor
from pavecast_models.errors import FitError
from pavecast_models.inputs import Input, read_inputs

SAMPLE_SURVEYS, QUICK_SURVEYS = 40_000, 8_000
INPUTS = (
    Input(MEASURE, "%", "alligator cracking at the last survey", limits=(0, 100)),
    Input("years_ahead", "yr", "the years since that survey", limits=(0, 100)),
    Input("longitudinal_pct", "%", "longitudinal cracking at that survey", default=0),
)


def lacks(db: Warehouse, settings: ParametricSettings) -> str | None:
    return too_short_a_record(db, MEASURE)


def fit_curve(surveys: Surveys, training: Training[ParametricSettings], quick: bool) -> Predictor:
    rules = training.rules
    thresholds = Thresholds(rules.alligator_threshold_pct, rules.longitudinal_threshold_pct)
    sample = before_treatment(surveys).sample(QUICK_SURVEYS if quick else SAMPLE_SURVEYS)
    predictor = estimate(sample, thresholds, _read_prior(training, thresholds)).stored()

    # A candidate is weighed by its own record, so the onset is the model's whatever its status.
    onset = training.needed.get(INITIATION)
    joined = onset and Fit(status="validated", reason="", predictor=onset)
    predictor.state["initiation"] = joined and joined.model_dump(mode="json", exclude_defaults=True)
    if stand_in := training.stand_ins.get(INITIATION):
        predictor.state["stand_in"] = stand_in.model_dump(mode="json")
    return predictor


def _read_prior(training: Training[ParametricSettings], thresholds: Thresholds) -> Prior | None:
    if training.prior is None:
        return None

    predictor = training.prior.fit.predictor
    if predictor is None or predictor.kind != KIND:
        raise FitError("The prior must be the file of a fitted crack_progression model.")
    model = Progression.read(predictor)
    if model.thresholds != thresholds:
        raise FitError(
            f"The prior's thresholds are {model.thresholds.alligator_pct:g}% alligator and "
            f"{model.thresholds.longitudinal_pct:g}% longitudinal cracking. Use them in `rules`."
        )
    return Prior(model, training.settings.prior_allowance)


def predict(predictor: Predictor, rows: pd.DataFrame) -> pd.DataFrame:
    """The extent some years after one survey, on a road of which nothing else is known."""
    found = what_if(
        partial(MODEL.forecast, predictor), read_inputs(rows, INPUTS), MEASURE, (0, 100)
    )
    names = {"mean": f"expected_{MEASURE}", "lower": "lower_pct", "upper": "upper_pct"}
    return found.rename(columns=names).drop(columns="assumed").set_axis(rows.index)


MODEL = blend_model(
    "Spread of alligator cracking",
    declared(MEASURE),
    Structural(fit_curve, forecast, wording.describe, candidate=candidate),
    settings=ParametricSettings,
    lacks=lacks,
    predict=predict,
    chances=raised_chances,
    needs=(INITIATION,),
)
