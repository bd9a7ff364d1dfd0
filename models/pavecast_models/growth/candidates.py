"""Fit the growth models, from the plainest up. Each builds on those before it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.formula import build_design
from pavecast_models.formula.rank import check_terms, usable_terms
from pavecast_models.growth import dynamics
from pavecast_models.growth.equation import Equation, Pairs, fit_equation, update_equation
from pavecast_models.growth.histories import Histories
from pavecast_models.growth.intervals import Intervals, fit_intervals
from pavecast_models.growth.model import GrowthModel, with_history
from pavecast_models.growth.survey_years import fit_offsets, without_offsets
from pavecast_models.growth.tracker import Origins, Tracker

POOLED = "all"

LONGEST_HORIZON_YR = 10.5
MIN_SERIES = 8  # with three surveys or more
MIN_FAMILY_SERIES = 30
SERIES_PER_TERM = 10


@dataclass(frozen=True)
class Effort:
    """Caps on the surveys from which a family's dynamics wander, and on the pairs of surveys."""

    surveys: int = 20_000
    pairs: int = 80_000


@dataclass(frozen=True)
class Training:
    """Surveys to learn from. `families` and `inputs` have a row for each survey.

    `terms` is a formula that is fitted as it stands, or terms to use where the data support them.
    """

    histories: Histories
    families: np.ndarray
    inputs: pd.DataFrame
    terms: str | Sequence[str]
    effort: Effort = Effort()
    seed: int = 0

    def take(self, rows: np.ndarray) -> Training:
        return replace(
            self,
            histories=self.histories.take(rows),
            families=self.families[rows],
            inputs=self.inputs.take(rows),
        )

    def fit(self, candidate: str, intervals: bool = True, passing: float = 1.0) -> GrowthModel:
        """Without `intervals`, the model has the normal ones of its dynamics.

        `passing` is the share of each survey year's offset that is taken to be a misreading.
        """
        self.require(MIN_SERIES)
        if candidate in ("wandering", "equation"):
            model, origins = self._wandering_model
        elif candidate == "survey_years":
            offsets = {year: passing * each for year, each in fit_offsets(self.histories).items()}
            tracker = Tracker(self._wandering, offsets)
            model, origins = self._plain_model(tracker)
        else:
            families = self._straight if candidate == "straight" else self._heavy_tails
            model, origins = self._plain_model(Tracker(families, {}))

        if candidate in ("equation", "survey_years"):
            equation = fit_equation(self._pairs(model.tracker, origins), self._formula)
            model = replace(model, equation=self._with_ranges(equation))
        return self._with_intervals(model, origins) if intervals else model

    def update(self, prior: GrowthModel, allowance: float) -> GrowthModel:
        """Another agency's model, moved towards these surveys. Its survey years are its own."""
        self.require(0)
        first, *others = prior.tracker.families
        rows = {name: self.families == name for name in others}
        rows = {first: ~np.isin(self.families, others), **rows}
        families = {
            name: dynamics.update(self._sample(rows[name]), estimate, allowance)
            for name, estimate in prior.tracker.families.items()
        }
        tracker = Tracker(families, fit_offsets(self.histories) if prior.tracker.offsets else {})

        own, origins = self._plain_model(tracker)
        model = replace(prior, tracker=tracker, horizon_yr=max(prior.horizon_yr, own.horizon_yr))
        if prior.equation is not None:
            equation = update_equation(self._pairs(tracker, origins), prior.equation, allowance)
            model = replace(model, equation=equation)
        return self._with_intervals(model, origins)

    def require(self, series: int) -> None:
        if (found := self._followed(slice(None))) < series:
            raise TooLittleDataError(
                f"{found} cycles have three surveys or more, and {series} are needed to tell "
                "growth from survey noise. Another agency's model can serve as a `prior`."
            )
        if not len(self._pair_rows[1]):
            raise TooLittleDataError("No cycle was surveyed twice within ten years.")

    def _followed(self, rows: np.ndarray | slice) -> int:
        return int(np.count_nonzero(self.histories.position[rows] == 2))

    @cached_property
    def _family_rows(self) -> dict[str, np.ndarray]:
        """Families are fitted apart only where each has enough series. The largest comes first."""
        names = pd.Series(self.families).value_counts().sort_index()
        names = names.sort_values(ascending=False, kind="stable").index
        rows = {name: self.families == name for name in names}
        if len(rows) > 1 and min(map(self._followed, rows.values())) >= MIN_FAMILY_SERIES:
            return rows
        return {POOLED: np.ones(len(self.histories), dtype=bool)}

    @cached_property
    def _straight(self) -> dict[str, dynamics.Estimate]:
        return {
            name: dynamics.fit_straight(self.histories.take(rows))
            for name, rows in self._family_rows.items()
        }

    @cached_property
    def _wandering(self) -> dict[str, dynamics.Estimate]:
        return self._refined(self._straight, dynamics.fit_wandering)

    @cached_property
    def _heavy_tails(self) -> dict[str, dynamics.Estimate]:
        return self._refined(self._wandering, dynamics.fit_heavy_tails)

    def _refined(
        self,
        starts: dict[str, dynamics.Estimate],
        refine: Callable[[Histories, dynamics.Estimate], dynamics.Estimate],
    ) -> dict[str, dynamics.Estimate]:
        return {
            name: refine(self._sample(rows), starts[name])
            for name, rows in self._family_rows.items()
        }

    def _sample(self, rows: np.ndarray) -> Histories:
        """A seeded sample of whole series."""
        histories = self.histories.take(rows)
        draws = np.random.default_rng(self.seed).random(len(histories.starts))
        kept = draws * len(histories) <= self.effort.surveys
        return histories.take(np.repeat(kept, histories.lengths))

    @cached_property
    def _pair_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A seeded sample of origins, and for each pair its place among them and its later row."""
        histories = self.histories
        later = np.repeat(histories.lengths, histories.lengths) - histories.position - 1
        draws = np.random.default_rng(self.seed).random(len(histories))
        sample = np.flatnonzero(draws * np.minimum(later, 10).sum() <= self.effort.pairs)
        origin, target = histories.pairs(sample, LONGEST_HORIZON_YR)
        return *np.unique(origin, return_inverse=True), target

    @cached_property
    def _years(self) -> np.ndarray:
        starts, origin, target = self._pair_rows
        return self.histories.time_yr[target] - self.histories.time_yr[starts[origin]]

    @cached_property
    def _wandering_model(self) -> tuple[GrowthModel, Origins]:
        return self._plain_model(Tracker(self._wandering, {}))

    def _plain_model(self, tracker: Tracker) -> tuple[GrowthModel, Origins]:
        origins = tracker.at_surveys(self.histories, self.families)
        levels = float(origins.state.level.min()), float(origins.state.level.max())
        model = GrowthModel(tracker, None, Intervals.normal(), float(self._years.max()), levels)
        return model, origins.take(self._pair_rows[0])

    def _pairs(self, tracker: Tracker, origins: Origins) -> Pairs:
        starts, origin, target = self._pair_rows
        later = without_offsets(self.histories, tracker.offsets)
        rows = with_history(self.inputs.take(starts), origins)
        return Pairs(
            rows,
            origin,
            self._years,
            later.values[target],
            later.series[target],
            later.sites[target],
        )

    def _with_ranges(self, equation: Equation) -> Equation:
        """Flag the road's own inputs alone, by all surveys: a last one starts no pair."""
        ranges = {
            name: [0.0 if name == "age_yr" else float(column.min()), float(column.max())]
            for name, column in self.inputs.items()
            if name in equation.design.ranges
        }
        return replace(equation, design=replace(equation.design, ranges=ranges))

    @cached_property
    def _formula(self) -> str:
        origins = self._wandering_model[1]
        rows = with_history(self.inputs.take(self._pair_rows[0]), origins)
        if isinstance(self.terms, str):
            design = build_design(rows, self.terms)
            if not design.intercept:
                raise FitError("The growth formula needs its constant: remove `0 +` or `- 1`.")
            check_terms(design.matrix(rows), design.terms)
            return self.terms

        most = self._followed(slice(None)) // SERIES_PER_TERM
        return usable_terms(rows, self.terms, 0.1, 20, most).formula

    def _with_intervals(self, model: GrowthModel, origins: Origins) -> GrowthModel:
        starts, origin, target = self._pair_rows
        inputs = self.inputs.take(starts[origin])
        mean, columns = model.interval_terms(origins.take(origin), inputs, self._years)
        errors = np.log(self.histories.values[target] / mean)
        series = len(np.unique(self.histories.series[target]))
        return replace(model, intervals=fit_intervals(errors, columns, series, model.intervals))
