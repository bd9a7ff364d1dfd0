"""The model's survival and hazard beside curves that assume nothing, and the check of its form."""

import numpy as np
import pandas as pd

from pavecast.base.exhibits import series, table
from pavecast.models.cracking.cox.predictor import CoxPredictor
from pavecast.models.lifetime.subject import CLOCKS
from pavecast_contracts.model_file import Chart, Exhibit, Quantity
from pavecast_models.nonparametric import kaplan_meier, turnbull

CURVE_CYCLES = 4000
POINTS = 120
HAZARD_BINS = 12


def curve_charts(model: CoxPredictor, rows: pd.DataFrame) -> dict[str, Chart]:
    clock = CLOCKS[model.specification.scale]
    axis = Quantity(label=clock.label, unit=clock.unit)
    rows = rows.iloc[:: -(-len(rows) // CURVE_CYCLES)]
    ratio = model.own_ratio(rows)
    duration, cracked = rows["_duration"].to_numpy(), rows["_event"].to_numpy()

    # A few very busy roads would squeeze all the others against the axis.
    last = min(model.baseline.times[-1], np.quantile(duration, 0.98))
    times = np.linspace(0, last, POINTS)
    average = np.exp(-np.outer(model.baseline.at(times), ratio)).mean(axis=1)
    survival = Chart(
        title="Share still uncracked",
        caption="The model's curve is the average over the fitted cycles. Kaplan-Meier uses the "
        "same event times as the model; Turnbull uses only what the surveys bound. A gap between "
        "those two shows how much the convention for event times matters.",
        x=axis,
        y=Quantity(label="Share uncracked"),
        series=[
            series("Cox model", times, average),
            series("Kaplan-Meier", times, kaplan_meier(duration, cracked).at(times), "step"),
            series("Turnbull", times, turnbull(rows["_lower"], rows["_upper"]).at(times), "dashed"),
        ],
    )

    # Each cycle's time in each bin, and the hazard that the model gives it there.
    edges = np.linspace(0, last, HAZARD_BINS + 1)
    reached = np.minimum(duration[:, None], edges)
    exposure = np.diff(reached).sum(axis=0) / (1e6 if clock.unit == "ESAL" else 1)
    expected = ratio @ np.diff(model.baseline.smooth_at(reached))
    observed = np.diff(np.searchsorted(np.sort(duration[cracked]), edges, side="right"))
    middles = (edges[:-1] + edges[1:]) / 2
    hazard = Chart(
        title="Rate of cracking among the uncracked",
        caption="Cycles that cracked in each stretch, over the traffic or time that sound cycles "
        "spent in it. The line is the smoothed hazard that forecasts use.",
        x=axis,
        y=Quantity(label=f"Hazard, per {'million ESALs' if clock.unit == 'ESAL' else 'year'}"),
        series=[
            series("Cox model", middles, expected / exposure),
            series("Observed", middles, observed / exposure, "points"),
        ],
    )
    return {"survival": survival, "hazard": hazard}


def proportional_hazards_exhibit(test: pd.DataFrame) -> Exhibit:
    return table(
        "Do the effects stay the same through life?",
        "The model assumes so. A p-value below 0.05 says that a term matters more early or late, "
        "and its hazard ratio is then an average. The test is clustered by site.",
        test.rename(index={"GLOBAL": "all terms"}).reset_index(names="term"),
        {"term": "Term", "chi_squared": "Chi-squared", "df": "Freedom", "p_value": "p-value"},
    )
