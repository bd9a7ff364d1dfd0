"""The distress risks as the study's table 5, a priority list and a chart."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.exhibits import Heading, series, table
from pavecast.base.metrics import clustered_error
from pavecast.models.condition.grouping import borrowing_note, listed
from pavecast_contracts.model_file import Chart, Exhibit, Parameter, Quantity
from pavecast_models.condition.families import Families, family_name, nearest
from pavecast_models.condition.family_risks import FamilyRisks

AGE_LIMITS = [5.0, 10.0, 15.0, 20.0]


def risk_parameters(model: FamilyRisks) -> list[Parameter]:
    """The errors are the Monte Carlo's alone."""
    return [
        Parameter(
            family=family_name(family), term=term, estimate=chance, std_error=risk.error(chance)
        )
        for family, risk in model.risks.items()
        for term, chance in (
            *((f"{name}_probability", chance) for name, chance in risk.probabilities.items()),
            ("largest_probability", risk.largest),
            ("any_probability", risk.union),
        )
    ]


def _rows(
    model: FamilyRisks, families: Families, years: pd.DataFrame, thresholds: Mapping[str, float]
) -> Iterator[dict[str, Any]]:
    for family, rows in listed(families):
        risk, own = model.risks[nearest(family, model.risks)], years.take(rows)
        names = list(risk.probabilities)
        complete = own.dropna(subset=names)
        failed = (complete[names] > pd.Series(thresholds)[names]).any(axis=1)

        note = borrowing_note(family, model.risks)
        if borrowed := model.borrowed.get(family):
            note = f"Borrows {', '.join(borrowed)} from its parent."
        yield {
            "family": family_name(family),
            "years": len(own),
            **{f"{name}_probability": chance for name, chance in risk.probabilities.items()},
            "largest": risk.largest,
            "union": risk.union,
            "union_error": risk.error(risk.union),
            "governing": max(names, key=risk.probabilities.__getitem__) if risk.union else None,
            "observed": failed.mean() if len(failed) else None,
            "observed_error": clustered_error(failed, complete["site"]),
            "note": note,
        }


def risk_table(
    model: FamilyRisks, families: Families, years: pd.DataFrame, thresholds: Mapping[str, float]
) -> Exhibit:
    network, *rows = _rows(model, families, years, thresholds)
    ranked = sorted(rows, key=lambda row: -row["union"])
    headings: dict[str, Heading] = {
        "family": "Family",
        "years": "Years surveyed",
        **{f"{name}_probability": f"{name} over {limit:g}" for name, limit in thresholds.items()},
        "largest": "Largest single",
        "union": "Any",
        "union_error": "Monte Carlo error",
        "governing": "Likeliest distress",
        "observed": "Any, as observed",
        "observed_error": "Its standard error",
        "note": "Note",
    }
    return table(
        "Chance that a distress is past its threshold, by family, highest risk first",
        "For a year of service, at the ages that each family has been surveyed at. The largest "
        "single chance is the study's figure; the chance of any is never less. The observed share "
        "is of the years in which every distress was measured, and its error shows how well the "
        "data fix the risk. A blank is a distress that was not measured.",
        [network, *ranked],
        headings,
    )


def age_chart(by_age: FamilyRisks, bands: list[str], thresholds: Mapping[str, float]) -> Chart:
    """`bands` are the age classes' labels, in order."""
    starts = [0.0, *AGE_LIMITS]
    names = [f"{start:g} to {start + 5:g}" for start in starts[:-1]] + [f"over {starts[-1]:g}"]
    fitted = {
        name: by_age.risks[band,]
        for name, band in zip(names, bands, strict=True)
        if (band,) in by_age.risks
    }
    lines = [series("Any", list(fitted), [risk.union for risk in fitted.values()], "bars")]
    for name in list(thresholds)[:7]:
        chances = [risk.probabilities.get(name, np.nan) for risk in fitted.values()]
        lines.append(series(name, list(fitted), chances, "bars"))
    return Chart(
        title="Chance that a distress is past its threshold, by age",
        caption="For the whole network's surfaces that were still in service at that age.",
        x=Quantity(label="Age", unit="yr"),
        y=Quantity(label="Chance"),
        series=lines,
    )
