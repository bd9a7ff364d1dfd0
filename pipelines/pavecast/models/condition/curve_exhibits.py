"""The family curves as parameters, a table and charts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.exhibits import series, table
from pavecast.models.condition.grouping import borrowing_note, borrowing_warnings, first_few, listed
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import Chart, Exhibit, Parameter, Quantity
from pavecast_models.condition.families import Family, family_name, nearest
from pavecast_models.condition.family_curves import FamilyCurves
from pavecast_models.condition.least_squares import as_curve, printed_errors
from pavecast_models.condition.surveys import IndexSurveys

CHARTED = 6
LONGEST_LIFE_YR = 100
AGE_AXIS = Quantity(label="Age", unit="yr")


def curve_parameters(model: FamilyCurves) -> list[Parameter]:
    return [
        Parameter(
            family=family_name(family),
            term=term,
            estimate=getattr(as_curve(curve.theta, model.falling), term),
            std_error=error,
        )
        for family, curve in model.curves.items()
        for term, error in zip(
            ("p0", "a", "b", "c"), printed_errors(curve.theta, curve.covariance), strict=True
        )
    ]


def life_of(model: FamilyCurves, family: Family, trigger: float | None) -> tuple[float | None, str]:
    """The age at which a family's curve reaches the trigger, and what must be said about it."""
    if trigger is None:
        return None, "The index has no trigger."

    fitted = model.curves[nearest(family, model.curves)]
    curve = as_curve(fitted.theta, model.falling)
    age = curve.age_at(trigger)

    if age is None:
        end = curve.p0 + curve.largest_fall * (-1 if curve.falling else 1)
        return None, f"The curve never reaches {trigger:g}: it levels off at {end:.3g}."
    if age > LONGEST_LIFE_YR:
        return None, f"The curve does not reach {trigger:g} within {LONGEST_LIFE_YR} years."
    if age == 0:
        return age, f"The curve is past {trigger:g} when new."
    if age > fitted.oldest:
        return age, f"That age is extrapolated: the oldest survey was at {fitted.oldest:.0f} years."
    return age, ""


def curve_equation(model: FamilyCurves, measure: Measure) -> list[str]:
    network = as_curve(model.curves[()].theta, model.falling)
    age, note = life_of(model, (), measure.trigger)
    reaches = f"It reaches {measure.trigger:g} at {age:.3g} years. " if age else ""
    return [
        f"{measure.label} = P0 {'-' if model.falling else '+'} 2 exp(a - b c^t), where t = "
        "ln(1 / age), with P0, a, b and c for each family. A section follows its family's curve "
        "from its own surveys, at the pace that they show.",
        f"The whole network's curve starts at {network.p0:.3g}, and is at "
        f"{network.value(10):.3g} after 10 years. {reaches}{note}".strip(),
    ]


def curve_warnings(
    model: FamilyCurves, known: IndexSurveys, measure: Measure, ageless: int
) -> list[str]:
    warnings, trigger = borrowing_warnings(known.families, model.curves), measure.trigger
    endless = [family for family in model.curves if life_of(model, family, trigger)[0] is None]
    if endless and trigger is not None:
        names = first_few([family_name(family) for family in endless])
        warnings.append(
            f"No age at the trigger is given where the curve never reaches {trigger:g}, or takes "
            f"over a century to: {names}."
        )
    if ageless:
        warnings.append(
            f"{ageless:,} cycles of unknown age have no place on a curve. A straight line of "
            f"{model.line.drifts[()]:.3g} a year stands in, at the pace of their own surveys."
        )
    return warnings


def _rows(
    model: FamilyCurves, known: IndexSurveys, trigger: float | None
) -> Iterator[dict[str, Any]]:
    for family, cycles in listed(known.families):
        curve = as_curve(model.curves[nearest(family, model.curves)].theta, model.falling)
        age, note = life_of(model, family, trigger)
        yield {
            "family": family_name(family),
            "cycles": len(cycles),
            "surveys": known.sizes[cycles].sum(),
            **vars(curve),
            "at_10": float(curve.value(10)),
            "age_yr": age,
            "note": f"{borrowing_note(family, model.curves)} {note}".strip(),
        }


def curve_table(model: FamilyCurves, known: IndexSurveys, measure: Measure) -> Exhibit:
    name, unit = measure.label, measure.unit
    return table(
        "The curve of each family",
        "a, b and c are nearly collinear, so compare families by their value at 10 years and their "
        "age at the trigger. That age is the mean curve's: single sections scatter about it.",
        list(_rows(model, known, measure.trigger)),
        {
            "family": "Family",
            "cycles": "Cycles",
            "surveys": "Surveys",
            "p0": (f"{name} when new", unit),
            "a": "a",
            "b": "b",
            "c": "c",
            "at_10": (f"{name} at 10 years", unit),
            "age_yr": ("Age at the trigger", "yr"),
            "note": "Note",
        },
    )


def curve_chart(model: FamilyCurves, known: IndexSurveys, measure: Measure) -> Chart:
    members = sorted(known.families.members(), key=lambda pair: -len(pair[1]))
    fitted = [family for family, _ in members if family in model.curves][:CHARTED] or [()]
    leaf = known.families.codes[known.cycle]

    lines = []
    for family in sorted(fitted):
        curve, name = model.curves[family], family_name(family)
        ages = np.linspace(0, min(curve.oldest, 40), 41)
        lines.append(
            series(f"{name}: fitted", ages, as_curve(curve.theta, model.falling).value(ages))
        )

        own = np.array([each[: len(family)] == family for each in known.families.leaves])[leaf]
        own &= known.time <= ages[-1]
        seen = pd.DataFrame({"age": known.time[own], "value": known.value[own]})
        yearly = seen.groupby(np.rint(seen["age"].to_numpy()))
        means = yearly.mean()[yearly.size() >= 5]
        lines.append(series(f"{name}: observed", means["age"], means["value"], "points"))

    if measure.trigger is not None:
        end = max(float(line.x[-1]) for line in lines[::2])
        lines.append(series("Trigger", [0, end], [measure.trigger] * 2, "dashed"))
    return Chart(
        title="Curves of the largest families",
        caption="Points are the mean survey at each age. At high ages they can lie on the good "
        "side of the curve, because the worst sections have been resurfaced and are seen no more.",
        x=AGE_AXIS,
        y=Quantity(label=measure.label, unit=measure.unit),
        series=lines,
    )
