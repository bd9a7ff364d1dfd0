"""`pavecast design`: the structural number of least life-cycle cost."""

from __future__ import annotations

import json
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from pavecast.base.errors import UsageError
from pavecast.cli.output import Format, note, print_rows, printable

if TYPE_CHECKING:
    import pandas as pd

    from pavecast_contracts.model_file import ModelFile
    from pavecast_models.design import DesignProblem, LifeEquation
    from pavecast_models.design.optimum import LifeMeasure

    Opened = dict[str, tuple[LifeEquation, ModelFile | None]]


class Life(StrEnum):
    printed = "printed"
    median = "median"
    mean = "mean"
    distribution = "distribution"


class View(StrEnum):
    optimum = "optimum"
    costs = "costs"
    traffic = "traffic"
    sensitivity = "sensitivity"
    wrong_model = "wrong-model"


class Method(StrEnum):
    ols = "ols"
    tobit = "tobit"
    weibull = "weibull"


def design(
    equation: Annotated[
        str | None,
        typer.Option(help="aasho, small-winston, madanat-prozzi, or a model file.", metavar="NAME"),
    ] = None,
    annual_esal: Annotated[
        float | None, typer.Option(help="ESALs a year, in all lanes of one direction.")
    ] = None,
    lane_share: Annotated[float, typer.Option(help="Share of them in the design lane.")] = 0.7,
    life: Annotated[
        Life | None,
        typer.Option(
            help="The life that is costed, or the whole distribution of lives. By default a named "
            "equation's as printed, and a model file's mean.",
        ),
    ] = None,
    search: Annotated[
        tuple[float, float], typer.Option(help="Structural numbers to search.", metavar="LOW HIGH")
    ] = (1.0, 15.0),
    against: Annotated[
        float | None, typer.Option(help="Also cost this structural number.", metavar="SN")
    ] = None,
    interest_rate: Annotated[float, typer.Option(help="A share: 0.09 is 9% a year.")] = 0.09,
    material_cost: Annotated[
        float, typer.Option(help="Of one unit of structural number, for a lane-mile.")
    ] = 24_820,
    resurfacing_cost: Annotated[float, typer.Option(help="Of one lane-mile.")] = 113_400,
    show: Annotated[View, typer.Option(help="Which table to print.")] = View.optimum,
    compare: Annotated[
        list[str] | None,
        typer.Option(help="Another equation to set beside it. May be repeated.", metavar="NAME"),
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw to a .png, .svg or .pdf file.")] = None,
    format: Annotated[Format, typer.Option(help="How to print.")] = Format.table,
    fit: Annotated[
        Path | None,
        typer.Option(
            help="Fit an equation to road test sections, with the columns "
            "structural_number, axle_load_kips, axles, repetitions and failed."
        ),
    ] = None,
    method: Annotated[Method, typer.Option(help="The estimator for --fit.")] = Method.weibull,
    save: Annotated[Path | None, typer.Option(help="Write the fit as a model file.")] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Label the data of --fit as simulated.")
    ] = False,
) -> None:
    """Find the pavement of least life-cycle cost, or fit a life equation to design with."""
    from pavecast.release.life_equation import open_equation, stored_equation
    from pavecast_models.design import PUBLISHED, DesignProblem, Economics
    from pavecast_models.errors import FitError

    if (equation is None) == (fit is None):
        raise UsageError(
            f"Give either --equation ({', '.join(PUBLISHED)} or a model file), or --fit."
        )
    if (save or simulated) and not fit:
        raise UsageError("--save and --simulated are for a new fit: give them with --fit.")
    if against is not None and show != View.optimum:
        raise UsageError(f"--against adds to the optimum, and not to --show {show}.")
    designing = equation or plot or compare or against is not None or show != View.optimum
    if annual_esal is None and designing:
        raise UsageError("Give the traffic, as --annual-esal 1000000.")

    if fit:
        fitted = _fit(fit, method, save, simulated)
        opened: Opened = {f"fitted {method}": (stored_equation(fitted.fit), fitted)}
    else:
        opened = {str(equation): open_equation(str(equation))}
    asked = {*opened, *(compare or [])}
    others = compare or (PUBLISHED if show == View.wrong_model or plot else [])
    opened |= {name: open_equation(name) for name in others if name not in opened}
    simulations = _warn(opened)

    if annual_esal is None:
        terms = [(each.term, each.estimate, each.std_error) for each in fitted.fit.parameters]
        print_rows(["term", "estimate", "std_error"], terms, format)
        return

    try:
        economics = Economics(interest_rate, material_cost, resurfacing_cost, lane_share)
        measure = cast("LifeMeasure | None", life and life.value)
        problems = {
            name: DesignProblem(law, annual_esal, economics, measure, search)
            for name, (law, _) in opened.items()
        }
        if plot:
            _plot(problems, simulations, plot)

        if show != View.wrong_model:
            problems = {name: problem for name, problem in problems.items() if name in asked}
        if show == View.optimum:
            _print_optima(problems, simulations, against, format)
        else:
            _print_table(show, problems, format)
    except FitError as error:
        raise UsageError(str(error)) from error


def _warn(opened: Opened) -> list[str]:
    """Repeat the warnings of fitted equations, and name those that rest on simulated data."""
    files = {name: file for name, (_, file) in opened.items() if file}
    for name, file in files.items():
        label = ["It was fitted to simulated data."] if file.simulated else []
        for warning in (*label, *file.fit.warnings):
            note(f"{name}: {warning}")
    return [name for name, file in files.items() if file.simulated]


def _fit(path: Path, method: Method, save: Path | None, simulated: bool) -> ModelFile:
    from pavecast.base.durable import replace_text
    from pavecast.ingest.extracts.small_table import read_rows
    from pavecast.release.life_equation import life_equation_file
    from pavecast_models.design.life_equation import INPUTS
    from pavecast_models.design.road_test import OUTCOMES, fit_life_equation
    from pavecast_models.errors import FitError

    if save and save.suffix.lower() != ".json":
        raise UsageError(f"--save writes JSON: end its name in .json, as {save.stem}.json.")

    rows = read_rows(path, [each.name for each in (*INPUTS, *OUTCOMES)])
    try:
        file = life_equation_file(fit_life_equation(rows, method.value), simulated)
    except FitError as error:
        raise UsageError(f"{path}: {error}") from error

    counts = file.fit.counts
    note(f"{counts['sections']} sections, {counts['failures']} failed: {file.fit.equation[0]}")
    if save:
        try:
            replace_text(save, file.model_dump_json(indent=1) + "\n")
        except OSError as error:
            raise UsageError(f"Cannot write {save}: {error.strerror}.") from error
        note(f"Wrote {save}")
    return file


def _plot(problems: dict[str, DesignProblem], simulations: list[str], path: Path) -> None:
    from pavecast.design.charts import design_charts
    from pavecast.report.plot_file import save_plot

    title = f"Design for {next(iter(problems.values())).annual_esal:,.0f} ESALs a year"
    label = f" ({', '.join(simulations)}: from simulated data)" if simulations else ""
    save_plot(title + label, design_charts(problems), path)
    note(f"Wrote {path}")


def _print_table(view: View, problems: dict[str, DesignProblem], format: Format) -> None:
    from pavecast.cli.rows import print_frame
    from pavecast_models import design as comparisons

    tables: dict[View, Callable[..., pd.DataFrame]] = {
        View.costs: comparisons.cost_curves,
        View.traffic: comparisons.optimum_by_traffic,
        View.sensitivity: comparisons.sensitivity,
        View.wrong_model: comparisons.wrong_model_costs,
    }
    print_frame(tables[view](problems), format)


def _print_optima(
    problems: dict[str, DesignProblem],
    simulations: list[str],
    against: float | None,
    format: Format,
) -> None:
    from pavecast.design.summary import summarise

    results = [
        {"equation": name, **summarise(problem, against), "simulated": name in simulations}
        for name, problem in problems.items()
    ]
    if format == Format.json:
        others = {"compared": results[1:]} if len(results) > 1 else {}
        print(json.dumps(results[0] | others, indent=2))
    elif format == Format.csv:
        print_rows(list(results[0]), [list(result.values()) for result in results], format)
    else:
        _print_side_by_side(results)


def _print_side_by_side(results: list[dict[str, Any]]) -> None:
    """A column for each equation, with any remarks beneath."""
    from pavecast.report.wording import number

    names = [name for name in results[0] if name not in ("equation", "note")]
    rows = [
        [name, *(number(result[name], 4) for result in results)]
        for name in names
        if name == "structural_number" or any(result[name] is not None for result in results)
    ]
    print_rows(["equation", *(result["equation"] for result in results)], rows)

    for remark in dict.fromkeys(result["note"] for result in results if result["note"]):
        equations = ", ".join(result["equation"] for result in results if result["note"] == remark)
        print(printable(f"\n{equations}: {remark}"))
