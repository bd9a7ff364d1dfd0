"""What the report shows of the `iri_increment` model."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pavecast.base.exhibits import series, table
from pavecast.models.roughness.charts import IRI, typical_row, units_of
from pavecast.models.roughness.increment_equation import Increment
from pavecast.models.roughness.steps import RESPONSE, WORK
from pavecast.models.surveys import MEASURE
from pavecast_contracts.model_file import Cell, Chart, Exhibit, Quantity
from pavecast_models.random_effects import RandomEffectsResult

YEARS = 15

# The inputs that figures 26 to 30 of Madanat et al. (2005) vary.
_VARIED = {
    "annual_esal": "yearly traffic",
    "untreated_base_mm": "base thickness",
    "base_mm": "base thickness",
    "asphalt_mm": "asphalt thickness",
    "min_temp_c": "coldest month's temperature",
    "precipitation_mm": "yearly precipitation",
}


def rolled_curves(equation: Increment, steps: pd.DataFrame) -> dict[str, Chart]:
    """A new surface on the average section, with one input moved at a time."""
    if MEASURE not in equation.design.variables:
        return {}

    inputs = equation.design.with_blanks(steps)[list(equation.design.variables)]
    start = typical_row(inputs, "mean").assign(age_yr=0.0, surface_age_yr=0.0, cumulative_esal=0.0)
    start[MEASURE] = steps[MEASURE].quantile(0.25)

    def chart(title: str, caption: str, rows: pd.DataFrame, names: list[str]) -> Chart:
        curves = equation.roll_forward(rows, YEARS)
        return Chart(
            title=title,
            caption=caption,
            x=Quantity(label="Years without recorded work", unit="yr"),
            y=IRI,
            series=[
                series(name, range(YEARS + 1), y) for name, y in zip(names, curves, strict=True)
            ],
        )

    levels = steps[MEASURE].quantile([0.1, 0.5, 0.9]).to_numpy()
    charts = {
        "rolled_forward": chart(
            "IRI rolled forward, year by year",
            "The average section from three starting values. Survey noise and unrecorded work "
            "make a high IRI look as if it grew slowly, which can draw the curves together. Read "
            "them as a description of the records, and take forecasts from iri_growth.",
            start.loc[[0, 0, 0]].assign(**{MEASURE: levels}),
            ["Smooth (10th percentile)", "Median", "Rough (90th percentile)"],
        )
    }

    shifts = np.arange(-2, 3)
    names = [f"{shift:+d} deviations" if shift else "Mean" for shift in shifts]
    for name, words in _VARIED.items():
        if name in inputs and inputs[name].nunique() > 1:
            column, unit = inputs[name], units_of([name])[name] or "mm"
            values = np.clip(column.mean() + shifts * column.std(), column.min(), column.max())
            charts[f"rolled_by_{name}"] = chart(
                f"IRI rolled forward, by {words}",
                f"Mean {column.mean():,.0f} {unit}, standard deviation {column.std():,.0f} {unit}; "
                "values are kept within the range of the data.",
                start.loc[[0] * len(shifts)].assign(**{name: values}),
                names,
            )
    return charts


def distribution_of_changes(steps: pd.DataFrame) -> Chart:
    shares = np.linspace(0.01, 0.99, 99)
    return Chart(
        title="Yearly changes in IRI",
        caption="Falls come from work, recorded or not, and from survey noise.",
        x=Quantity(label="Change in a year", unit="m/km"),
        y=Quantity(label="Share of steps with a lower change"),
        series=[series("Observed", steps[RESPONSE].quantile(shares), shares)],
    )


def panel_statistics(result: RandomEffectsResult) -> dict[str, Cell]:
    statistics: dict[str, Cell] = {
        "residual_variance": result.residual_variance,
        "section_variance": result.group_variance,
        "r_squared": result.r_squared,
        "log_likelihood": result.log_likelihood,
    }
    for name, test in (("breusch_pagan", result.breusch_pagan), ("hausman", result.hausman)):
        if test is not None:
            statistics |= {name: test.statistic, f"{name}_p_value": test.p_value}
    return statistics


def specification_tests(result: RandomEffectsResult) -> Exhibit:
    tests = (
        ("Breusch-Pagan", "A section's errors are unrelated", result.breusch_pagan),
        ("Hausman", "Section effects are unrelated to the terms", result.hausman),
    )
    outcome = "" if result.group_variance else " That between them is zero, so GLS is OLS."
    return table(
        "Are section effects needed, and may they be taken as random?",
        f"Variance within sections {result.residual_variance:.3g}, between them "
        f"{result.group_variance:.3g}, in (m/km a year) squared.{outcome} A small p-value speaks "
        "against the hypothesis. Expect both tests to reject when the last IRI is a term: its "
        "survey noise is also in the change. Neither allows for likeness within a site.",
        [
            vars(test) | {"test": name, "hypothesis": claim, "p_value": test.p_value}
            for name, claim, test in tests
            if test
        ],
        {
            "test": "Test",
            "hypothesis": "Hypothesis",
            "statistic": "Chi-squared",
            "degrees_of_freedom": "Degrees of freedom",
            "p_value": "p-value",
        },
    )


def equation_in_words(equation: Increment, steps: pd.DataFrame) -> list[str]:
    """What the equation says of a typical section, with and without each kind of work."""
    names = list(dict.fromkeys([MEASURE, *equation.design.variables]))
    idle = typical_row(equation.design.with_blanks(steps)[names])
    idle = idle.assign(gap_yr=1.0, **dict.fromkeys(WORK, False))
    lines = [
        f"With no recorded work a typical section, at {idle[MEASURE].item():.2f} m/km, changes by "
        f"{equation.change(idle).item():+.3f} m/km in a year."
    ]
    for kind in WORK:
        if kind in equation.design.variables and steps[kind].any():
            before = steps.loc[steps[kind], MEASURE].median()
            after = before + equation.change(idle.assign(**{kind: True, MEASURE: before})).item()
            lines.append(
                f"A year with recorded {kind.replace('_', ' ')} work takes it from {before:.2f} "
                f"m/km, the usual IRI before such work, to {after:.2f}."
            )
    lines.append(
        "The change is linear in its terms. Inputs are as at the earlier of two surveys, and the "
        "median stands in for a blank."
    )
    return lines


def left_out_in_words(left_out: dict[str, str], opening: str) -> list[str]:
    absent = "there is no "
    lacking = [why.removeprefix(absent) for why in left_out.values() if why.startswith(absent)]
    reasons = [f"`{term}` ({why})" for term, why in left_out.items() if not why.startswith(absent)]
    lines = []
    if lacking:
        lines.append(f"{opening}, as the extract lacks them: {', '.join(dict.fromkeys(lacking))}.")
    if reasons:
        lines.append(f"{opening}: {'; '.join(reasons)}.")
    return lines
