"""Note what a plan leaves out, cannot do, or rests on."""

from __future__ import annotations

import numpy as np

from pavecast.models.treatments.effects import THICKNESS
from pavecast.plan.case import Case
from pavecast.plan.notes import amount, named
from pavecast.plan.scenarios import Planner
from pavecast_models.effects.laws import Renewal


def note_caveats(planner: Planner) -> None:
    case = planner.case
    if case.programme.example_costs:
        case.notes.warn("costs", "The costs and budgets are examples, and no agency's own.")

    _of_commitments(planner)
    _of_sections(case)
    for number in range(len(case.names)):
        _of_use(planner, number)
        _of_effects(case, number)
    _of_search(planner)


def _of_commitments(planner: Planner) -> None:
    case = planner.case
    budgets, promised = case.budgets(case.programme.budget), case.spending(planner.committed)
    so_far = " so far" * case.programme.carry_over
    if so_far:
        budgets, promised = budgets.cumsum(axis=1), promised.cumsum(axis=1)

    funds = ["the budget", *(f"the budget {name}" for name in case.programme.budgets)]
    for fund, step in zip(*np.nonzero(promised > budgets + 0.005), strict=True):
        case.notes.warn(
            "commitments",
            f"In {case.roads.dates[step + 1].year} the commitments{so_far} cost "
            f"{amount(promised[fund, step])}, over {funds[fund]} of {amount(budgets[fund, step])}. "
            "They are all kept, and nothing is added to them.",
        )


def _of_sections(case: Case) -> None:
    roads, notes = case.roads, case.notes
    for left_out, why in (
        (~roads.recent, "have not been surveyed lately; `forecast.recent_years` decides that"),
        (roads.recent & ~case.is_rated, "have no forecast of a measure that counts in the benefit"),
    ):
        if left_out.any():
            notes.warn(
                "sections", f"No work is chosen for {named(roads.ids[left_out])}. They {why}."
            )

    least_km = case.programme.min_project_km
    length_km = np.bincount(case.project, case.sizes.length_km)[case.project]
    if (short := case.planned & (length_km < least_km * (1 - 1e-9))).any():
        notes.warn(
            "projects",
            f"The projects of {named(roads.ids[short])} stay under {least_km:g} km. A section "
            "joins only a neighbour that it meets, by `route`, `begin_km` and `end_km`, and that "
            "has the same rules and budgets and no commitment.",
        )


def _of_use(planner: Planner, number: int) -> None:
    case, options, name = planner.case, planner.optimiser.options, planner.case.names[number]
    forecast = [level.measure.name for level in case.roads.levels]
    when = case.brief.treatments[name].when
    for measure in when:
        if measure in case.roads.limits.measures and measure not in forecast:
            message = f"{measure} is not forecast, so {name} tests its last surveyed value."
            case.notes.warn("treatments", message)
    if ((options.treatment == number) & (options.year > 0)).any():
        return

    problem = planner.optimiser.problem
    treatment, everyone = problem.treatments[number], slice(None)
    years = range(1, problem.years + 1)
    suited = np.array(
        [treatment.suits(everyone, problem.wear[:, t], t - problem.laid) for t in years]
    )
    if not suited.any() and when:
        tested = ", ".join(when)
        why = f"No road qualifies for {name} in any year: none meets its `when`, on {tested}."
    elif not suited.any():
        why = f"No road qualifies for {name}: no section can be planned."
    elif not (suited & problem.is_rested(treatment, everyone, np.array(years)[:, None])).any():
        why = f"No road qualifies for {name} in any year: all have had work within its gap."
    else:
        why = f"{name} would improve no road that qualifies for it. See `treatment_effects`."
    case.notes.warn("treatments", why)


def _of_effects(case: Case, number: int) -> None:
    name, treatment = case.names[number], case.brief.treatments[case.names[number]]
    effects = {
        level.measure.name: chosen
        for level, chosen, weight in zip(
            case.roads.levels, case.effects[number], case.weights, strict=True
        )
        if weight
    }
    if assumed := [measure for measure, chosen in effects.items() if chosen.source == "prior"]:
        case.notes.warn(
            "effects",
            f"The effect of {name} on {', '.join(assumed)} is a prior: the network's records have "
            f"too little {treatment.work_type.replace('_', ' ')}. State it under `effects` if you "
            "know better.",
        )

    laws = [chosen.law for chosen in effects.values() if chosen.source != "stated"]
    follows_it = any(isinstance(law, Renewal) and THICKNESS in law.start.terms for law in laws)
    if treatment.thickness_mm and treatment.work_type == "overlay" and laws and not follows_it:
        message = (
            f"The effect of {name} is that of any overlay: none was learned for its thickness."
        )
        case.notes.inform("effects", message)


def _of_search(planner: Planner) -> None:
    for depth, stride in planner.optimiser.options.strides.items():
        limit = (
            f"a road's work number {depth} is tried only every {stride} years"
            if stride
            else f"no road is given more than {depth - 1} works"
        )
        planner.case.notes.inform(
            "search",
            f"There are too many sequences, so {limit}. The bound is for those tried.",
        )
