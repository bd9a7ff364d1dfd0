"""A fitted lifetime regression: its estimates, and its predictions for new rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from pavecast_models.errors import FitError
from pavecast_models.formula import Design
from pavecast_models.lifetime.distributions import get_distribution
from pavecast_models.lifetime.life import Life
from pavecast_models.lifetime.solver import FRAILTY_SD, LOG_SCALE, Estimates


@dataclass(frozen=True)
class LifetimeResult:
    """log T = params . x + scale * W, as in R's `survreg`, plus any shared frailty.

    With a frailty, predictions are for a new group, whose effect is unknown.
    """

    design: Design
    distribution: str
    estimates: Estimates
    counts: Mapping[str, int]

    @property
    def params(self) -> pd.Series:
        terms = self.design.terms
        return pd.Series(self.estimates.values[: len(terms)], terms, name="estimate", copy=True)

    @property
    def std_errors(self) -> pd.Series:
        return self.summary()["std_error"].iloc[: len(self.design.terms)]

    @property
    def covariance(self) -> pd.DataFrame:
        """Of `params`, then `Log(scale)`, then `frailty_sd` if there is one."""
        names = list(self.estimates.names)
        return pd.DataFrame(self.estimates.covariance, names, names, copy=True)

    @property
    def log_likelihood(self) -> float:
        return self.estimates.log_likelihood

    @property
    def scale(self) -> float:
        return float(np.exp(self.estimates.values[self.estimates.names.index(LOG_SCALE)]))

    @property
    def shape(self) -> float:
        """The Weibull or log-logistic shape: 1 / scale."""
        return 1 / self.scale

    @property
    def frailty_sd(self) -> float:
        return float(self.estimates.values[-1]) if self.estimates.names[-1] == FRAILTY_SD else 0.0

    def summary(self) -> pd.DataFrame:
        """Each estimate with its error, Wald test and 95% interval."""
        values, errors = self.estimates.values, np.sqrt(np.diag(self.estimates.covariance))
        z = np.divide(values, errors, out=np.full(len(values), np.nan), where=errors > 0)
        margin = special.ndtri(0.975) * errors
        columns = {
            "estimate": values,
            "std_error": errors,
            "z": z,
            "p_value": 2 * special.ndtr(-np.abs(z)),
            "lower_95": values - margin,
            "upper_95": values + margin,
        }
        return pd.DataFrame(columns, index=pd.Index(self.estimates.names, name="term"))

    def life(self, frame: pd.DataFrame) -> Life:
        """Each row's distribution of life, from which every prediction comes."""
        location = self.design.matrix(frame) @ self.params.to_numpy()
        spread = np.full(len(frame), self.frailty_sd)
        return Life(get_distribution(self.distribution), location, self.scale, spread)

    def predict_survival(self, frame: pd.DataFrame, times: ArrayLike) -> pd.DataFrame:
        """The chance that each row lasts beyond each time: a column for each time."""
        grid = np.atleast_1d(np.asarray(times, dtype=float))
        return pd.DataFrame(self.life(frame).survival(grid[None]), frame.index, grid)

    def predict_hazard(self, frame: pd.DataFrame, times: ArrayLike) -> pd.DataFrame:
        grid = np.atleast_1d(np.asarray(times, dtype=float))
        if not (grid > 0).all():
            raise FitError("The hazard needs times above 0.")
        return pd.DataFrame(self.life(frame).hazard(grid[None]), frame.index, grid)

    def predict_quantile(self, frame: pd.DataFrame, probability: float) -> pd.Series:
        """The time by which this share of such rows will have failed."""
        if not 0 < probability < 1:
            raise FitError(f"The probability must lie between 0 and 1, but is {probability}.")
        return pd.Series(self.life(frame).quantile(probability), frame.index)

    def predict_median(self, frame: pd.DataFrame) -> pd.Series:
        return self.predict_quantile(frame, 0.5)

    def predict_mean(self, frame: pd.DataFrame) -> pd.Series:
        return pd.Series(self.life(frame).mean(), frame.index)

    def predict_mean_interval(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Expected life with its delta-method error, and a 95% interval on the log scale.

        Paterson and Chesher add and subtract 1.96 errors, which can give a negative life.
        """
        gradient = np.ones((len(frame), len(self.estimates.names)))
        count = len(self.design.terms)
        gradient[:, :count] = self.design.matrix(frame)
        gradient[:, count] = get_distribution(self.distribution).log_mean(self.scale)[1]
        gradient[:, count + 1 :] = self.frailty_sd

        mean = self.predict_mean(frame)
        variance = np.einsum("ij,ij->i", gradient @ self.estimates.covariance, gradient)
        log_error = np.sqrt(np.maximum(variance, 0))
        with np.errstate(over="ignore"):
            factor = np.exp(special.ndtri(0.975) * log_error)
        bounds = {"lower": mean / factor, "upper": mean * factor}
        return pd.DataFrame({"mean": mean, "std_error": mean * log_error, **bounds})

    def to_dict(self) -> dict[str, Any]:
        """Plain lists and numbers, for JSON."""
        estimates = self.estimates
        return {
            "design": self.design.to_dict(),
            "distribution": self.distribution,
            "names": list(estimates.names),
            "estimates": estimates.values.tolist(),
            "covariance": estimates.covariance.tolist(),
            "inverse_information": estimates.inverse_information.tolist(),
            "log_likelihood": estimates.log_likelihood,
            "iterations": estimates.iterations,
            "smallest_eigenvalue": estimates.smallest_eigenvalue,
            "counts": dict(self.counts),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> LifetimeResult:
        try:
            design, names = Design.from_dict(stored["design"]), tuple(stored["names"])
            square = (len(names), len(names))
            estimates = Estimates(
                names,
                np.array(stored["estimates"], dtype=float).reshape(len(names)),
                np.array(stored["covariance"], dtype=float).reshape(square),
                np.array(stored["inverse_information"], dtype=float).reshape(square),
                float(stored["log_likelihood"]),
                int(stored["iterations"]),
                float(stored["smallest_eigenvalue"]),
            )
            distribution = get_distribution(stored["distribution"]).name
            result = cls(design, distribution, estimates, dict(stored["counts"]))
        except FitError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise FitError(f"The stored lifetime model is damaged: {error!r}.") from None

        if names not in ((*design.terms, LOG_SCALE), (*design.terms, LOG_SCALE, FRAILTY_SD)):
            raise FitError("The stored lifetime model is damaged: estimates and terms disagree.")
        return result
