"""IRI for a network's sections and for what-if rows, from the `iri_growth` model file alone."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, Projection
from pavecast.models.roughness import what_if
from pavecast.models.roughness.growth_inputs import families_of, with_surface
from pavecast.models.surveys import MEASURE, Surveys
from pavecast_contracts.model_file import Fit, ModelFile, Predictor
from pavecast_contracts.tables import SECTIONS
from pavecast_models.errors import FitError
from pavecast_models.growth.drift import Drift
from pavecast_models.growth.histories import Histories
from pavecast_models.growth.intervals import Outlook
from pavecast_models.growth.model import GrowthModel
from pavecast_models.growth.tracker import HISTORY, Origins

KIND, BASELINE_KIND = "iri_growth", "iri_drift"
ROUGHEST_M_KM = what_if.IRI_LIMITS[1]


@dataclass(frozen=True)
class Forecaster:
    """A model and its baseline, with what the training surveys covered."""

    candidate: str
    model: GrowthModel
    drift: Drift
    surfaces: list[str]  # the families seen, whether or not they were fitted apart
    saw_new_surfaces: bool  # whether any cycle's age was known

    @property
    def variables(self) -> list[str]:
        """The road's own columns that the model reads."""
        read = self.model.equation.design.variables if self.model.equation else ()
        return [name for name in read if name not in (*HISTORY, "concrete")]

    def predictors(self) -> dict[str, Any]:
        state = {
            "candidate": self.candidate,
            "surfaces": self.surfaces,
            "saw_new_surfaces": self.saw_new_surfaces,
            **self.model.to_dict(),
        }
        return {
            "predictor": Predictor(kind=KIND, state=state),
            "baseline": Predictor(kind=BASELINE_KIND, state=asdict(self.drift)),
        }

    @classmethod
    def from_fit(cls, fit: Fit) -> Forecaster:
        if fit.predictor is None or fit.baseline is None or fit.predictor.kind != KIND:
            raise FitError(f"This is no fitted iri_growth model. {fit.reason}")

        state = fit.predictor.state
        try:
            model, drift = GrowthModel.from_dict(state), Drift(**fit.baseline.state)
            return cls(
                state["candidate"], model, drift, state["surfaces"], state["saw_new_surfaces"]
            )
        except (KeyError, TypeError) as error:
            raise FitError(f"The iri_growth model file is damaged: {error!r}.") from None

    def outlook(
        self, origins: Origins, inputs: pd.DataFrame, years: np.ndarray, baseline: bool = False
    ) -> Outlook:
        if baseline:
            last = origins.history["last_value"].where(origins.history["surveys"] > 0)
            return self.drift.outlook(last.to_numpy(), years)
        return self.model.outlook(origins, inputs, years)

    def outside(self, origins: Origins, inputs: pd.DataFrame, years: np.ndarray) -> np.ndarray:
        new = origins.history["surveys"].to_numpy() == 0
        strange = ~np.isin(families_of(inputs), self.surfaces) | (new & (not self.saw_new_surfaces))
        return strange | self.model.outside(origins, inputs, years)


def _bounded(outlook: Outlook) -> list[np.ndarray]:
    """The mean and its interval, within what a survey can record."""
    return [
        np.minimum(each, ROUGHEST_M_KM) for each in (outlook.mean, outlook.lower, outlook.upper)
    ]


def forecast(file: ModelFile, batch: Batch) -> list[Projection]:
    """Each cycle from its last survey of IRI; one that has none yet, from its start."""
    forecaster, baseline = Forecaster.from_fit(file.fit), file.fit.status != "validated"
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
        outlook = forecaster.outlook(origins, inputs, years, baseline)
        mean, lower, upper = _bounded(outlook)
        return Projection(
            MEASURE,
            chosen,
            mean.T,
            lower.T,
            upper.T,
            forecaster.outside(origins, inputs, years).T,
            "baseline" if baseline else "model",
            lambda value: outlook.chance_above(value).T,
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


def predict(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    """IRI `years_ahead` of one survey, `iri_m_km`; without one, from the surface's age alone."""
    forecaster = Forecaster.from_fit(fit)
    years = what_if.numbers(rows, "years_ahead", (0, what_if.LONGEST_YR), required=True)
    iri = what_if.numbers(rows, MEASURE, what_if.IRI_LIMITS)
    age_yr = what_if.numbers(rows, "age_yr", (0, what_if.LONGEST_YR))
    what_if.check_choices(rows, "pavement_type", SECTIONS["pavement_type"].values)

    tracker = replace(forecaster.model.tracker, offsets={})
    inputs, new = with_surface(rows), np.isnan(iri)
    families = families_of(inputs)
    index = np.flatnonzero(~new)
    single = Histories(index, np.zeros(len(index)), iri[index], age_yr[index], index)

    values, outside = np.empty((3, len(rows))), np.empty(len(rows), dtype=bool)
    for chosen, origins, known, horizon in (
        (~new, tracker.at_surveys(single, families[~new]), inputs, years),
        (new, tracker.when_new(families[new]), _when_new(inputs), years + np.nan_to_num(age_yr)),
    ):
        if chosen.any():
            question = origins, known[chosen], horizon[chosen]
            values[:, chosen] = _bounded(forecaster.outlook(*question))
            outside[chosen] = forecaster.outside(*question)

    wanted = dict.fromkeys([MEASURE, "age_yr", "pavement_type", *forecaster.variables])
    columns = dict(zip(("mean_m_km", "lower_m_km", "upper_m_km"), values, strict=True))
    return pd.DataFrame(
        {**columns, "extrapolated": outside, "assumed": what_if.assumed_inputs(rows, wanted)},
        index=rows.index,
    )
