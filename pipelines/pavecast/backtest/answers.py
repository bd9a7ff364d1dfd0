"""Set a model's forecasts and its baseline's beside the surveys that they were asked about."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import expit

from pavecast.backtest.questions import Questions
from pavecast.base.projection import Projection, gathered, interpolated

HEAVIEST_WEIGHT = 10.0


def answers(
    asked: Questions, measure: str, ours: list[Projection], theirs: list[Projection]
) -> pd.DataFrame:
    """The surveys of surfaces left in place that both forecast, each with a `weight`.

    Beside the questions' columns: `mean`, `lower`, `upper` and `shared_sd`, and the first three
    of the baseline's as `plain_mean` and so on.
    """
    later = asked.later
    row, column = later["row"].to_numpy(), later["column"].to_numpy(float)

    def read(projections: list[Projection], part: str) -> np.ndarray:
        return interpolated(gathered(projections, measure, part, asked.batch), row, column)

    parts = ("mean", "lower", "upper")
    later = later.assign(
        **{part: read(ours, part) for part in (*parts, "shared_sd")},
        **{f"plain_{part}": read(theirs, part) for part in parts},
    ).dropna(subset=["mean", "plain_mean"])

    by_horizon = later.groupby("horizon_yr")["left_in_place"].transform("mean")
    later = later.assign(weight=_inverse_chances(later), share_left=by_horizon)
    return later[later["left_in_place"]].reset_index(drop=True)


def _inverse_chances(later: pd.DataFrame) -> np.ndarray:
    """One over each surface's chance of being left in place, from what was known of it.

    The worst roads are resurfaced first, so those of them that remain must stand for the rest.
    """
    left = later["left_in_place"].to_numpy(float)
    if not len(left) or left.min() == left.max():
        return np.ones(len(left))

    known = later[["last", "age_yr", "horizon_yr"]].rank(pct=True).fillna(0.5)
    terms = np.column_stack([known, known**2, known["last"] * known["horizon_yr"]])
    design = np.column_stack([np.ones(len(left)), terms - terms.mean(axis=0)])
    ridge = np.diag([1e-6] + [0.1] * terms.shape[1])

    effects = np.zeros(design.shape[1])
    for _ in range(8):
        chance = expit(design @ effects)
        information = design.T * (chance * (1 - chance)) @ design + ridge
        effects += np.linalg.solve(information, design.T @ (left - chance) - ridge @ effects)
    return np.minimum(1 / expit(design @ effects), HEAVIEST_WEIGHT)
