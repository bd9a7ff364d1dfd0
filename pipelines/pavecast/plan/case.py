"""Turn a network's roads and its settings into the optimiser's problem."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pavecast.models.treatments.effects import RENEWALS, THICKNESS, log_thickness
from pavecast.plan.commitments import placed
from pavecast.plan.conditions import eligibility, meeting
from pavecast.plan.effects import Chosen, Known
from pavecast.plan.notes import Notes
from pavecast.plan.roads import Roads
from pavecast.plan.settings import USUAL_GAP_YR, ProgrammeSettings, TreatmentSettings
from pavecast.plan.sizes import Sizes
from pavecast_contracts.model_file import ModelFile
from pavecast_models.programme.playing import following
from pavecast_models.programme.problem import Funds, Problem, Treatment, Works
from pavecast_models.programme.projects import as_projects, join

MEETING_KM = 0.02  # sections whose ends are this near are adjacent


@dataclass(frozen=True)
class Brief:
    """All that a user says of a plan."""

    programme: ProgrammeSettings
    treatments: Mapping[str, TreatmentSettings]
    commitments: pd.DataFrame
    priors: Mapping[str, ModelFile] = field(default_factory=dict)


class Case:
    """`sections` is the problem before any work. `projects` is what is left to choose."""

    def __init__(
        self, roads: Roads, models: Mapping[str, ModelFile], brief: Brief, notes: Notes
    ) -> None:
        self.roads, self.brief, self.notes = roads, brief, notes
        self.programme, self.names = brief.programme, list(brief.treatments)
        self.known = [Known.of(level, models, brief.priors) for level in roads.levels]
        self.weights = self._weights()

        self.is_rated = self.weights @ [level.known for level in roads.levels] > 0
        self.planned = roads.recent & self.is_rated
        self.sizes = Sizes(roads, self.planned, notes)
        self.effects = [self._effects(name) for name in self.names]
        self.sections = self._problem()
        self.committed = placed(brief.commitments, roads, self.names, self.sections.costs, notes)

    def _warn_unless_forecast(self, names: Mapping[str, object], place: str) -> None:
        forecast = [level.measure for level in self.roads.levels]
        for name in names:
            if self.roads.measure(name, f"{place}.{name}") not in forecast:
                self.notes.warn("measures", f"{place}.{name} has no effect: it is not forecast.")

    def _weights(self) -> np.ndarray:
        levels, stated = self.roads.levels, self.programme.weights
        self._warn_unless_forecast(stated, "programme.weights")
        weights = np.array([stated.get(level.measure.name, 0.0) for level in levels])
        if not weights.any():
            weights = np.array([float(level.trigger is not None) for level in levels])
        return weights if weights.any() else np.ones(len(levels))

    def _effects(self, name: str) -> list[Chosen]:
        treatment, place = self.brief.treatments[name], f"treatments.{name}.effects"
        self._warn_unless_forecast(treatment.effects, place)
        return [each.choose(treatment, f"{place}.{each.level.measure.name}") for each in self.known]

    def _treatment(self, name: str, effects: list[Chosen]) -> Treatment:
        settings, place = self.brief.treatments[name], f"treatments.{name}"
        rules = eligibility(self.roads, settings.when, f"{place}.when")
        thickness_mm = settings.thickness_mm
        return Treatment(
            cost=self.sizes.cost(settings, place),
            laws=[chosen.law for chosen in effects],
            allowed=rules.allowed & self.planned,
            heaviness=settings.heaviness,
            min_gap_yr=settings.gap_yr,
            renews=settings.work_type in RENEWALS,
            wear_tests=rules.wear_tests,
            age_test=rules.age_test,
            inputs={THICKNESS: float(log_thickness(thickness_mm))} if thickness_mm else {},
        )

    def _problem(self) -> Problem:
        roads, programme = self.roads, self.programme
        shares = self.weights[:, None] * [level.known for level in roads.levels]
        shares /= np.where(self.is_rated, shares.sum(axis=0), 1)

        # Patching last year is no reason to put off an overlay.
        last_job = roads.last_work[list(USUAL_GAP_YR).index("surface_treatment")]
        return Problem(
            wear=np.array([level.wear.T for level in roads.levels], order="C"),
            worst=np.array([level.worst for level in roads.levels]),
            severity=shares / np.array([[each.scale] for each in self.known]),
            weight=self.sizes.weight(programme.by_traffic) * self.planned,
            last_work=roads.last_work,
            free_from=last_job + programme.min_gap_yr,
            laid=roads.laid,
            treatments=[
                self._treatment(*each) for each in zip(self.names, self.effects, strict=True)
            ],
            years=programme.years,
            discount_pct=programme.discount_pct,
            min_gap_yr=programme.min_gap_yr,
            inputs=roads.inputs,
        )

    @cached_property
    def settled(self) -> Works:
        """The commitments on sections that the network has."""
        rows = self.committed[self.committed["road"] >= 0]
        return Works(*(rows[name].to_numpy(int) for name in ("road", "step", "number")))

    @cached_property
    def covers(self) -> np.ndarray:
        """By fund, treatment and section. The last section stands for any that is unknown."""
        found = [np.ones((len(self.names), len(self.roads) + 1), dtype=bool)]
        for name, part in self.programme.budgets.items():
            sections = meeting(self.roads, part.when, f"programme.budgets.{name}.when")
            treatments = [
                not part.treatments or bool({own, each.work_type} & set(part.treatments))
                for own, each in self.brief.treatments.items()
            ]
            found.append(np.outer(treatments, np.r_[sections, not part.when]))
            if not sections.any():
                self.notes.warn("budgets", f"No section falls under the budget {name}.")
        return np.array(found)

    @cached_property
    def project(self) -> np.ndarray:
        """For each section. Only those with the same rules, budgets and measures share one."""
        roads, least_km = self.roads, self.programme.min_project_km
        if not least_km:
            return np.arange(len(roads))

        ends = np.sort([roads.numbers("begin_km"), roads.numbers("end_km")], axis=0)
        route, direction = (
            pd.factorize(roads.sections[name])[0] for name in ("route", "direction")
        )
        is_free = self.planned & (route >= 0)
        is_free[self.settled.road] = False
        traits = np.vstack(
            [
                route,
                direction,
                [each.allowed for each in self.sections.treatments],
                [level.known for level in roads.levels],
                self.covers[..., :-1].reshape(-1, len(roads)),
            ]
        )

        order = np.lexsort((ends[0], direction, route))
        this, last = order[1:], order[:-1]
        continues = (traits[:, this] == traits[:, last]).all(axis=0) & is_free[this] & is_free[last]
        continues &= np.abs(ends[0, this] - ends[1, last]) <= MEETING_KM
        project = np.empty(len(roads), dtype=int)
        project[order] = join(self.sizes.length_km[order], np.r_[False, continues], least_km)
        return project

    @cached_property
    def projects(self) -> tuple[Problem, Funds]:
        left = following(self.sections, self.settled)
        firsts = np.unique(self.project, return_index=True)[1]
        funds = Funds(self.covers[..., firsts], self.programme.carry_over)
        return as_projects(left, self.project, self.sizes.length_km), funds

    def budgets(self, whole: float | list[float]) -> np.ndarray:
        """By fund and year."""
        yearly = np.broadcast_to(np.array(whole, dtype=float), self.programme.years)
        parts = [
            yearly * (part.share_pct or 0) / 100
            if part.budget is None
            else np.full(len(yearly), part.budget, dtype=float)
            for part in self.programme.budgets.values()
        ]
        return np.array([yearly, *parts])

    def spending(self, works: pd.DataFrame) -> np.ndarray:
        """By fund and year, from rows of `road`, `step`, `number` and `cost`."""
        road, step, number = (works[name].to_numpy(int) for name in ("road", "step", "number"))
        charges = self.covers[:, number, road] * works["cost"].to_numpy(float)
        years = self.programme.years
        return np.array([np.bincount(step - 1, each, years) for each in charges], dtype=float)
