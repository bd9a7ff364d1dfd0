"""The index for what-if rows and for a network's sections, from the model file alone."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pavecast.base.projection import Batch, Projection, gathered
from pavecast.models.condition.curve_exhibits import life_of
from pavecast.models.condition.grouping import Grouping, serving
from pavecast.models.condition.index_surveys import as_arrays, surveys_of
from pavecast.models.levels import blend
from pavecast.models.levels.fitting import structural_part
from pavecast.models.what_if import LONGEST_YR, made_up, numbers
from pavecast_contracts.model_file import Predictor
from pavecast_models.condition.drift import LastValueDrift
from pavecast_models.condition.families import NETWORK
from pavecast_models.condition.family_curves import FamilyCurves
from pavecast_models.condition.surveys import IndexSurveys
from pavecast_models.errors import FitError
from pavecast_models.inputs import Input, read_inputs
from pavecast_models.normal import Z_90

KIND = "family_curves"
AGE = Input("age_yr", "yr", "years since the surface was laid", limits=(0, 200))
_ANY = (-np.inf, np.inf)


@dataclass(frozen=True)
class CurveModel:
    """The curves, with what it takes to apply them to a frame."""

    stated: dict[str, Any]
    grouping: Grouping
    curves: FamilyCurves
    limits: tuple[float, float]  # which the index cannot pass
    longest_watch: float  # years between one cycle's first and last surveys

    def stored(self) -> Predictor:
        state = self.stated | {
            "grouping": self.grouping.to_dict(),
            "model": self.curves.to_dict(),
            "limits": list(self.limits),
            "longest_watch": self.longest_watch,
        }
        return Predictor(kind=KIND, state=state)

    @classmethod
    def read(cls, predictor: Predictor) -> Self:
        state = predictor.state
        low, high = state["limits"]
        return cls(
            {name: state[name] for name in ("index", "trigger", "falling")},
            Grouping(**state["grouping"]),
            FamilyCurves.from_dict(state["model"]),
            (-np.inf if low is None else low, np.inf if high is None else high),
            state["longest_watch"],
        )


def forecast(predictor: Predictor, batch: Batch) -> list[Projection]:
    """Every section that has an age, or a survey of the index in its present cycle."""
    model = CurveModel.read(predictor)
    index, curves, (low, high) = model.stated["index"], model.curves, model.limits
    surveys = as_arrays(surveys_of(batch), model.grouping, index)
    rows = np.flatnonzero(surveys.aged | (surveys.sizes > 0))
    if not len(rows):
        return []

    aged = surveys.aged[rows, None]
    times = np.where(aged, batch.age_yr[rows], batch.time_yr[rows])
    source = LastValueDrift.from_dict(predictor.state) if predictor.kind != KIND else curves
    found = source.forecast(surveys, np.repeat(rows, times.shape[1]), times.ravel())
    mean, variance = (part.reshape(times.shape) for part in found)

    def chance_above(value: float) -> np.ndarray:
        if not low <= value < high:
            return np.full(times.shape, float(value < low))
        return ndtr((mean - value) / np.sqrt(np.maximum(variance, 1e-12)))

    horizon = times - surveys.last(surveys.time)[rows, None]
    beyond = np.where(
        aged, times > _oldest(curves, surveys)[rows, None], horizon > model.longest_watch
    )
    parts = _interval(mean, variance, model.limits)
    own = {"trigger": model.stated["trigger"], "falling": model.stated["falling"]}
    return [Projection(index, rows, *parts, beyond, chance_above=chance_above, **own)]


def _interval(
    mean: np.ndarray, variance: np.ndarray, limits: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    margin = Z_90 * np.sqrt(variance)
    return np.clip(mean, *limits), np.clip(mean - margin, *limits), np.clip(mean + margin, *limits)


def _oldest(curves: FamilyCurves, surveys: IndexSurveys) -> np.ndarray:
    """The greatest age at which each cycle's family was surveyed."""
    served = surveys.families.served_by(list(curves.curves))
    return np.array([curve.oldest for curve in curves.curves.values()])[served]


def predict(predictor: Predictor, rows: pd.DataFrame) -> pd.DataFrame:
    """The index at `age_yr`, from a last survey where the row gives one."""
    own = structural_part(predictor)
    model = CurveModel.read(own) if own else None
    about = _about_families(model, rows)
    if model and predictor.kind == KIND:
        index, found = model.stated["index"], _by_curves(model, rows)
    else:
        blended = blend.Blend.read(predictor)
        index, found = blended.measure.name, _by_blend(blended, rows)

    names = (index, f"{index}_lower", f"{index}_upper")
    columns = dict(zip(names, found[:3], strict=True)) | about | {"extrapolated": found[3] > 0}
    return pd.DataFrame(columns, index=rows.index)


def _about_families(model: CurveModel | None, rows: pd.DataFrame) -> dict[str, Any]:
    if model is None:
        note = "The surveys supported no curve in age."
        return {
            "family": NETWORK,
            "borrowed": False,
            "family_age_at_trigger_yr": np.nan,
            "note": note,
        }

    families, fitted = model.grouping.families(rows), list(model.curves.curves)
    each = [life_of(model.curves, family, model.stated["trigger"]) for family in fitted]
    lives = pd.DataFrame(each, columns=["age", "note"]).take(families.served_by(fitted))
    return serving(families, fitted) | {
        "family_age_at_trigger_yr": lives["age"].to_numpy(dtype=float),
        "note": lives["note"].to_numpy(),
    }


def _read_rows(rows: pd.DataFrame, index: str, limits: tuple[float, float]) -> list[np.ndarray]:
    """The age to predict, and the last survey's age and value: 0 and NaN with no survey."""
    age = read_inputs(rows, [AGE])["age_yr"].to_numpy()
    if f"last_{index}" not in rows and "last_age_yr" not in rows:
        return [age, np.zeros(len(rows)), np.full(len(rows), np.nan)]

    last = [
        Input("last_age_yr", "yr", "the age at the last survey", limits=AGE.limits),
        Input(f"last_{index}", "", "the index at the last survey", limits=limits),
    ]
    when, value = read_inputs(rows, last).to_numpy().T
    if (when > age).any():
        raise FitError(f"Row {(when > age).argmax() + 1}: `last_age_yr` is above `age_yr`.")
    return [age, when, value]


def _by_curves(model: CurveModel, rows: pd.DataFrame) -> list[np.ndarray]:
    age, when, value = _read_rows(rows, model.stated["index"], model.limits)
    each, aged = np.arange(len(rows)), np.ones(len(rows), dtype=bool)
    surveys = IndexSurveys(each, when, value, aged, each, model.grouping.families(rows))
    found = model.curves.forecast(surveys.where(~np.isnan(value)), each, age)
    return [*_interval(*found, model.limits), age > _oldest(model.curves, surveys)]


def _by_blend(blended: blend.Blend, rows: pd.DataFrame) -> list[np.ndarray]:
    """With `years_ahead` and the index, a row is a survey, as for any measure, and needs no age."""
    measure, typical = blended.measure, blended.typical
    limits = _ANY if measure.scale_from == "surveys" else measure.limits
    if "years_ahead" in rows and (measure.name in rows or "age_yr" not in rows):
        years = numbers(rows, "years_ahead", (0, LONGEST_YR), required=True)
        when = numbers(rows, "age_yr", (0, LONGEST_YR))
        value = numbers(rows, measure.name, limits, required=True)
    else:
        age, when, value = _read_rows(rows, measure.name, limits)
        years = age - when

    # A row is answered whatever its pavement type, and flagged if that type was never rated.
    surveys = rows.reset_index(drop=True).assign(**{"age_yr": when, measure.name: value})
    batch = made_up(surveys, ~np.isnan(value), years)
    kinds = blend.pavement_types(batch.cycles)
    unrated = ~np.isin(kinds, [*typical.surfaces, blend.UNSTATED])
    lenient = replace(blended, typical=replace(typical, surfaces=list(set(kinds))))

    projections = lenient.forecast(batch, forecast)
    place = np.arange(len(rows)), years.astype(int)
    parts = ("mean", "lower", "upper", "extrapolated")
    *found, beyond = (gathered(projections, measure.name, part, batch)[place] for part in parts)
    return [*found, beyond + unrated]
