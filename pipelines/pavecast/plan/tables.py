"""Lay the scenarios out as the rows of the programme's views."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pavecast.models.levels.surfaces import from_wear
from pavecast.models.treatments.description import usual_after
from pavecast.models.treatments.effects import THICKNESS
from pavecast.plan.case import Case
from pavecast.plan.headline import PLAN
from pavecast.plan.outlook import outlook
from pavecast.plan.reasons import past_trigger, trigger_wears, waiting, work_reasons
from pavecast.plan.scenarios import Planner, Scenario
from pavecast_models.effects.laws import Line, Relief
from pavecast_models.programme.playing import Played
from pavecast_models.programme.waiting import mending_cost

DESCRIPTIONS = {
    PLAN: "The plan: the most benefit for the budget",
    "no_work": "No work at all, not even what is committed",
    "unlimited": "The most benefit that the rules allow, at any cost",
    "hold_condition": "The least steady budget that holds today's mean condition",
    "target": "The least steady budget that meets the target",
    "worst_first": "The same budget, spent on the worst roads first",
    "yearly_greedy": "The same budget, spent on each year's best buys",
}


def scenario_rows(planner: Planner, name: str, scenario: Scenario) -> dict[str, pd.DataFrame]:
    """By view."""
    case, played = planner.case, planner.played(scenario)
    works = _works(case, scenario).assign(reason=work_reasons(planner, name, scenario, played))
    funds = _funds(case, scenario)
    treated_km = np.bincount(
        works["step"].to_numpy(int) - 1, works["length_km"].fillna(0), case.programme.years
    )

    found = {
        "programme": works,
        "programme_years": funds[0].assign(
            treated_km=treated_km, **_backlog(case, scenario, played)
        ),
        "programme_outlook": outlook(case, played, range(case.programme.years + 1)),
        "programme_forecasts": _changed_forecasts(case, played),
        "programme_scenarios": pd.DataFrame([_summary(name, scenario)]),
    }
    if parts := dict(zip(case.programme.budgets, funds[1:], strict=True)):
        found["programme_budgets"] = pd.concat(each.assign(name=key) for key, each in parts.items())
    if name == PLAN:
        found["programme_waiting"] = waiting(planner, scenario, played)
    return {view: rows.assign(scenario=name) for view, rows in found.items()}


def ending_rows(planner: Planner, name: str, scenario: Scenario) -> dict[str, pd.DataFrame]:
    """Only a scenario's totals, and its last year."""
    ending = outlook(planner.case, planner.played(scenario), [planner.case.programme.years])
    summary = pd.DataFrame([_summary(name, scenario)])
    found = {"programme_outlook": ending, "programme_scenarios": summary}
    return {view: rows.assign(scenario=name) for view, rows in found.items()}


def _works(case: Case, scenario: Scenario) -> pd.DataFrame:
    works = scenario.works
    road, year = works["road"].to_numpy(int), works["step"] + case.roads.dates[0].year
    project = np.where(road >= 0, case.project[road], -1 - np.arange(len(road)))
    key = pd.Series(pd.factorize(project * 100 + works["step"].to_numpy(int))[0], works.index)
    number = key - key.groupby(year).transform("min") + 1
    return works.assign(
        year=year,
        project_id=[f"{each}-{place:04d}" for each, place in zip(year, number, strict=True)],
        treatment=np.array(case.names)[works["number"].to_numpy(int)],
        length_km=np.where(road >= 0, case.sizes.length_km[road], np.nan),
        committed=works["option"] < 0,
    )


def _changed_forecasts(case: Case, played: Played) -> pd.DataFrame:
    """The means that work changes. All others are those of `forecasts`."""
    roads, years = case.roads, slice(1, case.programme.years + 1)
    names, frames = [level.measure.name for level in roads.levels], []
    sections = pd.CategoricalDtype(roads.ids)
    for number, level in enumerate(roads.levels):
        wear = played.wear[number, years].T
        road, step = np.nonzero((wear != level.wear[:, years]) & level.known[:, None])
        columns = {
            "section_id": pd.Categorical.from_codes(road, dtype=sections),
            "year": (roads.dates[1].year + step).astype(np.int32),
            "measure": pd.Categorical.from_codes(np.full(len(road), number), names),
            "mean": from_wear(level.measure, wear[road, step]).round(4),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames)


def _funds(case: Case, scenario: Scenario) -> list[pd.DataFrame]:
    spent = case.spending(scenario.works).round(2)
    blank, plan = np.full(spent.shape, np.nan), scenario.plan
    budgets = blank if scenario.budgets is None else scenario.budgets
    prices = np.array(blank if plan is None or plan.prices is None else plan.prices)

    # More money in all is also more for each budget that is a share of it.
    for fund, part in enumerate(case.programme.budgets.values(), 1):
        prices[0] += prices[fund] * (part.share_pct or 0) / 100

    years = [day.year for day in case.roads.dates[1:]]
    return [
        pd.DataFrame({"year": years, "budget": budget, "spent": used, "marginal_benefit": price})
        for budget, used, price in zip(budgets, spent, prices, strict=True)
    ]


def _backlog(case: Case, scenario: Scenario, played: Played) -> dict[str, list[float]]:
    """What is past a trigger after each year's work, and what mending it would cost."""
    renews = np.array([each.renews for each in case.sections.treatments])
    road, step, number = (scenario.works[name].to_numpy(int) for name in ("road", "step", "number"))
    laid, costs, lengths = case.sections.laid.copy(), [], []
    for year in range(1, case.programme.years + 1):
        laid[road[(step == year) & renews[number] & (road >= 0)]] = year
        rows = np.flatnonzero(past_trigger(case, played.wear[:, year]) & case.planned)
        state = played.wear[:, year, rows], year - laid[rows]
        costs.append(round(mending_cost(case.sections, rows, *state, trigger_wears(case)).sum(), 2))
        lengths.append(round(case.sizes.length_km[rows].sum(), 3))
    return {"backlog": costs, "backlog_km": lengths}


def _summary(name: str, scenario: Scenario) -> dict[str, object]:
    bound = scenario.bound or 0.0
    return {
        "cost": round(scenario.works["cost"].sum(), 2),
        "benefit": round(scenario.benefit, 6),
        "benefit_bound": round(bound, 6),
        "gap_pct": round(100 * (1 - scenario.benefit / bound), 4) + 0.0 if bound > 0 else 0.0,
        "yearly_budget": None if scenario.budgets is None else scenario.budgets[0].mean(),
        "description": DESCRIPTIONS[name],
    }


def curve_rows(planner: Planner) -> pd.DataFrame:
    """The last year's condition against a steady budget."""
    return pd.concat(
        planner.ending(budget).assign(
            yearly_budget=budget,
            cost=round(planner.steady(budget).works["cost"].sum(), 2),
            benefit=round(planner.steady(budget).benefit, 6),
        )
        for budget in planner.curve_budgets
    )


def effect_rows(case: Case) -> pd.DataFrame:
    """Each effect on a road of average inputs, at its trigger or else at twice the mean wear."""
    rows = []
    for name, effects, treatment in zip(
        case.names, case.effects, case.sections.treatments, strict=True
    ):
        inputs = {THICKNESS: np.array([treatment.inputs.get(THICKNESS, np.nan)])}
        for known, chosen, weight in zip(case.known, effects, case.weights, strict=True):
            measure = known.level.measure
            law = (chosen.law or Relief(Line(0.0))).for_roads(inputs, 1)
            before = from_wear(measure, np.array([known.scale]))
            after, later = (
                usual_after(law, measure, before, years, known.drift) for years in (0, 5)
            )
            rows.append(
                {
                    "treatment": name,
                    "work_type": case.brief.treatments[name].work_type,
                    "measure": measure.name,
                    "weight": weight / case.weights.sum(),
                    "source": chosen.source,
                    "value_before": before[0].round(4),
                    "value_after": after[0].round(4),
                    "value_after_5yr": later[0].round(4),
                    "basis": chosen.basis,
                }
            )
    return pd.DataFrame(rows)
