"""`pavecast plan`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pavecast.base.errors import UsageError
from pavecast.cli.arguments import OutputFormat, ProjectFolder
from pavecast.cli.output import Format, note, note_labels, print_rows

if TYPE_CHECKING:
    from pavecast.plan.settings import ProgrammeSettings, TreatmentSettings
    from pavecast.settings import Project

FIRST_WORKS = 10
Rows = list[dict[str, Any]]


class View(StrEnum):
    programme = "programme"
    years = "years"
    budgets = "budgets"
    outlook = "outlook"
    scenarios = "scenarios"
    curve = "curve"
    waiting = "waiting"
    effects = "effects"


def plan(
    folder: ProjectFolder,
    network: Annotated[str | None, typer.Option(help="Needed if several have a programme.")] = None,
    budget: Annotated[float | None, typer.Option(min=0, help="Another yearly budget.")] = None,
    years: Annotated[int | None, typer.Option(min=1, help="Another number of years.")] = None,
    cost: Annotated[
        list[str] | None,
        typer.Option(metavar="TREATMENT=COST", help="Another cost, in the treatment's own unit."),
    ] = None,
    view: Annotated[
        View | None, typer.Option(help="Print one view, with every scenario in it.")
    ] = None,
    search: Annotated[
        bool, typer.Option("--search", help="Also find the least budgets. This takes longer.")
    ] = False,
    format: OutputFormat = Format.table,
) -> None:
    """Plan works from the current release, with no refit.

    A table sums the plan up; CSV and JSON list its works. The settings are read as they are today.
    """
    from pavecast.plan.build import read_brief
    from pavecast.plan.from_release import plan_release
    from pavecast.release.folder import ReleaseFolder, find_release
    from pavecast.settings import load_settings

    project = load_settings(folder)
    name = _chosen_network(project, network)
    settings = project.settings.networks[name]
    assert settings.programme is not None
    programme = _programme(settings.programme, budget, years)
    brief = read_brief(programme, _treatments(settings.treatments, cost or []), project.path)

    release = ReleaseFolder(find_release(Path(folder)))
    extent = {"search": search or view == View.curve, "in_full": view is not None}
    tables = plan_release(release, name, settings.forecast, brief, **extent)
    if view:
        names = {View.programme: "programme", View.effects: "treatment_effects"}
        table = tables[names.get(view, f"programme_{view}")]
        _print(table.to_pylist(), table.column_names, format)
    elif format == Format.table:
        _print_summary(tables)
    else:
        _print(_of_the_plan(tables["programme"]), tables["programme"].column_names, format)

    for row in tables["programme_notes"].to_pylist():
        note(row["message"])
    note_labels(release.manifest, [name])


def _chosen_network(project: Project, name: str | None) -> str:
    from pavecast.plan.example import example

    networks = project.settings.networks
    if name is not None and name not in networks:
        raise UsageError(f"There is no network {name}. The networks are: {', '.join(networks)}.")

    planned = [key for key, each in networks.items() if each.programme and name in (None, key)]
    if not planned:
        lacking = name or next(iter(networks))
        raise UsageError(
            f"{lacking} has no `programme` table. Add one to pavecast.toml, with treatments at "
            f"your own costs, as in:\n\n{example(lacking)}"
        )
    if len(planned) > 1:
        raise UsageError(f"Choose one with --network: {', '.join(planned)}.")
    return planned[0]


def _programme(
    programme: ProgrammeSettings, budget: float | None, years: int | None
) -> ProgrammeSettings:
    from pavecast.plan.settings import LONGEST_YR

    if years is not None and years > LONGEST_YR:
        raise UsageError(f"--years may be at most {LONGEST_YR}.")
    if budget is not None and not budget < float("inf"):
        raise UsageError("--budget must be a number. The scenario `unlimited` has no limit.")
    programme = programme.over(years) if years else programme
    return programme if budget is None else programme.model_copy(update={"budget": budget})


def _treatments(
    treatments: dict[str, TreatmentSettings], costs: list[str]
) -> dict[str, TreatmentSettings]:
    from pavecast.plan.settings import COSTS

    treatments = dict(treatments)
    for given in costs:
        name, _, text = (part.strip() for part in given.rpartition("="))
        if name not in treatments:
            raise UsageError(
                f"--cost {given}: write TREATMENT=COST, for one of {', '.join(treatments)}."
            )

        stated = treatments[name].model_dump(by_alias=True)
        key = next(key for key in COSTS if stated[key] is not None)
        try:
            treatments[name] = treatments[name].model_validate(stated | {key: float(text)})
        except ValueError:
            raise UsageError(f"--cost {given}: a cost must be a number of 0 or more.") from None
    return treatments


def _of_the_plan(table: Any) -> Rows:
    import pyarrow.compute as pc

    from pavecast.plan.headline import PLAN

    return table.filter(pc.field("scenario") == PLAN).to_pylist()


def _print(rows: Rows, columns: list[str], format: Format = Format.table) -> None:
    print_rows(columns, ([row.get(name) for name in columns] for row in rows), format)


def _print_summary(tables: dict[str, Any]) -> None:
    from pavecast.plan.headline import headline

    outlook = tables["programme_outlook"].to_pylist()
    measure = headline(tables["treatment_effects"].to_pylist(), outlook)
    if not measure:
        return

    condition = {
        (row["scenario"], row["year"]): row for row in outlook if row["measure"] == measure
    }
    last_year = max(year for _, year in condition)
    shown = ["mean", "poor_pct", "poor_lower_pct", "poor_upper_pct"]

    def with_condition(row: dict[str, Any], year: int) -> dict[str, Any]:
        found = condition[row["scenario"], year]
        digits = dict.fromkeys(shown, 1) | {"mean": 3}
        return row | {key: found[key] and round(found[key], digits[key]) for key in shown}

    print(f"The plan, with the forecast of {measure} and the 90% interval of its poor share:\n")
    years = [with_condition(row, row["year"]) for row in _of_the_plan(tables["programme_years"])]
    _print(years, ["year", "budget", "spent", "treated_km", "backlog", *shown])

    print(f"\nThe scenarios, with {measure} in {last_year}:\n")
    scenarios = [
        with_condition(row, last_year) for row in tables["programme_scenarios"].to_pylist()
    ]
    _print(scenarios, ["scenario", "yearly_budget", "cost", "benefit", "gap_pct", *shown[:2]])

    if works := _of_the_plan(tables["programme"]):
        works.sort(key=lambda row: (row["year"], -row["benefit"]))
        print(f"\nThe first of {len(works):,} works, by benefit. --format csv lists them all:\n")
        _print(works[:FIRST_WORKS], ["year", "section_id", "treatment", "cost", "reason"])
