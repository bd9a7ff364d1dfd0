"""The plan, its yardsticks, and the plans at other budgets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pavecast.base.errors import UsageError
from pavecast.plan.case import Case
from pavecast.plan.headline import PLAN
from pavecast.plan.notes import amount
from pavecast.plan.outlook import outlook
from pavecast.plan.settings import Target
from pavecast_models.normal import Z_90
from pavecast_models.programme.optimiser import Optimiser, Plan
from pavecast_models.programme.playing import Played, play
from pavecast_models.programme.problem import Works
from pavecast_models.programme.search import least_budget
from pavecast_models.programme.yardsticks import worst_first, yearly_greedy

YARDSTICKS = {"worst_first": worst_first, "yearly_greedy": yearly_greedy}
CURVE = (0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)  # multiples of the plan's mean budget


@dataclass(frozen=True)
class Scenario:
    """`works` has a row for each section's work: `section_id`, `road`, `step` (its year, from the
    base), `number` (its treatment), `cost`, `benefit`, and `option`, which is -1 if committed."""

    works: pd.DataFrame
    plan: Plan | None  # None for no work at all
    budgets: np.ndarray | None  # by fund and year
    bound: float | None

    @property
    def benefit(self) -> float:
        return float(self.works["benefit"].sum())


class Planner:
    def __init__(self, case: Case) -> None:
        self.case, self.optimiser = case, Optimiser(*case.projects)
        self._steady: dict[float, Scenario] = {}
        self._endings: dict[float, pd.DataFrame] = {}

    @cached_property
    def committed(self) -> pd.DataFrame:
        case = self.case
        benefit = np.zeros(len(case.committed))
        if len(case.settled.road):
            benefit[case.committed["road"] >= 0] = play(case.sections, case.settled).benefit
        columns = ["section_id", "road", "step", "number", "cost"]
        return case.committed[columns].assign(benefit=benefit, option=-1)

    def money(self, budgets: np.ndarray) -> np.ndarray:
        return budgets - self.case.spending(self.committed)

    def _scenario(self, plan: Plan, budgets: np.ndarray | None, bound: float | None) -> Scenario:
        """A project's benefit is shared among its sections by their weights."""
        case, options = self.case, self.optimiser.options
        steps = options.steps(plan.choice)
        chosen = pd.DataFrame({"project": options.road[steps].astype(int), "option": steps})
        rows = chosen.merge(pd.DataFrame({"project": case.project, "road": range(len(case.roads))}))
        road, option = rows["road"].to_numpy(), rows["option"].to_numpy()
        project, step, number = options.works(option)

        works = pd.DataFrame(
            {
                "section_id": case.roads.ids[road],
                "road": road,
                "step": step,
                "number": number,
                "cost": case.sections.costs[number, road],
                "benefit": options.gain(option)
                * (case.sections.weight[road] / self.optimiser.problem.weight[project]),
                "option": option,
            }
        )
        if len(self.committed):
            works = pd.concat([self.committed, works], ignore_index=True)
        works = works.sort_values(["step", "section_id"], ignore_index=True)
        settled = float(self.committed["benefit"].sum())
        return Scenario(works, plan, budgets, None if bound is None else bound + settled)

    def played(self, scenario: Scenario) -> Played:
        """Its works are those of `scenario.works` on sections that the network has."""
        rows = scenario.works[scenario.works["road"] >= 0]
        works = Works(*(rows[name].to_numpy(int) for name in ("road", "step", "number")))
        return play(self.case.sections, works, self.case.programme.years)

    @cached_property
    def usual(self) -> dict[str, Scenario]:
        """The scenarios that need no search."""
        optimiser, budgets = self.optimiser, self.case.budgets(self.case.programme.budget)
        money, unlimited = self.money(budgets), optimiser.unlimited()
        rivals = {name: optimiser.by_rule(rule, money) for name, rule in YARDSTICKS.items()}
        plan = optimiser.best(money, list(rivals.values()))

        found = {
            PLAN: self._scenario(plan, budgets, plan.bound),
            "no_work": Scenario(self.committed.iloc[:0], None, 0 * budgets, 0.0),
            "unlimited": self._scenario(unlimited, None, unlimited.bound),
        }
        if np.ptp(budgets[0]) == 0:
            self._steady[float(budgets[0, 0])] = found[PLAN]
        return found | {
            name: self._scenario(rival, budgets, plan.bound) for name, rival in rivals.items()
        }

    def steady(self, budget: float) -> Scenario:
        """The plan for the same budget in every year."""
        if budget not in self._steady:
            budgets = self.case.budgets(budget)
            plan = self.optimiser.best(self.money(budgets), quick=True)
            self._steady[budget] = self._scenario(plan, budgets, plan.bound)
        return self._steady[budget]

    def ending(self, budget: float) -> pd.DataFrame:
        """The outlook in the last year, at a steady budget."""
        if budget not in self._endings:
            played = self.played(self.steady(budget))
            self._endings[budget] = outlook(self.case, played, [self.case.programme.years])
        return self._endings[budget]

    @cached_property
    def curve_budgets(self) -> list[float]:
        usual = float(np.mean(self.case.programme.budget))
        usual = usual or self.usual["unlimited"].works["cost"].sum() / self.case.programme.years / 3
        return sorted({usual * each for each in CURVE})

    def searched(self) -> dict[str, Scenario]:
        """The least steady budgets that hold today's condition, and that meet the target."""
        found = {"hold_condition": self._least(self._loss, "holds today's condition")}
        if target := self.case.programme.target:
            levels = self.case.roads.levels
            rated_weights = self.case.weights * [bool(level.worse) for level in levels]
            measure = target.measure or levels[int(np.argmax(rated_weights))].measure.name
            aim = (
                f"leaves at most {target.poor_pct:g}% poor by {measure} with a chance of "
                f"{target.chance_pct:g}%"
            )
            found["target"] = self._least(lambda each: self._excess(each, measure, target), aim)
        return {name: scenario for name, scenario in found.items() if scenario}

    def _least(self, shortfall: Callable[[float], float], aim: str) -> Scenario | None:
        # The least budget that pays for the unlimited plan, also where some of it is shared out.
        spent = self.case.spending(self.usual["unlimited"].works).max(axis=1)
        shares = [100.0, *(part.share_pct for part in self.case.programme.budgets.values())]
        most = max(100 * each / share for each, share in zip(spent, shares, strict=True) if share)

        budget = least_budget(shortfall, self.curve_budgets, float(np.ceil(most)))
        if budget is None:
            self.case.notes.warn(
                "scenarios",
                f"No budget {aim}, not even {amount(most)} a year. The treatments' rules, their "
                "effects or the partial budgets allow no more.",
            )
        return None if budget is None else self.steady(budget)

    def _loss(self, budget: float) -> float:
        """How much worse than today the mean condition is: at the end, or over all the years."""
        case = self.case
        weights = case.sections.severity * case.sizes.length_km * case.planned
        worn = np.einsum("myr,mr->y", self.played(self.steady(budget)).wear, weights)
        return float(max(worn[-1], worn[1:].mean()) - worn[0] * (1 + 1e-9))

    def _excess(self, budget: float, measure: str, target: Target) -> float:
        """The poor share that is not passed with the target's chance, less the target's own."""
        rated = self.ending(budget).dropna(subset="poor_pct").set_index("measure")
        if measure not in rated.index:
            raise UsageError(
                f"programme.target: {measure} has no forecast share that is poor. These have: "
                f"{', '.join(rated.index) or 'none; give a measure a `trigger`'}."
            )
        expected, upper = rated.loc[[measure], ["poor_pct", "poor_upper_pct"]].to_numpy()[0]
        reach = ndtri(target.chance_pct / 100) / Z_90
        return float(expected + reach * (upper - expected) - target.poor_pct)
