"""How far a whole network's speed of wear strays from its chain's, from one year to the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pavecast_models.markov.histories import read_histories
from pavecast_models.markov.result import MarkovResult

PRIOR_SHOCK = 0.3  # the mean of an exponential prior, which a short record hardly moves
_SHOCKS = np.linspace(0.005, 2, 400)
_NUDGE = 0.05  # of the speed, for the slope of an expected rating


@dataclass(frozen=True)
class Shock:
    """Standard deviations, as shares of the speed of wear."""

    yearly: float  # of one year's speed about the long-run one
    lasting: float  # of the long-run speed about the fitted one

    def factor(self, years: np.ndarray, score: float) -> np.ndarray:
        """The mean speed over some years, at a normal score, as a multiple of the fitted speed.

        It is a gamma variable of mean 1, by the approximation of Wilson and Hilferty (1931).
        """
        spread = np.minimum(np.hypot(self.yearly / np.sqrt(np.maximum(years, 1)), self.lasting), 2)
        return np.maximum(1 - spread**2 / 9 + score * spread / 3, 0) ** 3


def fit_shock(
    result: MarkovResult,
    frame: pd.DataFrame,
    rating: str,
    time: str,
    subject: str,
    years: np.ndarray,
    clusters: np.ndarray,
) -> Shock:
    """A random-effects analysis of each survey year's excess speed, by restricted likelihood.

    A year's excess is how far its ratings were worse than foreseen from the ones before, over how
    much they would respond to the speed. `years` and `clusters` are whole numbers for each row.
    """
    histories = read_histories(frame, rating, time, subject, result.classes, result.max_rise)
    later = np.flatnonzero(~histories.is_first)
    gaps = histories.times[later] - histories.times[later - 1]
    before = result.classes_so_far(frame, rating, time, subject).to_numpy()[later - 1]
    wear = gaps * result.speeds(frame.iloc[histories.rows[later - 1]])

    places = result.rating_chances.to_numpy() @ np.arange(len(result.classes))
    expected, faster = (result.advance(before, wear * each) @ places for each in (1, 1 + _NUDGE))
    steps = pd.DataFrame(
        {
            "year": years[histories.rows[later]],
            "cluster": clusters[histories.rows[later]],
            "error": histories.classes[later] - expected,
            "slope": (faster - expected) / _NUDGE + 1e-12,
            "gap": gaps,
        }
    )

    totals = steps.groupby(["year", "cluster"])[["error", "slope"]].sum()
    yearly = totals.groupby("year").sum()
    excess = yearly["error"] / yearly["slope"]

    # A year of few clusters cannot show its own noise, so it has at least the usual.
    own = (totals["error"] - totals["slope"].mul(excess, level="year")) ** 2
    usual = (steps["error"] ** 2).sum() / steps["slope"].sum() / yearly["slope"]
    noise = np.maximum(own.groupby("year").sum() / yearly["slope"] ** 2, usual)
    gap = np.maximum(steps.groupby("year")["gap"].mean(), 1)
    return _posterior(np.asarray(excess), np.asarray(noise), np.asarray(gap))


def _posterior(excess: np.ndarray, noise: np.ndarray, gap: np.ndarray) -> Shock:
    weights = 1 / (_SHOCKS[:, None] ** 2 / gap + noise)
    total = weights.sum(axis=1)
    squares = (weights * (excess - (weights @ excess / total)[:, None]) ** 2).sum(axis=1)

    logs = (np.log(weights).sum(axis=1) - np.log(total) - squares) / 2 - _SHOCKS / PRIOR_SHOCK
    chances = np.exp(logs - logs.max())
    chances /= chances.sum()
    return Shock(float(np.sqrt(chances @ _SHOCKS**2)), float(np.sqrt(chances @ (1 / total))))
