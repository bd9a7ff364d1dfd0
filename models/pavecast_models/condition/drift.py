"""Straight-line forecasts: the plain baseline, and the line for cycles of unknown age."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pavecast_models.condition.families import Family
from pavecast_models.condition.scatter import filter_surveys, fit_variances, only_worse, project
from pavecast_models.condition.surveys import IndexSurveys
from pavecast_models.errors import TooLittleDataError

MIN_CYCLES = 30  # of unknown age, for a drift of their own


def average_drift(surveys: IndexSurveys) -> float:
    """The total change within cycles over the total years watched."""
    later = surveys.position[1:] > 0
    years = np.diff(surveys.time)[later].sum()
    if years <= 0:
        raise TooLittleDataError("No cycle was surveyed twice, so no wear can be seen.")
    return float(np.diff(surveys.value)[later].sum() / years)


@dataclass(frozen=True)
class LastValueDrift:
    """The last survey plus the network's average yearly change, as files of format 1 hold it."""

    drift: float
    spread: list[float]  # the variance of a miss, as a quadratic in the years ahead
    new: float  # stands for the last survey, at age 0, of a cycle that has none
    new_variance: float

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        return cls(state["drift"], state["spread"], state["new"], state["new_variance"])

    def forecast(
        self, surveys: IndexSurveys, rows: np.ndarray, time: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of a survey of each cycle in `rows`, at the matching time."""
        seen = surveys.sizes[rows] > 0
        years = np.maximum(time - surveys.last(surveys.time)[rows], 0)
        mean = np.where(seen, surveys.last(surveys.value)[rows], self.new) + self.drift * years
        return mean, np.polyval(self.spread[::-1], years) + ~seen * self.new_variance


@dataclass(frozen=True)
class AgelessLine:
    """With no age there is no place on a curve: a line stands in, bent to the section's surveys."""

    level: float
    drifts: dict[Family, float]  # of the network, and of each family with enough such cycles
    variances: np.ndarray

    def to_dict(self) -> dict[str, Any]:
        drifts = [{"family": list(key), "drift": drift} for key, drift in self.drifts.items()]
        return {"level": self.level, "drifts": drifts, "variances": self.variances.tolist()}

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        drifts = {tuple(each["family"]): each["drift"] for each in state["drifts"]}
        return cls(state["level"], drifts, np.array(state["variances"]))

    @classmethod
    def fit(cls, surveys: IndexSurveys, falling: bool, variances: np.ndarray | None = None) -> Self:
        """From the cycles of unknown age or, if those are few, from all, with ages hidden."""
        ageless = ~surveys.aged & (surveys.sizes > 1)
        surveys = surveys.take(ageless if ageless.sum() >= MIN_CYCLES else surveys.sizes > 0)
        histories = surveys.histories(from_first_survey=True)
        level, drift = surveys.value[surveys.position == 0].mean(), average_drift(surveys)

        moves, residuals = drift * histories.elapsed, histories.value - level
        if variances is None:
            variances = fit_variances(histories, moves, residuals - drift * histories.time)
        columns = np.stack([residuals, histories.time])
        surprises, spreads, _ = filter_surveys(histories, moves, columns, variances)

        # Generalised least squares, from each cycle's share of the two sums.
        shares = surprises * surprises[1] / spreads
        products, squares = (np.bincount(histories.cycle, share) for share in shares)
        drifts = {
            family: float(products[cycles].sum() / squares[cycles].sum())
            for family, cycles in surveys.families.tree()
            if not family or (squares[cycles] > 0).sum() >= MIN_CYCLES
        }
        worsening = min if falling else max
        drifts = {family: worsening(drift, 0.0) for family, drift in drifts.items()}
        return cls(float(level), drifts, variances)

    def forecast(
        self, surveys: IndexSurveys, rows: np.ndarray, time: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `LastValueDrift.forecast`, for cycles that have been surveyed."""
        drifts = np.array(list(self.drifts.values()))
        own, usual = drifts[surveys.families.served_by(list(self.drifts))], self.drifts[()]

        # Sections scatter about their family's line in steps of the network's drift.
        histories = surveys.histories(from_first_survey=True)
        residuals = histories.value - self.level - own[histories.cycle] * histories.time
        moves = usual * histories.elapsed
        state = filter_surveys(histories, moves, residuals[None], self.variances)[2]

        years = np.maximum(time - surveys.last(surveys.time)[rows], 0)
        watched = histories.at_last(histories.time)[rows]
        change, variance = project(state, rows, usual * years, years, self.variances)
        level = self.level + own[rows] * watched + state.level[rows]
        return level + only_worse(own[rows] * years + change, usual), variance
