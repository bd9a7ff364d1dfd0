"""The structural model of IRI as its state holds it, and its forecasts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, Projection
from pavecast.models import what_if
from pavecast.models.roughness.growth_inputs import families_of, with_surface
from pavecast.models.surveys import MEASURE, Surveys
from pavecast_contracts.model_file import Predictor
from pavecast_models.errors import FitError
from pavecast_models.growth.histories import Histories
from pavecast_models.growth.intervals import Intervals, Outlook
from pavecast_models.growth.model import GrowthModel
from pavecast_models.growth.tracker import HISTORY, Origins
from pavecast_models.normal import Z_90

KIND = "iri_growth"
ROUGHEST_M_KM = what_if.IRI_LIMITS[1]


@dataclass(frozen=True)
class Forecaster:
    """A model, with what the training surveys covered."""

    candidate: str
    model: GrowthModel
    surfaces: list[str]  # the families seen, whether or not they were fitted apart
    saw_new_surfaces: bool  # whether any cycle's age was known

    @property
    def variables(self) -> list[str]:
        """The road's own columns that the model reads."""
        read = self.model.equation.design.variables if self.model.equation else ()
        return [name for name in read if name not in (*HISTORY, "concrete")]

    def stored(self) -> Predictor:
        state = {
            "candidate": self.candidate,
            "surfaces": self.surfaces,
            "saw_new_surfaces": self.saw_new_surfaces,
        }
        return Predictor(kind=KIND, state=state | self.model.to_dict())

    @classmethod
    def read(cls, predictor: Predictor) -> Forecaster:
        state = predictor.state
        try:
            model = GrowthModel.from_dict(state)
            return cls(state["candidate"], model, state["surfaces"], state["saw_new_surfaces"])
        except (KeyError, TypeError) as error:
            raise FitError(f"The iri_growth model file is damaged: {error!r}.") from None

    def outside(self, origins: Origins, inputs: pd.DataFrame, years: np.ndarray) -> np.ndarray:
        new = origins.history["surveys"].to_numpy() == 0
        strange = ~np.isin(families_of(inputs), self.surfaces) | (new & (not self.saw_new_surfaces))
        return strange | self.model.outside(origins, inputs, years)


def _bounded(outlook: Outlook) -> list[np.ndarray]:
    """The mean and its interval, within what a survey can record."""
    return [
        np.minimum(each, ROUGHEST_M_KM) for each in (outlook.mean, outlook.lower, outlook.upper)
    ]


def forecast(predictor: Predictor, batch: Batch) -> list[Projection]:
    """Each cycle from its last survey of IRI; one that has none yet, from its start."""
    forecaster = Forecaster.read(predictor)
    tracker, names = forecaster.model.tracker, [*forecaster.variables, "pavement_type"]
    families = families_of(batch.cycles)

    observations = batch.observations
    columns = [
        name for name in {"row", "time_yr", "age_yr", MEASURE, *names} if name in observations
    ]
    rows = observations.loc[observations[MEASURE].notna(), columns].rename(columns={"row": "cycle"})
    cycle = rows["cycle"].to_numpy(int)
    time_yr, iri, age_yr = (
        rows[name].to_numpy(float, na_value=np.nan) for name in ("time_yr", MEASURE, "age_yr")
    )
    histories = Histories(cycle, time_yr, iri, np.maximum(age_yr, 0), cycle)

    def project(
        chosen: np.ndarray, origins: Origins, inputs: pd.DataFrame, years: np.ndarray
    ) -> Projection:
        inputs, years = with_surface(inputs), np.maximum(years, 0).T
        if predictor.kind == KIND:
            outlook = forecaster.model.outlook(origins, inputs, years)
        else:
            outlook = _format1_drift(predictor, origins, years)
        mean, lower, upper = _bounded(outlook)
        return Projection(
            MEASURE,
            chosen,
            mean.T,
            lower.T,
            upper.T,
            forecaster.outside(origins, inputs, years).T,
            chance_above=lambda value: outlook.chance_above(value).T,
        )

    projections = []
    surveyed, last = cycle[histories.last], histories.last
    if len(surveyed):
        origins = tracker.at_surveys(histories, families[cycle]).take(last)
        inputs = Surveys(batch.cycles, rows).inputs(last, names)
        years = batch.time_yr[surveyed] - time_yr[last, None]
        projections.append(project(surveyed, origins, inputs, years))

    new = np.setdiff1d(np.flatnonzero(~np.isnan(batch.age_yr[:, 0])), surveyed)
    if len(new):
        inputs = _when_new(batch.cycles.reindex(columns=list(dict.fromkeys(names))).take(new))
        projections.append(project(new, tracker.when_new(families[new]), inputs, batch.age_yr[new]))
    return projections


def _when_new(inputs: pd.DataFrame) -> pd.DataFrame:
    return inputs.assign(age_yr=0.0, cumulative_esal=0.0, treatments=0.0, maintenance=0.0)


def _format1_drift(predictor: Predictor, origins: Origins, years: np.ndarray) -> Outlook:
    """The baseline that an unvalidated file of format 1 forecasts by."""
    state, new = predictor.state, origins.history["surveys"].to_numpy() == 0
    last = np.where(new, state["new_value"], origins.history["last_value"])
    mean = last + state["yearly_rise"] * years
    variance = state["variance"] + state["yearly_variance"] * years + state["new_variance"] * new
    reach = Z_90 * np.sqrt(variance + (state["rise_error"] * years / mean) ** 2)
    return Outlook(mean, mean / np.exp(reach), mean * np.exp(reach), Intervals.normal().shape)
