"""The equation of the yearly change in IRI: fit it, update it from a prior, and roll it forward."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pavecast.models.roughness.steps import RESPONSE, WORK
from pavecast.models.surveys import MEASURE
from pavecast_models.formula import Design
from pavecast_models.formula.rank import usable_terms
from pavecast_models.prior import borrowed_prior
from pavecast_models.random_effects import RandomEffectsResult, fit_random_effects

# Work acts once, so its part in a yearly change shrinks as the gap between surveys grows.
CANDIDATES = (
    MEASURE,
    "I(overlay / gap_yr)",
    f"I(overlay * {MEASURE} / gap_yr)",
    "I(surface_treatment / gap_yr)",
    "I(maintenance / gap_yr)",
    "fill(surface_age_yr)",
    "I(fill(annual_esal) / 1000000)",
    "I(fill(cumulative_esal) / 1000000)",
    "fill(asphalt_mm)",
    "fill(untreated_base_mm)",
    "fill(min_temp_c)",
    "fill(precipitation_mm)",
    "C(fill(pavement_type))",
)
ROWS_PER_TERM, SECTIONS_PER_TERM = 15, 3
SMOOTHEST_M_KM = 0.25


@dataclass(frozen=True)
class Increment:
    """What a model file holds. `centres` are the columns' means, about which a prior pivots."""

    design: Design
    params: np.ndarray
    covariance: np.ndarray
    centres: np.ndarray
    residual_quantiles: np.ndarray  # 5% and 95%, in m/km over one step

    def change(self, rows: pd.DataFrame) -> np.ndarray:
        return self.design.matrix(self.design.with_blanks(rows)) @ self.params

    def interval(self, rows: pd.DataFrame, change: np.ndarray) -> np.ndarray:
        """Lower and upper bounds of the yearly change."""
        return change + self.residual_quantiles[:, None] / rows["gap_yr"].to_numpy(float)

    def roll_forward(self, rows: pd.DataFrame, years: int) -> np.ndarray:
        """IRI now and after each year without work, each prediction feeding the next."""
        rows = self.design.with_blanks(rows).assign(gap_yr=1.0, **dict.fromkeys(WORK, False))
        curve = [rows[MEASURE].to_numpy(float)]
        for _ in range(years):
            curve.append(np.maximum(curve[-1] + self.change(rows), SMOOTHEST_M_KM))
            rows[MEASURE] = curve[-1]
            for age in {"age_yr", "surface_age_yr"}.intersection(rows):
                rows[age] = rows[age].astype(float) + 1
            if {"cumulative_esal", "annual_esal"} <= set(rows):
                rows["cumulative_esal"] = rows["cumulative_esal"] + rows["annual_esal"].fillna(0)
        return np.column_stack(curve)

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: value.tolist() for name, value in vars(self).items() if name != "design"}
        return {"design": self.design.to_dict(), **arrays}

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> Increment:
        names = ("params", "covariance", "centres", "residual_quantiles")
        return cls(Design.from_dict(state["design"]), *(np.array(state[name]) for name in names))


def choose_terms(steps: pd.DataFrame, candidates: Sequence[str]) -> tuple[str, dict[str, str]]:
    """The formula that the steps support, and why the other candidates were left out."""
    most = min(len(steps) // ROWS_PER_TERM, steps["section"].nunique() // SECTIONS_PER_TERM)
    selection = usable_terms(steps, candidates, max_columns=most)
    return selection.formula, selection.left_out


def regress(steps: pd.DataFrame, formula: str, method: str) -> RandomEffectsResult:
    """As in Madanat et al. (2005), GLS takes its variance components from OLS residuals."""
    return fit_random_effects(
        steps,
        f"{RESPONSE} ~ {formula}",
        group="section",
        method=method,
        cluster="site" if steps["site"].nunique() > 1 else None,
        components="wallace_hussain",
    )


def from_regression(result: RandomEffectsResult, steps: pd.DataFrame) -> Increment:
    matrix, params = result.design.matrix(steps), result.params.to_numpy()
    return Increment(
        result.design,
        params,
        result.covariance.to_numpy(),
        matrix.mean(axis=0),
        _residual_quantiles(steps, matrix @ params),
    )


def updated(
    prior: Increment, allowance: float, local: RandomEffectsResult, steps: pd.DataFrame
) -> Increment:
    """The prior's equation, moved towards a local fit that may have fewer terms.

    The local fit estimates `blend @ params`, where `blend` regresses the prior's columns on its
    own. So a term that the local data cannot identify, such as climate, keeps the prior's effect.
    """
    matrix = prior.design.matrix(prior.design.with_blanks(steps))
    own = local.design.matrix(steps)
    sizes = np.linalg.norm(own, axis=0)
    blend = np.linalg.lstsq(own / sizes, matrix, rcond=None)[0] / sizes[:, None]

    # The allowance for the level is a share of the usual spread of changes.
    spread = float(np.ptp(prior.residual_quantiles)) / 3.29
    terms = prior.design.terms
    belief = (
        borrowed_prior(
            terms,
            prior.params / spread,
            prior.covariance / spread**2,
            allowance,
            centres=dict(zip(terms, prior.centres, strict=True)),
        ).covariance
        * spread**2
    )

    # Clustered errors from few sites can be far too small, so those of OLS set a floor.
    plain = local.residual_variance * np.linalg.inv((own / sizes).T @ (own / sizes))
    noise = local.covariance.to_numpy()
    if (local.n_clusters or 0) < 3 * len(sizes):
        noise = noise + plain / np.outer(sizes, sizes)

    surprise = (blend @ belief @ blend.T + noise) * np.outer(sizes, sizes)
    gain = belief @ blend.T @ (np.linalg.inv(surprise) * np.outer(sizes, sizes))
    params = prior.params + gain @ (local.params.to_numpy() - blend @ prior.params)
    covariance = belief - gain @ blend @ belief
    return replace(
        prior,
        params=params,
        covariance=(covariance + covariance.T) / 2,
        residual_quantiles=_residual_quantiles(steps, matrix @ params),
    )


def _residual_quantiles(steps: pd.DataFrame, fitted: np.ndarray) -> np.ndarray:
    return np.quantile((steps[RESPONSE] - fitted) * steps["gap_yr"], [0.05, 0.95])
