"""The index for what-if rows and for a network's sections, from the model file alone."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pavecast.base.projection import Batch, Projection
from pavecast.models.backtest import Forecasts
from pavecast.models.condition.curve_exhibits import life_of
from pavecast.models.condition.grouping import Grouping, serving
from pavecast.models.condition.index_surveys import batch_surveys
from pavecast.models.condition.stored import state_of
from pavecast_contracts.model_file import Fit, ModelFile, Predictor
from pavecast_models.condition.drift import LastValueDrift
from pavecast_models.condition.family_curves import FamilyCurves
from pavecast_models.condition.surveys import IndexSurveys
from pavecast_models.errors import FitError
from pavecast_models.inputs import Input, read_inputs

KIND, BASELINE_KIND = "family_curves", "last_value_drift"
AGE = Input("age_yr", "yr", "years since the surface was laid", limits=(0, 200))
_Z_90 = float(ndtri(0.95))


@dataclass(frozen=True)
class CurveModel:
    """The curves and their baseline, with what it takes to apply either to a frame."""

    grouping: Grouping
    curves: FamilyCurves
    baseline: LastValueDrift
    limits: tuple[float | None, float | None]  # which the index cannot pass
    longest_watch: float  # years between one cycle's first and last surveys

    def predictors(self, stated: dict[str, Any]) -> dict[str, Predictor]:
        state = stated | {
            "grouping": self.grouping.to_dict(),
            "model": self.curves.to_dict(),
            "limits": list(self.limits),
            "longest_watch": self.longest_watch,
        }
        return {
            "predictor": Predictor(kind=KIND, state=state),
            "baseline": Predictor(kind=BASELINE_KIND, state=asdict(self.baseline)),
        }

    @classmethod
    def from_fit(cls, fit: Fit) -> Self:
        state = state_of(fit.predictor, KIND)
        return cls(
            Grouping(**state["grouping"]),
            FamilyCurves.from_dict(state["model"]),
            LastValueDrift(**state_of(fit.baseline, BASELINE_KIND)),
            tuple(state["limits"]),
            state["longest_watch"],
        )

    def interval(self, mean: np.ndarray, variance: np.ndarray) -> Forecasts:
        margin = _Z_90 * np.sqrt(variance)
        return Forecasts(*(np.clip(mean + shift, *self.limits) for shift in (0, -margin, margin)))

    def beyond(
        self, surveys: IndexSurveys, rows: np.ndarray, time: np.ndarray, horizon: np.ndarray
    ) -> np.ndarray:
        """Whether a forecast is for a greater age than the family showed, or further ahead."""
        served = surveys.families.served_by(list(self.curves.curves))[rows]
        oldest = np.array([curve.oldest for curve in self.curves.curves.values()])[served]
        return np.where(surveys.aged[rows], time > oldest, horizon > self.longest_watch)


def predict(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    """The family's curve at `age_yr`, bent to a last survey where the row gives one."""
    model, stated = CurveModel.from_fit(fit), state_of(fit.predictor, KIND)
    index, each = stated["index"], np.arange(len(rows))
    age = read_inputs(rows, [AGE])["age_yr"].to_numpy()

    seen, when, value = each[:0], age[:0], age[:0]
    if f"last_{index}" in rows or "last_age_yr" in rows:
        low, high = model.limits
        limits = (-np.inf if low is None else low, np.inf if high is None else high)
        last = [
            Input("last_age_yr", "yr", "the age at the last survey", limits=AGE.limits),
            Input(f"last_{index}", "", "the index at the last survey", limits=limits),
        ]
        seen, (when, value) = each, read_inputs(rows, last).to_numpy().T
        if (when > age).any():
            raise FitError(f"Row {(when > age).argmax() + 1}: `last_age_yr` is above `age_yr`.")

    families = model.grouping.families(rows)
    surveys = IndexSurveys(seen, when, value, np.ones(len(rows), dtype=bool), each, families)
    found = model.interval(*model.curves.forecast(surveys, each, age))

    fitted = list(model.curves.curves)
    stated_lives = [life_of(model.curves, family, stated["trigger"]) for family in fitted]
    lives = pd.DataFrame(stated_lives, columns=["age", "note"]).take(families.served_by(fitted))
    columns = {
        index: found.mean,
        f"{index}_lower": found.lower,
        f"{index}_upper": found.upper,
        **serving(families, fitted),
        "family_age_at_trigger_yr": lives["age"].to_numpy(dtype=float),
        "note": lives["note"].to_numpy(),
        "extrapolated": model.beyond(surveys, each, age, age),
    }
    return pd.DataFrame(columns, index=rows.index)


def forecast(file: ModelFile, batch: Batch) -> list[Projection]:
    """Every section that has an age, or a survey of the index in its present cycle."""
    model, stated = CurveModel.from_fit(file.fit), state_of(file.fit.predictor, KIND)
    validated = file.fit.status == "validated"

    surveys = batch_surveys(batch, model.grouping, stated["index"])
    aged = surveys.aged
    rows = np.flatnonzero(aged | (surveys.sizes > 0))
    if not len(rows):
        return []

    times = np.where(aged[:, None], batch.age_yr, batch.time_yr)[rows]
    each, time = np.repeat(rows, times.shape[1]), times.ravel()
    source = model.curves if validated else model.baseline
    mean, variance = (part.reshape(times.shape) for part in source.forecast(surveys, each, time))
    found, deviation = model.interval(mean, variance), np.sqrt(np.maximum(variance, 1e-12))

    def chance_above(value: float) -> np.ndarray:
        low, high = model.limits
        if (low is not None and value < low) or (high is not None and value >= high):
            return np.full(times.shape, float(low is not None and value < low))
        return ndtr((mean - value) / deviation)

    horizon = time - surveys.last(surveys.time)[each]
    return [
        Projection(
            measure=stated["index"],
            rows=rows,
            mean=found.mean,
            lower=found.lower,
            upper=found.upper,
            extrapolated=model.beyond(surveys, each, time, horizon).reshape(times.shape),
            basis="model" if validated else "baseline",
            chance_above=chance_above,
            trigger=stated["trigger"],
            falling=stated["falling"],
        )
    ]
