"""Tell a measure's effects in words, parameters, a table and a chart."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.contract import Description, Training
from pavecast.base.exhibits import series, table
from pavecast.history.work_done import work_done
from pavecast.models.levels.surfaces import from_wear, to_wear
from pavecast.models.treatments.effects import THICKNESS, Effects
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import Chart, Fit, Parameter, Predictor, Quantity
from pavecast_models.effects.effect import Effect
from pavecast_models.effects.laws import Law, Line, Relief

EQUATION = [
    "Wear is the measure's distance from its best. The wear before is a forecast from the old "
    "surface's whole history, so the noise of the survey that prompted the work is not counted as "
    "its effect.",
    "After construction or an overlay: wear = start + rate * years ^ power.",
    "After a surface treatment or maintenance: wear = untreated wear - gain * (1 - years / lasts).",
    "The start, the rate and the gain are linear in the wear before and in the road's inputs.",
]


def describe(predictor: Predictor, training: Training[Any], variant: str | None) -> Fit:
    effects = Effects.read(predictor)
    measure = effects.untreated.measure
    works = work_done(training.db, measure.name).drop_duplicates("work")

    warnings = []
    if inferred := int(works["is_inferred"].sum()):
        warnings.append(
            f"{inferred:,} overlays are inferred from the surveys. Only work that clearly showed "
            "can be inferred, so the effect flatters a light overlay."
        )
    overlay = effects.kinds.get("overlay")
    if overlay and f"start: {THICKNESS}" not in overlay.std_errors:
        warnings.append("Too few overlays record a thickness, so the effect does not depend on it.")

    return Description(
        description="What each kind of recorded or inferred work did, from the surveys after it.",
        equation=EQUATION,
        parameters=[each for pair in effects.kinds.items() for each in _parameters(*pair)],
        counts={f"{kind}_works": effect.works for kind, effect in effects.kinds.items()},
        warnings=warnings,
        exhibits={"effects": _usual_effects(effects, works)},
        charts={"effects": _chart(effects, works)},
    )


def _parameters(kind: str, effect: Effect) -> list[Parameter]:
    estimates: dict[str, Any] = {}
    for name, part in vars(effect.law).items():
        if isinstance(part, Line):
            estimates |= {f"{name}: constant": part.constant, f"{name}: before": part.carry}
            estimates |= {f"{name}: {term}": each.effect for term, each in part.terms.items()}
        elif part is not None:
            estimates[name] = part
    return [
        Parameter(family=kind, term=term, estimate=value, std_error=effect.std_errors.get(term))
        for term, value in estimates.items()
    ]


def usual_after(
    law: Law, measure: Measure, before: np.ndarray, years: float, drift: float
) -> np.ndarray:
    """The measure some years after work on a road of average inputs, given its value before."""
    wear, shape = to_wear(measure, before), law.shape(np.array(years))
    if isinstance(law, Relief):
        return from_wear(measure, wear + drift * years - law.gain_at(wear) * shape)
    return from_wear(measure, law.start.at(wear) + law.rate.at(wear) * shape)


def _usual_effects(effects: Effects, works: pd.DataFrame) -> Any:
    measure, rows = effects.untreated.measure, []
    for kind, effect in effects.kinds.items():
        before = works.loc[works["work_type"] == kind, "last"].mean()
        now, later = (
            float(usual_after(effect.law, measure, before, years, effects.untreated.typical.drift))
            for years in (0, 5)
        )
        counts = {"kind": kind, "works": effect.works, "sites": effect.sites}
        rows.append(counts | {"before": before, "now": now, "later": later})

    levels = {"before": "Before", "now": "Just after", "later": "After 5 years"}
    headings: dict[str, Any] = {"kind": "Work", "works": "Works", "sites": "Sites"}
    headings |= {name: (label, measure.unit) for name, label in levels.items()}
    return table("What work does", "On the usual road that had each kind.", rows, headings)


def _chart(effects: Effects, works: pd.DataFrame) -> Chart:
    measure, lines = effects.untreated.measure, []
    for kind, effect in effects.kinds.items():
        seen = works.loc[works["work_type"] == kind, "last"]
        before = np.linspace(seen.quantile(0.02), seen.quantile(0.98), 12)
        lines.append(series(kind, before, usual_after(effect.law, measure, before, 0, 0)))
    return Chart(
        title="Just after the work, given before",
        x=Quantity(label=f"{measure.label} before", unit=measure.unit),
        y=Quantity(label=f"{measure.label} after", unit=measure.unit),
        series=lines,
        diagonal=True,
    )
