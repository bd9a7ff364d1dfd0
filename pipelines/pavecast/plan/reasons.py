"""A reason for every work, and for every road that is past a trigger and waits."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pavecast.models.levels.surfaces import from_wear
from pavecast.plan.case import Case
from pavecast.plan.notes import amount
from pavecast.plan.scenarios import Planner, Scenario
from pavecast_contracts.measures import Measure
from pavecast_models.programme.playing import Played
from pavecast_models.programme.waiting import CAUSES, cut_offs, passed_over

RULES = {
    "unlimited": "With no limit on money, it is part of the road's best sequence.",
    "worst_first": "It is among the worst roads that qualify.",
    "yearly_greedy": "It is among the year's best buys.",
}
WAITING = {
    "not_recent": "It has not been surveyed lately, and may have been rebuilt or retired.",
    "not_weighed": "None of its measures has a weight in the benefit.",
    "committed_later": "It waits for its committed {next_treatment} in {next_year}.",
    "planned_later": "Its {next_treatment} is planned for {next_year}: this year's money does "
    "more elsewhere, or the work does more later.",
    "not_eligible": "No treatment's `when` admits it.",
    "too_soon": "Other work on it is too near in time for any treatment that it qualifies for.",
    "no_benefit": "No treatment that it qualifies for, and may have so soon, would improve it.",
    "too_costly": "Even {treatment} would cost more than the year has for it.",
    "budget": "Its best buy, {treatment}, would cost {unit_cost} for each unit of benefit. The "
    "year's money runs out at {cut_off}.",
    "left_over": "Its {treatment} is a good buy, but did not fit in what the year had left.",
}


def trigger_wears(case: Case) -> np.ndarray:
    """For classes, the point at which the nearest class becomes the trigger's."""
    limits, wears = case.roads.limits, []
    for level in case.roads.levels:
        trigger, measure = level.trigger, level.measure
        value = None if trigger is None else limits.boundary(measure.name, trigger)
        wears.append(np.inf if value is None else abs(value - measure.best))
    return np.array(wears)


def past_trigger(case: Case, wear: np.ndarray) -> np.ndarray:
    """From the wear by measure and section."""
    known = np.array([level.known for level in case.roads.levels])
    return ((wear > trigger_wears(case)[:, None]) & known).any(axis=0)


def _governing(case: Case, wear: np.ndarray, road: np.ndarray) -> pd.DataFrame:
    """The measure that is furthest towards, or past, its trigger."""
    levels, triggers = case.roads.levels, trigger_wears(case)
    scales = np.where(np.isfinite(triggers), triggers, [1e6 * each.scale for each in case.known])
    known = np.array([level.known[road] for level in levels])
    number = np.where(known, wear / np.maximum(scales, 1e-12)[:, None], -1).argmax(axis=0)

    own = (number, np.arange(len(road)))
    values = np.array([from_wear(level.measure, w) for level, w in zip(levels, wear, strict=True)])
    limits = [
        level.trigger and case.roads.limits.boundary(level.measure.name, level.trigger)
        for level in levels
    ]
    return pd.DataFrame(
        {
            "measure": np.array([level.measure.name for level in levels])[number],
            "value": values[own].round(4),
            "trigger": np.array(limits, dtype=float)[number],
            "is_past": wear[own] > triggers[number],
        }
    )


def state_in_words(measure: Measure, value: float, trigger: float, is_past: bool) -> str:
    """`Roughness would be 2.9 m/km, past its trigger of 2.68.`"""
    name = measure.label + "," * (", " in measure.label)
    if measure.classes:
        ending = ", which calls for work." if is_past else "."
        return f"{name} would be {measure.nearest_class(value)}{ending}"

    unit = {None: "", "%": "%"}.get(measure.unit, f" {measure.unit}")
    ending = f", past its trigger of {_rounded(trigger)}." if is_past else "."
    return f"{name} would be {_rounded(value)}{unit}{ending}"


def _rounded(value: float) -> str:
    return f"{value:.3g}" if abs(value) < 100 else f"{value:,.0f}"


def work_reasons(planner: Planner, name: str, scenario: Scenario, played: Played) -> list[str]:
    case, works = planner.case, scenario.works
    is_chosen = (works["option"] >= 0).to_numpy()
    reasons = np.full(len(works), "Committed.", dtype=object)
    if scenario.plan is None or not is_chosen.any():
        return reasons.tolist()

    road, option = (works[column].to_numpy()[is_chosen] for column in ("road", "option"))
    before = played.before[:, is_chosen[works["road"] >= 0]]
    states = [
        state_in_words(case.roads.limits.measures[measure], value, trigger, past)
        for measure, value, trigger, past in _governing(case, before, road).itertuples(index=False)
    ]

    optimiser = planner.optimiser
    chosen = optimiser.options.works(option)
    costs = optimiser.problem.costs[chosen.treatment, chosen.road]
    unit_costs = costs / optimiser.options.gain(option)
    if name in RULES:
        grounds = [RULES[name]] * len(road)
    else:
        limits = cut_offs(optimiser, scenario.plan, chosen)
        grounds = list(map(_against_cut_off, unit_costs.tolist(), limits.tolist()))

    reasons[is_chosen] = [
        f"{state} A unit of benefit costs {amount(cost)}. {ground}"
        for state, cost, ground in zip(states, unit_costs.tolist(), grounds, strict=True)
    ]
    is_joined = np.bincount(case.project)[case.project] > 1
    remarks = {" It is judged with the rest of its project.": is_joined}
    remarks |= {f" Its {column} is assumed.": each for column, each in case.sizes.assumed.items()}
    for remark, applies in remarks.items():
        reasons[is_chosen & applies[works["road"]]] += remark
    return reasons.tolist()


def _against_cut_off(unit_cost: float, cut_off: float) -> str:
    if cut_off == np.inf:
        return "The year has money to spare."
    if unit_cost <= cut_off * 1.001:
        return f"The year's money runs out at {amount(cut_off)}."
    return (
        f"That is over the year's {amount(cut_off)}, but it fills the budget or suits later work."
    )


def waiting(planner: Planner, scenario: Scenario, played: Played) -> pd.DataFrame:
    """A row for each year in which a section is expected to be past a trigger, and has no work."""
    assert scenario.plan and scenario.budgets is not None
    case, names, frames = planner.case, np.array(planner.case.names), []
    works, base_year = scenario.works[scenario.works["road"] >= 0], case.roads.dates[0].year
    years = passed_over(planner.optimiser, scenario.plan, planner.money(scenario.budgets))
    for step, passed in enumerate(years, 1):
        waits = past_trigger(case, played.wear[:, step])
        waits[works.loc[works["step"] == step, "road"].to_numpy(int)] = False
        road = np.flatnonzero(waits)
        project = case.project[road]
        coming = works[works["step"] > step].drop_duplicates("road").set_index("road").reindex(road)

        was_offered = passed.cause[project] >= CAUSES.index("too_costly")
        overruling = {
            "committed_later": coming["option"] < 0,
            "not_recent": ~case.roads.recent[road],
            "not_weighed": ~case.is_rated[road],
            "planned_later": coming["option"].notna() & was_offered,
        }
        own_cause = np.array(CAUSES)[passed.cause[project]]
        cause = np.select(list(overruling.values()), list(overruling), own_cause)
        details = pd.DataFrame(
            {
                "treatment": names[passed.treatment[project]],
                "unit_cost": map(amount, passed.unit_cost[project].tolist()),
                "cut_off": map(amount, passed.cut_off[project].tolist()),
                "next_treatment": names[coming["number"].fillna(0).to_numpy(int)],
                "next_year": base_year + coming["step"].fillna(0).to_numpy(int),
            }
        ).to_dict("records")
        frames.append(
            _governing(case, played.wear[:, step, road], road).assign(
                section_id=case.roads.ids[road],
                year=base_year + step,
                cause=cause,
                planned_year=base_year + coming["step"].to_numpy(float),
                reason=[
                    WAITING[key].format_map(row) for key, row in zip(cause, details, strict=True)
                ],
            )
        )
    return pd.concat(frames, ignore_index=True)
