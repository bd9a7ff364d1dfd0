"""The law of W in log T = location + scale * W, for each lifetime distribution.

Each gives the logs of its density and of both tails with two derivatives, in forms that keep
their digits far from the centre.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from pavecast_models.errors import FitError

# A function's value, slope and curvature.
Curve = tuple[np.ndarray, np.ndarray, np.ndarray]

# The square of exp(300) is still a finite double.
_EXPONENT_LIMIT = 300.0


def _exp(z: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(z, _EXPONENT_LIMIT))


class Distribution(ABC):
    name: str
    label: str

    @abstractmethod
    def log_density(self, z: np.ndarray) -> Curve: ...

    @abstractmethod
    def log_survival(self, z: np.ndarray) -> Curve: ...

    def log_survival_only(self, z: np.ndarray) -> np.ndarray:
        """Without the derivatives, for predictions in bulk."""
        return self.log_survival(z)[0]

    def failure_between(self, start: np.ndarray, end: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """The chance of failure by z = `end + shifts`, having lasted to `start + shifts`.

        The arrays broadcast together, and `end` is no less than `start`.
        """
        later = self.log_survival_only(end + shifts)
        later -= self.log_survival_only(start + shifts)
        return -np.expm1(np.minimum(later, 0, out=later), out=later)

    def log_cdf(self, z: np.ndarray) -> Curve:
        value, slope, curvature = self.log_survival(-z)  # for a symmetric law
        return value, -slope, curvature

    @abstractmethod
    def quantile(self, probability: np.ndarray | float) -> np.ndarray: ...

    @abstractmethod
    def log_mean(self, scale: float) -> tuple[float, float]:
        """log E[exp(scale * W)], and its derivative with respect to log(scale)."""


class Weibull(Distribution):
    name = "weibull"
    label = "Weibull"

    def log_density(self, z: np.ndarray) -> Curve:
        hazard = _exp(z)
        return z - hazard, 1 - hazard, -hazard

    def log_survival(self, z: np.ndarray) -> Curve:
        value = -_exp(z)
        return value, value, value

    def failure_between(self, start: np.ndarray, end: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        later = (_exp(start) - _exp(end)) * _exp(shifts)
        return np.negative(np.expm1(later, out=later), out=later)

    def log_cdf(self, z: np.ndarray) -> Curve:
        # Below the limit the value is z itself; above 6.5 it is zero to 288 places.
        bounded = np.clip(z, -_EXPONENT_LIMIT, 6.5)
        hazard = np.exp(bounded)
        slope = hazard / np.expm1(hazard)
        value = np.log(-np.expm1(-hazard)) + np.minimum(z - bounded, 0)
        return value, slope, slope * (1 - hazard - slope)

    def quantile(self, probability: np.ndarray | float) -> np.ndarray:
        return np.log(-np.log1p(-np.asarray(probability)))

    def log_mean(self, scale: float) -> tuple[float, float]:
        return special.gammaln(1 + scale), scale * special.digamma(1 + scale)


class LogNormal(Distribution):
    name = "lognormal"
    label = "log-normal"

    def log_density(self, z: np.ndarray) -> Curve:
        return -0.5 * (z * z + np.log(2 * np.pi)), -z, np.full_like(z, -1.0)

    def log_survival(self, z: np.ndarray) -> Curve:
        value = special.log_ndtr(-z)
        hazard = _exp(self.log_density(z)[0] - value)
        excess = hazard - z

        # Far out both differences cancel, and the series of Mills' ratio takes over.
        if (far := z > 100).any():
            inverse = 1 / np.maximum(z, 100)
            excess = np.where(far, inverse - 2 * inverse**3 + 10 * inverse**5, excess)
            hazard = np.where(far, z + excess, hazard)
        return value, -hazard, -hazard * excess

    def log_survival_only(self, z: np.ndarray) -> np.ndarray:
        return special.log_ndtr(-z)

    def quantile(self, probability: np.ndarray | float) -> np.ndarray:
        return special.ndtri(probability)

    def log_mean(self, scale: float) -> tuple[float, float]:
        return scale**2 / 2, scale**2


class LogLogistic(Distribution):
    name = "loglogistic"
    label = "log-logistic"

    def log_density(self, z: np.ndarray) -> Curve:
        value, slope, curvature = self.log_survival(z)
        return z + 2 * value, 1 + 2 * slope, 2 * curvature

    def log_survival(self, z: np.ndarray) -> Curve:
        odds = np.exp(-np.abs(z))
        larger = 1 / (1 + odds)
        smaller = odds * larger
        value = -np.maximum(z, 0) - np.log1p(odds)
        return value, -np.where(z > 0, larger, smaller), -larger * smaller

    def log_survival_only(self, z: np.ndarray) -> np.ndarray:
        return -np.maximum(z, 0) - np.log1p(np.exp(-np.abs(z)))

    def failure_between(self, start: np.ndarray, end: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        odds = _exp(end)
        return (odds - _exp(start)) / (odds + np.exp(np.clip(-shifts, -700, 700)))

    def quantile(self, probability: np.ndarray | float) -> np.ndarray:
        return special.logit(probability)

    def log_mean(self, scale: float) -> tuple[float, float]:
        if scale >= 1:
            return np.inf, 0.0  # the tail is too heavy to have a mean
        angle = np.pi * scale
        return np.log(angle / np.sin(angle)), 1 - angle / np.tan(angle)


DISTRIBUTIONS = {law.name: law for law in (Weibull(), LogNormal(), LogLogistic())}


def get_distribution(name: str) -> Distribution:
    if name not in DISTRIBUTIONS:
        raise FitError(f"Unknown distribution {name!r}. Use one of: {', '.join(DISTRIBUTIONS)}.")
    return DISTRIBUTIONS[name]
