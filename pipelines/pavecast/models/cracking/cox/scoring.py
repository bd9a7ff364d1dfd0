"""Score a Cox model on cycles that it has not seen, beside one curve for all of them.

Scores use the survey bounds as they are, so they do not depend on the convention for event times.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.exhibits import series
from pavecast.base.metrics import clustered_error, mean_metric
from pavecast.models.cracking.cox.predictor import CoxPredictor
from pavecast.models.cracking.cox.specification import Specification
from pavecast.models.lifetime.subject import CLOCKS
from pavecast_contracts.model_file import Chart, Metric, Quantity
from pavecast_models.cox import CoxResult
from pavecast_models.errors import TooLittleDataError
from pavecast_models.survival_metrics import concordance

MAX_HORIZON_YR = 10
MIN_HORIZON_ROWS = 20
CALIBRATION_GROUPS = 8


@dataclass(frozen=True)
class Contest:
    """A fit, and the curve with no terms from the same rows.

    That curve is on age, unless the fit's own scale serves it better: else a model of ESALs could
    be called validated while it forecasts worse than the calendar does.
    """

    model: CoxPredictor
    plain: CoxPredictor

    @classmethod
    def of(cls, specification: Specification, result: CoxResult, rows: pd.DataFrame) -> Contest:
        curves = []
        for scale in sorted({"age", specification.scale}):
            plain = specification.without_terms(scale)
            timed = plain.rows(rows)
            curves.append(CoxPredictor.of(plain, plain.fit(timed), timed))

        bounded = _with_starts(rows, specification)
        best = max(curves, key=lambda curve: _score(curve, bounded)["likelihood"].sum())
        return cls(CoxPredictor.of(specification, result, rows), best)

    @classmethod
    def fitted(cls, specification: Specification, cycles: pd.DataFrame) -> Contest:
        rows = specification.rows(cycles)
        return cls.of(specification, specification.fit(rows), rows)

    @property
    def plain_name(self) -> str:
        clock = "ESALs" if self.plain.specification.scale == "esal" else "age"
        return f"one curve in {clock} for every cycle"

    def scores(self, rows: pd.DataFrame) -> pd.DataFrame:
        """For rows seen sound at `_from_*`, and then at `_lower_*`, and cracked by `_upper_*`."""
        ours = {f"_{name}": values for name, values in _score(self.model, rows).items()}
        plain = {f"_plain_{name}": values for name, values in _score(self.plain, rows).items()}
        return rows.assign(**ours, **plain)


def _with_starts(rows: pd.DataFrame, specification: Specification) -> pd.DataFrame:
    """Add when the watch began. A cycle that cracked with its clock stopped cannot be scored."""
    starts = {
        f"_from_{scale}": rows[f"_entry_{scale}"] if specification.truncated else 0.0
        for scale in CLOCKS
    }
    return rows.assign(**starts)[rows["_upper"] > rows["_lower"]]


def _score(model: CoxPredictor, rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each row's log-likelihood; the hazard that it met, which averages to its events; and the
    chance, given its bounds, that its life is in the 90% interval (Czado et al., 2009)."""
    ratio, scale = model.own_ratio(rows), model.specification.scale
    start, lower, upper = (
        ratio * model.baseline.smooth_at(rows[f"_{bound}_{scale}"].fillna(np.inf))
        for bound in ("from", "lower", "upper")
    )
    cracked = rows["_event"].to_numpy(dtype=bool)
    survived, within = lower - start, np.clip(upper - lower, 1e-9, 700)

    # The share of the row's own chance that lies below each end of the interval.
    ends = (np.clip(-np.log1p(-share) - survived, 0, within) for share in (0.05, 0.95))
    low, high = (np.expm1(-end) / np.expm1(-within) for end in ends)
    return {
        "ratio": ratio,
        "likelihood": np.where(cracked, np.log(-np.expm1(-within)), 0.0) - survived,
        "expected": np.where(cracked, 1 - within / np.expm1(within), 0.0) + survived,
        "covered": high - low,
    }


def unseen_site_scores(contest: Contest, held_out: pd.DataFrame) -> pd.DataFrame:
    specification = contest.model.specification
    return contest.scores(_with_starts(specification.rows(held_out), specification))


def unseen_site_metrics(model: CoxPredictor, scores: pd.DataFrame) -> list[Metric]:
    if scores.empty:
        return []

    metrics = [_likelihood_metric(scores, decisive=True), *_calibration_metric(scores)]
    metrics.append(_coverage_metric(scores))
    metrics += _concordance("concordance", scores, "_lower", "_upper", 1 / scores["_ratio"])
    if model.specification.scale == "esal":
        # Anything that goes with heavy traffic ranks lives in ESALs. In years it must do more.
        rows = scores[scores["_annual_esal"] > 0]
        rows = rows.assign(_upper_age=rows["_upper_age"].fillna(np.inf))
        years = model.baseline.smooth_median(rows["_ratio"].to_numpy()) / rows["_annual_esal"]
        metrics += _concordance("concordance_on_age", rows, "_lower_age", "_upper_age", years)
    return metrics


def later_year_steps(contest: Contest, cycles: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """One row for each later survey of a cycle that was sound at the survey before it."""
    specification = contest.model.specification
    steps = specification.rows(cycles).merge(later, on="_cycle")
    steps = steps[
        steps[f"_reached_{specification.scale}"] > steps[f"_previous_{specification.scale}"]
    ]

    bounds = {"_event": steps["_cracked"]}
    for scale in CLOCKS:
        origin = steps[f"_lower_{scale}"]
        previous, reached = (origin + steps[f"_{at}_{scale}"] for at in ("previous", "reached"))
        bounds[f"_origin_{scale}"] = origin
        bounds[f"_from_{scale}"] = previous
        bounds[f"_lower_{scale}"] = previous.where(steps["_cracked"], reached)
        bounds[f"_upper_{scale}"] = reached.where(steps["_cracked"])
    return contest.scores(steps.assign(**bounds))


def later_year_metrics(contest: Contest, steps: pd.DataFrame) -> list[Metric]:
    if steps.empty:
        return []

    groups: list[tuple[int | None, pd.DataFrame]] = [(None, steps)]
    groups += [
        (horizon, rows)
        for horizon in range(1, MAX_HORIZON_YR + 1)
        if len(rows := steps[steps["_horizon_yr"] == horizon]) >= MIN_HORIZON_ROWS
    ]
    metrics = []
    for horizon, rows in groups:
        labels = {"split": "later_years", "horizon_yr": horizon}
        metrics += [_likelihood_metric(rows, **labels), *_calibration_metric(rows, **labels)]

    last = steps.drop_duplicates("_cycle", keep="last")
    whole = last.assign(**{f"_from_{scale}": last[f"_origin_{scale}"] for scale in CLOCKS})
    return [*metrics, _coverage_metric(contest.scores(whole), split="later_years")]


def _coverage_metric(scores: pd.DataFrame, **labels: Any) -> Metric:
    ours, plain = scores["_covered"], scores["_plain_covered"]
    return mean_metric("coverage_90", ours, plain, scores["_site"], None, **labels)


def _likelihood_metric(scores: pd.DataFrame, **labels: Any) -> Metric:
    ours, plain = scores["_likelihood"], scores["_plain_likelihood"]
    return mean_metric("log_likelihood", ours, plain, scores["_site"], "higher", **labels)


def _calibration_metric(scores: pd.DataFrame, **labels: Any) -> list[Metric]:
    """Cycles that cracked over those expected to: 1 is right, and above 1 is too hopeful."""
    observed, expected, plain = scores[["_event", "_expected", "_plain_expected"]].mean()
    if expected <= 0:
        return []

    ratio = observed / expected
    influence = (scores["_event"] - ratio * scores["_expected"]) / expected
    metric = Metric(
        metric="observed_over_expected",
        value=ratio,
        baseline=observed / plain,
        std_error=clustered_error(influence, scores["_site"]),
        rows=len(scores),
        **labels,
    )
    return [metric]


def _concordance(
    name: str, rows: pd.DataFrame, lower: str, upper: str, life: pd.Series
) -> list[Metric]:
    with suppress(TooLittleDataError):
        found = concordance(rows[lower], rows[upper], life, rows["_site"])
        error = found.std_error
        metric = Metric(
            metric=name,
            value=found.value,
            baseline=0.5,
            better="higher",
            std_error=error,
            gain_std_error=error,
            rows=len(rows),
        )
        return [metric]
    return []


def calibration_chart(scores: dict[str, pd.DataFrame]) -> Chart:
    lines = []
    for name, rows in scores.items():
        count = min(CALIBRATION_GROUPS, max(1, len(rows) // MIN_HORIZON_ROWS))
        groups = (rows["_ratio"].rank(method="first") - 1) * count // len(rows)
        totals = rows.groupby(groups)[["_expected", "_event"]].sum()
        lines.append(series(name, totals["_expected"], totals["_event"], "points"))
    return Chart(
        title="Cracked cycles, observed against expected",
        caption="Cycles that the fit had not seen, in equal groups by hazard ratio. Points above "
        "the line cracked more often than the model expected.",
        x=Quantity(label="Expected to crack"),
        y=Quantity(label="Cracked"),
        series=lines,
        diagonal=True,
    )
