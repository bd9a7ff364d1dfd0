"""What the model file and the report say of the `iri_growth` model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pavecast.models.backtest import SPLIT_NAMES
from pavecast.base.exhibits import series, table
from pavecast.models.roughness.charts import IRI, parameters_of, typical_row
from pavecast.models.roughness.growth_forecast import Forecaster
from pavecast.models.roughness.growth_inputs import with_surface
from pavecast_contracts.model_file import Chart, Exhibit, Metric, Parameter, Quantity
from pavecast_models.growth.candidates import CANDIDATES, POOLED, Training
from pavecast_models.growth.choice import Choice
from pavecast_models.growth.histories import Histories
from pavecast_models.growth.model import GrowthModel

YEARS = np.arange(21.0)
AHEAD = Quantity(label="Years ahead", unit="yr")
_WANDERING = "Each cycle has its own level and slope, and recent surveys count for more than old."
_EQUATION = f"{_WANDERING} Growth depends on the level, the history and the road."
FORMS = {
    "straight": "Each cycle has its own straight line in ln IRI, fitted by REML.",
    "wandering": _WANDERING,
    "heavy_tails": f"{_WANDERING} One wild survey counts for less.",
    "equation": _EQUATION,
    "survey_years": f"{_EQUATION} Years in which the network read high or low are allowed for.",
}
_TERMS = {"level": "Intercept", "slope": "age_yr", "correlation": "level_slope_correlation"}


def parameters(model: GrowthModel) -> list[Parameter]:
    """The dynamics under each surface's family, and the equation under `growth`."""
    listed = [
        Parameter(
            term=_TERMS.get(name, name),
            estimate=getattr(estimate.dynamics, name),
            std_error=error,
            family=family,
        )
        for family, estimate in model.tracker.families.items()
        for name, error in estimate.std_errors.items()
    ]
    if equation := model.equation:
        growth = parameters_of(equation.terms, equation.params, equation.covariance)
        listed += [each.model_copy(update={"family": "growth"}) for each in growth]
    return listed


def equation_in_words(model: GrowthModel) -> list[str]:
    lines = []
    for family, estimate in model.tracker.families.items():
        each = estimate.dynamics
        line = (
            f"{'All surfaces' if family == POOLED else family.capitalize()}: ln IRI = "
            f"{each.level:.3f} {'-' if each.slope < 0 else '+'} {abs(each.slope):.4f} x age. "
            f"Between cycles the level varies by {each.level_sd:.0%} and the yearly growth by "
            f"{100 * each.slope_sd:.1f} points; one survey is off by about {each.noise_sd:.1%}"
        )
        wander = f", and the true level wanders by {each.level_wander:.1%} in a year"
        lines.append(line + wander * (each.level_wander > 0) + ".")
    lines.append(
        "Each cycle's own level and slope are tracked through its surveys. Where its age is "
        "unknown, time runs from its first survey."
    )

    if equation := model.equation:
        lines.append(
            f"IRI in h years = IRI now + first year's rise x h^{equation.power:.2f}. IRI now is "
            "the tracked level, corrected by the last survey. The rise is exp(sum of the growth "
            "terms), so each term multiplies it."
        )
    lines.append(
        f"Beyond {model.horizon_yr:.0f} years the forecast goes on at the rate that it has "
        "reached, compounding slowly and levelling off near 8 m/km. It is flagged as extrapolated."
    )
    return lines


def exhibits(model: GrowthModel, choice: Choice) -> dict[str, Exhibit]:
    found = {}
    if choice.rmse:
        rows = [
            {"name": name, "what": what, "chosen": name == choice.candidate}
            | {split: errors[name] for split, errors in choice.rmse.items()}
            for name, what in CANDIDATES.items()
        ]
        found["candidates"] = table(
            "The models that were tried",
            "Root mean squared error inside the training sites; the held-out sites played no part.",
            rows,
            {
                "name": "Model",
                "what": "What it is",
                "unseen_sites": ("On unseen sites", "m/km"),
                "later_years": ("On later years", "m/km"),
                "chosen": "Chosen",
            },
        )

    if equation := model.equation:
        width = len(equation.scales)
        effects = (equation.params[:width] * equation.scales)[1:]
        reach = 1.645 * (np.sqrt(np.diag(equation.covariance))[:width] * equation.scales)[1:]
        columns = {
            "term": equation.design.terms[1:],
            "step": equation.scales[1:],
            "factor": np.exp(effects),
            "lower": np.exp(effects - reach),
            "upper": np.exp(effects + reach),
        }
        found["effects"] = table(
            "What makes roughness grow faster",
            "The factor on the rise when a term is one standard deviation higher, with its 90% "
            "interval. These are associations among roads with the same history, not the effects "
            "of a change in design.",
            pd.DataFrame(columns).take(np.argsort(-np.abs(effects), kind="stable")),
            {
                "term": "Term",
                "step": "Deviation",
                "factor": "Factor",
                "lower": "5%",
                "upper": "95%",
            },
        )
    return found


def charts(forecaster: Forecaster, training: Training, metrics: list[Metric]) -> dict[str, Chart]:
    found = {
        f"curves_{family}": _curves(forecaster, training, family)
        for family in forecaster.surfaces
        if (training.families == family).any()
    }
    if offsets := forecaster.model.tracker.offsets:
        found["survey_years"] = Chart(
            title="How each year's surveys read",
            caption="Against the network's steady growth. Equipment, crews and weather all do "
            "this. It is taken out of each history, and future years are taken as average.",
            x=Quantity(label="Survey year"),
            y=Quantity(label="Reading above an average year", unit="%"),
            series=[
                series("Offset", [*map(int, offsets)], 100 * np.expm1([*offsets.values()]), "bars")
            ],
        )
    return found | _coverage(metrics)


def _curves(forecaster: Forecaster, training: Training, family: str) -> Chart:
    rows = np.flatnonzero(training.families == family)
    typical = with_surface(typical_row(training.inputs.take(rows[:: len(rows) // 5000 + 1])))
    inputs = typical.loc[[0, 0, 0]]
    levels, index = np.quantile(training.histories.values[rows], [0.1, 0.5, 0.9]), np.arange(3)
    single = Histories(index, np.zeros(3), levels, inputs["age_yr"].to_numpy(float), index)

    tracker = replace(forecaster.model.tracker, offsets={})
    origins = tracker.at_surveys(single, np.array([family] * 3))
    outlook = forecaster.outlook(origins, inputs, YEARS[:, None])
    band = {"lower": outlook.lower[:, 1], "upper": outlook.upper[:, 1]}
    return Chart(
        title=f"IRI without further work: {family}" + " or unknown" * (family == "asphalt"),
        caption="A typical section, from one survey at three values. The band holds 90% of the "
        f"median section's future surveys. The records reach {forecaster.model.horizon_yr:.0f} "
        "years ahead.",
        x=AHEAD,
        y=IRI,
        series=[
            series("Median", YEARS, outlook.mean[:, 1], "line", **band),
            series("Smooth (10th percentile)", YEARS, outlook.mean[:, 0]),
            series("Rough (90th percentile)", YEARS, outlook.mean[:, 2]),
        ],
    )


def _coverage(metrics: list[Metric]) -> dict[str, Chart]:
    scores = [each for each in metrics if each.metric == "coverage_90" and each.horizon_yr]
    lines = []
    for split, name in SPLIT_NAMES.items():
        points = [(each.horizon_yr, 100 * each.value) for each in scores if each.split == split]
        if len(points) > 1:
            lines.append(series(name, *np.array(points, dtype=float).T))
    if not lines:
        return {}

    longest = max(each.horizon_yr or 1 for each in scores)
    chart = Chart(
        title="How often the 90% interval held",
        caption="A year in which the whole network reads high or low moves all of its sections "
        "together, so later years can stray further from 90% than held-out sites do.",
        x=AHEAD,
        y=Quantity(label="Surveys inside the interval", unit="%"),
        series=[*lines, series("Intended", [1, longest], [90, 90], "dashed")],
    )
    return {"coverage_by_horizon": chart}
