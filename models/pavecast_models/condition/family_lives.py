"""A Weibull time to the trigger for each family, allowing for cycles that have not reached it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pavecast_models.condition.families import Families, Family, nearest
from pavecast_models.condition.life import WeibullLife
from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.lifetime import fit_lifetime
from pavecast_models.lifetime.result import LifetimeResult
from pavecast_models.normal import Z_90
from pavecast_models.prior import GaussianPrior

TERMS = ("Intercept", "Log(scale)")
MIN_SITES = 3

# A family that outlasts its parent shows too few ends to fix a shape, so it keeps the parent's.
_NEAR_PARENT = np.diag([1.0, 0.1]) ** 2


@dataclass(frozen=True)
class FamilyLives:
    """Each array has a row for each fitted family. The network's is the first."""

    families: list[Family]
    theta: np.ndarray  # ln(scale) and -ln(shape), which are `TERMS` as in R's `survreg`
    covariance: np.ndarray
    oldest: np.ndarray  # the greatest age at which the family was seen short of the trigger

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name).tolist() for name in ("theta", "covariance", "oldest")}
        return {"families": [list(family) for family in self.families], **arrays}

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        arrays = (np.array(state[name]) for name in ("theta", "covariance", "oldest"))
        return cls([tuple(family) for family in state["families"]], *arrays)

    def network_only(self) -> Self:
        return type(self)([()], self.theta[:1], self.covariance[:1], self.oldest[:1])

    def position(self, family: Family) -> int:
        """The row of a family, or of the one that it borrows from."""
        return self.families.index(nearest(family, self.families))

    def law(self, position: int) -> WeibullLife:
        log_scale, log_inverse_shape = self.theta[position]
        return WeibullLife(float(np.exp(-log_inverse_shape)), float(np.exp(log_scale)))

    @property
    def between(self) -> float:
        """The variance of families' log scales about their parents'."""
        gaps = [
            self.theta[row, 0] - self.theta[self.position(family[:-1]), 0]
            for row, family in enumerate(self.families)
            if family
        ]
        return float(np.mean(np.square(gaps))) if gaps else 0.0

    def chance(
        self, served: np.ndarray, age: np.ndarray, sound_at: np.ndarray, borrowed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The chance of the trigger by `age`, if sound at `sound_at`, with a 90% interval.

        The interval is the delta method's, on the log of the hazard in between. For a `borrowed`
        law it also allows for how far families differ.
        """
        location, shape = self.theta[served, 0], np.exp(-self.theta[served, 1])
        now, then = (
            np.minimum(shape * (np.log(np.maximum(time, 1e-300)) - location), 300)
            for time in (np.maximum(age, sound_at), sound_at)
        )
        hazard = np.exp(now) - np.exp(then)
        bend = (now * np.exp(now) - then * np.exp(then)) / np.maximum(hazard, 1e-300)

        covariance = self.covariance[served]
        variance = shape**2 * (covariance[..., 0, 0] + borrowed * self.between)
        variance = variance + bend * (
            bend * covariance[..., 1, 1] + 2 * shape * covariance[..., 0, 1]
        )
        margin = np.minimum(Z_90 * np.sqrt(np.maximum(variance, 0)), 50)
        mean, lower, upper = (-np.expm1(-hazard * np.exp(by)) for by in (0, -margin, margin))
        return mean, lower, upper


def fit_family_lives(
    rows: pd.DataFrame,
    families: Families,
    *,
    min_events: int,
    priors: Mapping[Family, GaussianPrior] | None = None,
) -> FamilyLives:
    """Fit the network, then each family that is thick enough.

    `rows` is from `crossings`. A cycle counts from its `entry`, and not at all without one.
    """
    if rows["entry"].isna().all():
        raise TooLittleDataError(too_few_crossings(0, 0, 0, min_events))
    watched = ((rows["lower"] > rows["entry"]) | np.isfinite(rows["upper"])) & rows["entry"].notna()
    rows, families = rows[watched], families.take(watched.to_numpy())

    results: dict[Family, LifetimeResult] = {}
    oldest = []
    for family, members in families.tree():
        own, prior = rows.take(members), (priors or {}).get(family)
        if family and prior is None:
            prior = _if_outlasting(own, _theta(results[nearest(family, results)]), min_events)
        try:
            results[family] = _fit_one(own, min_events, prior)
            oldest.append(own["lower"].max())
        except FitError:
            if not family:
                raise

    theta = [_theta(result) for result in results.values()]
    covariance = [result.covariance.to_numpy() for result in results.values()]
    return FamilyLives(list(results), np.array(theta), np.array(covariance), np.array(oldest))


def _theta(result: LifetimeResult) -> np.ndarray:
    return np.array([result.params.iloc[0], -np.log(result.shape)])


def _if_outlasting(rows: pd.DataFrame, parent: np.ndarray, least: int) -> GaussianPrior | None:
    """The parent as a prior, for a family that would have had enough ends under the parent's law.

    That it has too few is then evidence of a long life, which plain borrowing would throw away.
    """
    hazards = (rows[["entry", "lower"]].clip(lower=0) / np.exp(parent[0])) ** np.exp(-parent[1])
    expected = (hazards["lower"] - hazards["entry"]).sum()
    is_short_of_ends = np.isfinite(rows["upper"]).sum() < least <= expected
    if is_short_of_ends and rows["site"].nunique() >= MIN_SITES:
        return GaussianPrior(TERMS, parent, _NEAR_PARENT)
    return None


def too_few_crossings(watched: int, reached: int, sites: int, least: int) -> str | None:
    """Why no law can be fitted to the cycles that were `watched` while short of the trigger."""
    if not watched:
        return (
            "Every cycle was past the trigger at its first survey. Check `trigger`, `falling` and "
            "the scale of the index."
        )
    if reached >= least and sites >= MIN_SITES:
        return None
    return (
        f"{reached} of {watched:,} watched cycles of known age were seen to reach the trigger "
        f"(sites: {sites}), and a fit needs {least}, at {MIN_SITES} sites. Check `trigger`, or "
        "give another agency's model as a `prior`."
    )


def _fit_one(rows: pd.DataFrame, min_events: int, prior: GaussianPrior | None) -> LifetimeResult:
    reached = rows["site"][np.isfinite(rows["upper"])]
    thin = too_few_crossings(max(len(rows), 1), len(reached), reached.nunique(), min_events)
    if thin and (rows.empty or prior is None):
        raise TooLittleDataError(thin)
    cluster = None if thin else "site"
    return fit_lifetime(rows, "1", "lower", "upper", entry="entry", cluster=cluster, prior=prior)
