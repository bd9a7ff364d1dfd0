"""A lifetime model's plots: beside Turnbull's curve, observed against predicted, sensitivity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pavecast.base.exhibits import series
from pavecast.models.lifetime.cycles import bounds_of
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.sensitivity import DEVIATIONS, Response
from pavecast.models.lifetime.subject import CLOCKS
from pavecast_contracts.model_file import Chart, Quantity
from pavecast_models.nonparametric import SurvivalCurve, turnbull
from pavecast_models.survival_metrics import rank_shares

CURVE_POINTS = 41
HAZARD_STEP = 5  # points of the curve to one bin
GROUPS = 6
MIN_GROUP_ROWS = 30
SENSITIVITY_LINES = 6
_AVERAGED_ROWS = 400


def _turnbull(lower: np.ndarray, upper: np.ndarray) -> SurvivalCurve:
    return turnbull(lower, upper, tolerance=1e-6)


def survival_charts(
    model: LifePredictor, rows: pd.DataFrame, truncated: LifePredictor | None
) -> dict[str, Chart]:
    """The model's curve, averaged over the cycles, beside the one that assumes nothing."""
    bounds, clock = bounds_of(rows), CLOCKS[model.scale]
    seen = np.where(bounds.failed, bounds.upper, bounds.lower)
    times = np.linspace(0, np.quantile(seen, 0.97), CURVE_POINTS)
    sample = rows.iloc[:: -(-len(rows) // _AVERAGED_ROWS)]

    def average(predictor: LifePredictor) -> np.ndarray:
        life = predictor.result.life(predictor.as_built(sample))
        return life.survival(times[None]).mean(axis=0)

    curves = {"Model": average(model), "Turnbull": _turnbull(bounds.lower, bounds.upper).at(times)}
    lines = [series("Model", times, curves["Model"])]
    lines.append(series("Turnbull", times, curves["Turnbull"], "step"))
    if truncated and truncated.covers(sample).all():
        lines.append(series("Model, left-truncated", times, average(truncated), "dashed"))

    edges, rates = times[::HAZARD_STEP], []
    for (name, curve), style in zip(curves.items(), ("line", "points"), strict=True):
        left = np.where(curve > 0.01, curve, np.nan)[::HAZARD_STEP]
        per = 1 if model.scale == "age" else 1e6
        hazard = -np.diff(np.log(left)) / np.diff(edges) * per
        rates.append(series(name, (edges[1:] + edges[:-1]) / 2, hazard, style))

    x = Quantity(label=clock.label, unit=clock.unit)
    rate_unit = "per year" if model.scale == "age" else "per million ESALs"
    return {
        "survival": Chart(
            title="Share not yet cracked",
            caption="The model, averaged over the fitted cycles, beside Turnbull's curve, which "
            "assumes no distribution. The left-truncated fit allows for the old surfaces that "
            "failed before the records began.",
            x=x,
            y=Quantity(label="Share not yet cracked"),
            series=lines,
        ),
        "hazard": Chart(
            title="Rate of cracking among the sound",
            caption="From the same curves. It can level off or fall, though each road's own rate "
            "rises, because the weaker roads drop out first.",
            x=x,
            y=Quantity(label="Hazard", unit=rate_unit),
            series=rates,
        ),
    }


def unseen_site_charts(model: LifePredictor, rows: pd.DataFrame) -> dict[str, Chart]:
    """`model` has not seen the sites of `rows`."""
    if len(rows) < MIN_GROUP_ROWS:
        return {}

    life, bounds, clock = model.own_life(rows), bounds_of(rows), CLOCKS[model.scale]
    seen = np.where(bounds.failed, bounds.upper, bounds.lower)
    times = np.array([float(f"{time:.2g}") for time in np.quantile(seen, [0.3, 0.7])])
    predicted = life.failure_probability(times[None])

    groups = np.array_split(
        np.argsort(life.location, kind="stable"), min(GROUPS, len(rows) // MIN_GROUP_ROWS)
    )
    expected = np.array([predicted[group].mean(axis=0) for group in groups])
    observed = np.array(
        [1 - _turnbull(bounds.lower[group], bounds.upper[group]).at(times) for group in groups]
    )
    points = [
        series(f"By {time:,.10g} {clock.unit}", expected[:, at], observed[:, at], "points")
        for at, time in enumerate(times)
    ]

    # Under the model, the share of like roads that crack before a given one is uniform.
    ranks = life.ranks(bounds)
    shares = np.linspace(0, np.quantile(ranks[:, 0], 0.98), 21)
    residuals = rank_shares(ranks, shares)
    return {
        "observed_against_predicted": Chart(
            title="Share cracked at held-out sites, observed against predicted",
            caption="Cycles in equal groups by predicted life; the observed share is Turnbull's. "
            "Points above the line cracked sooner than the model expected.",
            x=Quantity(label="Predicted share"),
            y=Quantity(label="Observed share"),
            series=points,
            diagonal=True,
        ),
        "residuals": Chart(
            title="Residuals at held-out sites",
            caption="Of the cycles given a chance p of cracking by some time, the share that had. "
            "If the distribution is right, the line follows the diagonal.",
            x=Quantity(label="Predicted chance, p"),
            y=Quantity(label="Share cracked by then"),
            series=[series("Held-out cycles", shares, residuals)],
            diagonal=True,
        ),
    }


def later_year_chart(scores: pd.DataFrame) -> dict[str, Chart]:
    if len(scores) < MIN_GROUP_ROWS:
        return {}

    count = min(GROUPS, len(scores) // MIN_GROUP_ROWS)
    groups = (scores["_chance"].rank(method="first") - 1) * count // len(scores)
    means = scores.groupby(groups)[["_chance", "_found_cracked"]].mean()
    chart = Chart(
        title="Cracking in later years, observed against predicted",
        caption="Surveys after the cut-off of cycles that were sound at the survey before, in "
        "equal groups by the chance given by a fit to the earlier years.",
        x=Quantity(label="Predicted chance"),
        y=Quantity(label="Share found cracked"),
        series=[series("Later surveys", means["_chance"], means["_found_cracked"], "points")],
        diagonal=True,
    )
    return {"later_years": chart}


def sensitivity_chart(responses: Sequence[Response]) -> Mapping[str, Chart]:
    numbers = [each for each in responses if each.is_number]
    numbers.sort(key=lambda each: -np.ptp(each.log_ratio))
    lines = [
        series(
            each.column,
            (np.array(each.values) - each.values[DEVIATIONS.index(0)]) / each.deviation,
            np.exp(each.log_ratio),
        )
        for each in numbers[:SENSITIVITY_LINES]
    ]
    chart = Chart(
        title="What moves life most",
        caption="Each input in turn, up to three standard deviations from its mean but no further "
        "than the data go.",
        x=Quantity(label="Standard deviations from the mean"),
        y=Quantity(label="Life, over that at the mean"),
        series=lines,
    )
    return {"sensitivity": chart} if lines else {}
