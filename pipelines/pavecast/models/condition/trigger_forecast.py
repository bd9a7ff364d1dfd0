"""The chance of reaching the trigger, for what-if rows and for a network's sections."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, Projection
from pavecast.models.condition.curve_forecast import AGE
from pavecast.models.condition.grouping import Grouping, sample_by_family, serving
from pavecast.models.condition.index_surveys import as_arrays, surveys_of
from pavecast.models.condition.trigger_exhibits import lives_of
from pavecast_contracts.model_file import Predictor
from pavecast_models.condition.crossings import crossings, margin_of
from pavecast_models.condition.families import Families
from pavecast_models.condition.family_lives import FamilyLives
from pavecast_models.condition.surveys import IndexSurveys
from pavecast_models.condition.time_left import TimeLeft
from pavecast_models.errors import FitError
from pavecast_models.inputs import Input, read_inputs

KIND = "family_weibulls"
MEASURE = "trigger_probability"
SAMPLE = 6000  # cycles, for the years left after a survey
LAST_AGE = Input("last_age_yr", "yr", "the age at the last survey", 0, AGE.limits)


@dataclass(frozen=True)
class TriggerModel:
    """Without `time_left`, a section's surveys say only that it has lasted so far."""

    stated: dict[str, Any]
    grouping: Grouping
    lives: FamilyLives
    time_left: TimeLeft | None = None

    def stored(self) -> Predictor:
        state = self.stated | {
            "grouping": self.grouping.to_dict(),
            "lives": self.lives.to_dict(),
            "time_left": self.time_left.to_dict() if self.time_left else None,
        }
        return Predictor(kind=KIND, state=state)

    @classmethod
    def read(cls, predictor: Predictor) -> Self:
        state = predictor.state
        return cls(
            {name: state[name] for name in ("index", "trigger", "falling")},
            Grouping(**state["grouping"]),
            FamilyLives.from_dict(state["lives"]),
            TimeLeft.from_dict(state["time_left"]) if state["time_left"] else None,
        )

    def with_time_left(self, data: IndexSurveys, draws: pd.Series) -> Self:
        """From a sample of these cycles, if enough of them were seen to reach the trigger."""
        data = data.take(sample_by_family(data.families.codes, draws.to_numpy(), SAMPLE))
        margin = self.margin(data.value)
        log_scale = self.lives.theta[data.families.served_by(self.lives.families), 0]
        try:
            found = TimeLeft.fit(data, margin, crossings(data, margin), log_scale)
        except FitError:
            return self
        return replace(self, time_left=found)

    def margin(self, values: np.ndarray) -> np.ndarray:
        return margin_of(values, self.stated["trigger"], self.stated["falling"])

    def chance(
        self, families: Families, age: np.ndarray, last_age: np.ndarray, margin: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The chance by each age, stacked with its two bounds; and whether it is extrapolated.

        `age` has a row for each cycle. `margin` is that of the survey at `last_age`, or NaN.
        """
        lives = self.lives
        served = families.served_by(lives.families)[:, None]
        borrowed = np.array([len(family) < families.depth for family in lives.families])[served]
        last_age, margin = last_age[:, None], margin[:, None]

        found = np.array(lives.chance(served, age, last_age, borrowed))
        beyond = age > lives.oldest[served]
        if self.time_left:
            own = margin[:, 0] > 0
            found[:, own] = self.time_left.chance(
                margin[own], last_age[own], lives.theta[served[own], 0], (age - last_age)[own]
            )
            beyond |= margin > self.time_left.widest_margin
        return np.where(margin <= 0, 1.0, found), beyond & ~(margin <= 0)

    def project(self, surveys: IndexSurveys, batch: Batch, measure: str) -> list[Projection]:
        """Every cycle of known age. One that has been seen at the trigger has a chance of 1."""
        rows = np.flatnonzero(surveys.aged)
        if not len(rows):
            return []

        lives = crossings(surveys, self.margin(surveys.value))
        reached = np.isfinite(lives["upper"].to_numpy())
        (mean, lower, upper), beyond = self.chance(
            surveys.families.take(rows),
            batch.age_yr[rows],
            np.where(reached, 0, lives["lower"].fillna(0))[rows],
            np.where(reached, 0, lives["margin"])[rows],
        )
        return [Projection(measure, rows, mean, lower, upper, beyond)]


def predict(predictor: Predictor, rows: pd.DataFrame) -> pd.DataFrame:
    """The chance by `age_yr`: from new, or from a last survey where the row gives one."""
    model = TriggerModel.read(predictor)
    last = f"last_{model.stated['index']}"
    age, last_age = read_inputs(rows, [AGE, LAST_AGE]).to_numpy(dtype=float).T
    if (last_age > age).any():
        raise FitError(f"Row {(last_age > age).argmax() + 1}: `last_age_yr` is above `age_yr`.")

    margin = np.full(len(rows), np.nan)
    if last in rows:
        if LAST_AGE.name not in rows:
            raise FitError(f"With `{last}`, the rows need `last_age_yr` (the age at that survey).")
        value = Input(last, "", "the index at the last survey", limits=(-np.inf, np.inf))
        margin = model.margin(read_inputs(rows, [value])[last].to_numpy())

    families = model.grouping.families(rows)
    found, beyond = model.chance(families, age[:, None], last_age, margin)
    lives = pd.DataFrame([lives_of(model.lives, row) for row in range(len(model.lives.families))])
    lives = lives.take(families.served_by(model.lives.families))
    columns = {
        MEASURE: found[0, :, 0],
        f"{MEASURE}_lower": found[1, :, 0],
        f"{MEASURE}_upper": found[2, :, 0],
        **serving(families, model.lives.families),
        "family_mean_life_yr": lives["mean_yr"].to_numpy(),
        "family_median_life_yr": lives["median_yr"].to_numpy(),
        "note": lives["note"].to_numpy(),
        "extrapolated": beyond[:, 0],
    }
    return pd.DataFrame(columns, index=rows.index)


def forecast(predictor: Predictor, batch: Batch) -> list[Projection]:
    model = TriggerModel.read(predictor)
    index, trigger, falling = model.stated.values()
    found = model.project(as_arrays(surveys_of(batch), model.grouping, index), batch, MEASURE)
    return [replace(each, trigger=trigger, falling=falling, ends_life_of=index) for each in found]
