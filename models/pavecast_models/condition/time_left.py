"""The years left until the trigger, given a section's last survey.

A family's law treats a section that is one point short of the trigger like one that is thirty
short. This regression does not: every survey short of the trigger is a row (a landmark analysis),
whose time runs until the cycle reached the trigger or was last seen.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pavecast_models.condition.surveys import IndexSurveys
from pavecast_models.errors import TooLittleDataError
from pavecast_models.lifetime import fit_lifetime
from pavecast_models.normal import Z_90

TERMS = (
    "Intercept",
    "log_margin",
    "margin",
    "log_age",
    "margin_by_log_age",
    "log_family_scale",
    "Log(scale)",
)
MIN_EVENTS = 20
MIN_SITES = 5


def _design(share: np.ndarray, age: np.ndarray, log_scale: np.ndarray) -> np.ndarray:
    """`share` is the margin over the usual one. None is known to be less than survey noise."""
    log_age = np.log1p(age)
    columns = 1.0, np.log(share + 0.1), share, log_age, share * log_age, log_scale
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


@dataclass(frozen=True)
class TimeLeft:
    """A log-normal law of the years left, with estimates of `TERMS`."""

    theta: np.ndarray
    covariance: np.ndarray
    usual_margin: float  # the median in training
    widest_margin: float  # a greater margin, or age, is taken as the greatest in training
    oldest: float

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"theta": self.theta.tolist(), "covariance": self.covariance.tolist()}

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        ranges = state["usual_margin"], state["widest_margin"], state["oldest"]
        return cls(np.array(state["theta"]), np.array(state["covariance"]), *ranges)

    @classmethod
    def fit(
        cls, surveys: IndexSurveys, margin: np.ndarray, lives: pd.DataFrame, log_scale: np.ndarray
    ) -> Self:
        """`lives` is from `crossings`, and `log_scale` is that of each cycle's family's law."""
        reached = lives["site"][np.isfinite(lives["upper"]) & lives["lower"].notna()]
        if len(reached) < MIN_EVENTS or reached.nunique() < MIN_SITES:
            raise TooLittleDataError(
                f"{len(reached)} cycles were seen to reach the trigger, and it takes {MIN_EVENTS} "
                f"at {MIN_SITES} sites."
            )

        cycle = surveys.cycle
        lower, upper = (lives[name].to_numpy()[cycle] - surveys.time for name in ("lower", "upper"))
        used = (lower > 0) | ((lower == 0) & np.isfinite(upper))
        margin, age = margin[used], surveys.time[used]
        ranges = float(np.median(margin)), float(margin.max()), float(age.max())
        design = _design(margin / ranges[0], age, log_scale[cycle[used]])
        rows = pd.DataFrame(design, columns=TERMS[:-1]).assign(
            lower=lower[used], upper=upper[used], site=surveys.sites[cycle[used]]
        )

        varying = [term for term in TERMS[1:-1] if rows[term].std() > 1e-6]
        formula = " + ".join(varying) or "1"
        result = fit_lifetime(rows, formula, "lower", "upper", "lognormal", cluster="site")
        theta = result.summary()["estimate"].reindex(TERMS, fill_value=0.0)
        covariance = result.covariance.reindex(index=TERMS, columns=TERMS, fill_value=0.0)
        return cls(theta.to_numpy(), covariance.to_numpy(), *ranges)

    def chance(
        self, margin: np.ndarray, age: np.ndarray, log_scale: np.ndarray, years: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The chance of the trigger within `years` of a survey at `age`, with a 90% interval.

        The interval is the delta method's, on the normal score.
        """
        share = np.minimum(margin, self.widest_margin) / self.usual_margin
        design = _design(share, np.minimum(age, self.oldest), log_scale)
        spread = np.exp(self.theta[-1])
        z = (np.log(np.maximum(years, 1e-300)) - design @ self.theta[:-1]) / spread

        slopes, covariance = design / spread, self.covariance
        variance = ((slopes @ covariance[:-1, :-1]) * slopes).sum(axis=-1)
        variance = variance + z * (2 * slopes @ covariance[:-1, -1] + z * covariance[-1, -1])
        reach = Z_90 * np.sqrt(np.maximum(variance, 0))
        mean, lower, upper = (np.where(years > 0, ndtr(z + by), 0) for by in (0, -reach, reach))
        return mean, lower, upper
