"""Choose, fit and score the growth model on one set of surveys."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pavecast.base.warehouse import Warehouse
from pavecast.models.backtest import Backtest, Forecasts
from pavecast.models.roughness.growth_forecast import Forecaster
from pavecast.models.roughness.growth_inputs import TERMS, histories_of, inputs_of, survey_families
from pavecast.models.surveys import MEASURE, Surveys, load_surveys
from pavecast_models.formula import formula_variables
from pavecast_models.growth.candidates import Training
from pavecast_models.growth.choice import Choice, choose

# Whole sites, in their seeded order, up to about this many surveys.
FIT_SURVEYS, CHOICE_SURVEYS = 200_000, 60_000


@dataclass(frozen=True)
class Plan:
    """What the settings ask for."""

    formula: str | None = None
    candidate: str | None = None
    prior: Forecaster | None = None
    allowance: float = 0.0
    seed: int = 0

    @cached_property
    def variables(self) -> set[str]:
        names = {name for term in self._terms for name in formula_variables(term)}
        return {*names, *(self.prior.variables if self.prior else ()), "age_yr", "pavement_type"}

    @property
    def _terms(self) -> tuple[str, ...]:
        return TERMS if self.formula is None else (self.formula,)

    def load(self, db: Warehouse) -> Surveys:
        return load_surveys(db, self.variables, limit=FIT_SURVEYS)

    def training(self, surveys: Surveys) -> Training:
        inputs = inputs_of(surveys, np.arange(len(surveys.rows)), self.variables)
        histories, families = histories_of(surveys), survey_families(surveys)
        return Training(histories, families, inputs, self.formula or TERMS, seed=self.seed)

    def choose(self, surveys: Surveys) -> Choice:
        if self.prior:
            return Choice(self.prior.candidate, {})
        if self.candidate or self.formula:
            return Choice(self.candidate or "survey_years", {})

        sample = surveys.sample(CHOICE_SURVEYS)
        return choose(self.training(sample), sample.of_cycle("fold"))

    def fit(self, training: Training, candidate: str) -> Forecaster:
        surfaces = set(training.families)
        saw_new = bool(np.isfinite(training.histories.age_yr).any())
        if prior := self.prior:
            model = training.update(prior.model, self.allowance)
            surfaces, saw_new = surfaces | {*prior.surfaces}, saw_new or prior.saw_new_surfaces
        else:
            model = training.fit(candidate)
        return Forecaster(candidate, model, training.drift(), sorted(surfaces), saw_new)


def backtest_forecasts(forecaster: Forecaster, test: Backtest) -> tuple[Forecasts, Forecasts]:
    """The model's and the baseline's, each from the cycle's last known survey."""
    histories = histories_of(test.known)
    last = histories.last[np.searchsorted(histories.series[histories.last], test.cycle)]
    origins = forecaster.model.tracker.at_surveys(histories, survey_families(test.known)).take(last)
    inputs = inputs_of(test.known, last, forecaster.variables)

    ours, theirs = (
        forecaster.outlook(origins, inputs, test.gained("time_yr"), baseline)
        for baseline in (False, True)
    )
    return (
        Forecasts(ours.mean, ours.lower, ours.upper),
        Forecasts(theirs.mean, theirs.lower, theirs.upper),
    )


def observed(test: Backtest) -> np.ndarray:
    return test.ahead[MEASURE].to_numpy(float)


def numbers_in(state: Any) -> list[float]:
    """Every number of a predictor's state, for its fingerprint."""
    if isinstance(state, dict | list):
        parts = state.values() if isinstance(state, dict) else state
        return [number for part in parts for number in numbers_in(part)]
    return [float(state)] if isinstance(state, int | float) else []
