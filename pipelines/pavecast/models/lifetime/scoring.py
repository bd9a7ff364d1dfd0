"""Score a lifetime model on cycles that it has not seen, beside one curve for every cycle."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.metrics import clustered_error, mean_metric
from pavecast.models.lifetime.cycles import bounds_of
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.specification import Specification
from pavecast_contracts.model_file import Metric, Split
from pavecast_models.errors import FitError
from pavecast_models.lifetime.distributions import DISTRIBUTIONS
from pavecast_models.lifetime.paterson import calibrate
from pavecast_models.survival_metrics import concordance, interval_coverage

BASELINE_NAME = "the same curve for every cycle"
MAX_HORIZON_YR = 10
MIN_HORIZON_ROWS = 20

# No forecast counts as surer than this, so that one misread survey cannot decide a score.
_SUREST = 1e-6


@dataclass(frozen=True, eq=False)
class Contest:
    """A fit, and the baseline from the same cycles."""

    specification: Specification
    model: LifePredictor
    plain: LifePredictor

    @classmethod
    def fitted(cls, specification: Specification, cycles: pd.DataFrame) -> Contest:
        return cls(specification, specification.fit(cycles), fit_baseline(specification, cycles))


def fit_baseline(specification: Specification, cycles: pd.DataFrame) -> LifePredictor:
    """No terms and no frailty, in whichever distribution fits best.

    Where the local cycles are too few even for that, it is the prior as it stands.
    """
    rows, fits = specification.rows(cycles), []
    rows = rows[[name for name in rows if name.startswith("_")]]
    for name in DISTRIBUTIONS:
        plain = Specification("1", specification.scale, name, truncated=specification.truncated)
        try:
            fits.append(plain.fit(rows))
        except FitError as error:
            refusal = error

    if fits:
        return max(fits, key=lambda fit: fit.result.log_likelihood)
    if specification.borrowed:
        return specification.borrowed.source
    raise refusal


def unseen_metrics(contest: Contest, rows: pd.DataFrame, split: Split) -> list[Metric]:
    """`rows` are the specification's own, with their bounds."""
    if rows.empty:
        return []

    bounds, sites = bounds_of(rows), rows["_site"]
    life, plain = contest.model.own_life(rows), contest.plain.own_life(rows)
    labels: dict[str, Any] = {"split": split, "rows": len(rows)}
    metrics = [
        mean_metric(
            "log_likelihood",
            life.log_likelihood(bounds),
            plain.log_likelihood(bounds),
            sites,
            "higher",
            split=split,
            decisive=split == "unseen_sites",
        )
    ]

    rankings = {"concordance": (bounds.lower, bounds.upper, life.location)}
    if contest.model.scale == "esal":
        # Anything that goes with heavy traffic ranks lives in ESALs. In years it must do more.
        years = life.location - np.log(np.maximum(rows["annual_esal"].fillna(0), 1))
        rankings["concordance_on_age"] = (rows["_lower_age"], rows["_upper_age"], years)
    for name, ranking in rankings.items():
        with suppress(FitError):
            found = concordance(*ranking, sites)
            errors = dict.fromkeys(("std_error", "gain_std_error"), found.std_error)
            labels_too = labels | errors | {"better": "higher"}
            metrics.append(Metric(metric=name, value=found.value, baseline=0.5, **labels_too))

    with suppress(FitError):
        ours, theirs = calibrate(life, bounds, sites), calibrate(plain, bounds)
        scores = {"value": ours.factor, "baseline": theirs.factor, "std_error": ours.std_error}
        metrics.append(Metric(metric="local_factor", **scores, **labels))
    return metrics


def coverage_metric(model: LifePredictor, rows: pd.DataFrame) -> list[Metric]:
    """How many lives at unseen sites lay within their 90% intervals, where that can be known."""
    try:
        value, error = interval_coverage(model.own_life(rows).ranks(bounds_of(rows)), rows["_site"])
    except FitError:
        return []
    return [Metric(metric="coverage_90", value=value, std_error=error, rows=len(rows))]


def later_year_chances(contest: Contest, steps: pd.DataFrame) -> pd.DataFrame:
    """For each later survey, the chance that it finds cracking which the one before did not."""
    sound = steps["_lower"].to_numpy()
    times = sound[:, None] + steps[["_previous", "_reached"]].to_numpy(dtype=float)

    def chance(model: LifePredictor) -> np.ndarray:
        life = model.own_life(steps)
        before, by = life.failure_probability(times, sound, model.was_fitted(steps)).T
        rise = np.divide(by - before, 1 - before, out=np.ones_like(by), where=before < 1)
        return np.clip(rise, _SUREST, 1 - _SUREST)

    scores = steps[["_site", "_horizon_yr", "_found_cracked"]]
    return scores.assign(_chance=chance(contest.model), _plain_chance=chance(contest.plain))


def later_year_metrics(scores: pd.DataFrame) -> list[Metric]:
    groups: list[tuple[int | None, pd.DataFrame]] = [(None, scores)] if len(scores) else []
    groups += [
        (int(horizon), rows)
        for horizon, rows in scores.groupby("_horizon_yr")
        if horizon <= MAX_HORIZON_YR and len(rows) >= MIN_HORIZON_ROWS
    ]

    metrics = []
    for horizon, rows in groups:
        labels: dict[str, Any] = {"split": "later_years", "horizon_yr": horizon}
        cracked, sites = rows["_found_cracked"].to_numpy(dtype=bool), rows["_site"]
        chances = rows[["_chance", "_plain_chance"]].to_numpy().T
        ours, plain = np.log(np.where(cracked, chances, 1 - chances))
        metrics.append(mean_metric("log_likelihood", ours, plain, sites, "higher", **labels))
        ours, plain = np.square(chances - cracked)
        metrics.append(mean_metric("brier_score", ours, plain, sites, "lower", **labels))

        ours, plain = cracked.mean() / chances.mean(axis=1)
        error = clustered_error((cracked - ours * chances[0]) / chances[0].mean(), sites)
        ratios = {"value": ours, "baseline": plain, "std_error": error, "rows": len(rows)}
        metrics.append(Metric(metric="observed_over_expected", **ratios, **labels))
    return metrics
