"""A fitted panel regression."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pavecast_models.errors import FitError
from pavecast_models.formula import Design, build_design, quote
from pavecast_models.formula.columns import as_text, label
from pavecast_models.random_effects.specification import ChiSquaredTest

_METHOD_NAMES = {"ols": "Pooled OLS", "gls": "Random effects by two-step GLS", "reml": "REML"}


@dataclass(frozen=True)
class RandomEffectsResult:
    """`response = terms' params + level + slope * x + residual`, for each group.

    `log_likelihood` is the restricted one for REML, and otherwise the normal log-likelihood at the
    estimated ratio of variances. `r_squared` is of the terms alone, without the groups' effects.
    """

    method: str
    response: str
    design: Design
    group: str
    slope: str | None
    params: pd.Series
    covariance: pd.DataFrame
    residual_variance: float
    effect_covariance: np.ndarray  # of the level at x = 0, and of the slope
    effects: pd.DataFrame  # each group's predicted `level` and `slope`
    log_likelihood: float
    r_squared: float
    n_rows: int
    n_groups: int
    n_clusters: int | None
    breusch_pagan: ChiSquaredTest | None
    hausman: ChiSquaredTest | None

    @property
    def std_errors(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.covariance)), index=self.params.index)

    @property
    def group_variance(self) -> float:
        return float(self.effect_covariance[0, 0])

    def predict(self, frame: pd.DataFrame, effects: bool = True) -> np.ndarray:
        """The expected response. With `effects`, groups seen in the fit get their own."""
        expected = self.design.matrix(frame) @ self.params.to_numpy()
        if not effects or self.group not in frame:
            return expected

        places = {label(name): place for place, name in enumerate(self.effects.index)}
        groups = as_text(frame[self.group])
        # A result that was stored from float ids may have them as "7.0".
        found = [places.get(name, places.get(f"{name}.0", -1)) for name in groups.labels]
        known = np.vstack([self.effects.to_numpy(), np.zeros(self.effects.shape[1])])
        own = known[groups.lookup(found, -1)]
        return expected + (own * self._effect_columns(frame)).sum(axis=1)

    def predict_interval(self, frame: pd.DataFrame, level: float = 0.9) -> pd.DataFrame:
        """For a new observation of a new group, with the uncertainty of the estimates."""
        if not 0 < level < 1:
            raise ValueError(f"level must lie between 0 and 1, not {level}")

        matrix, columns = self.design.matrix(frame), self._effect_columns(frame)
        variance = (
            (matrix @ self.covariance.to_numpy() * matrix).sum(axis=1)
            + (columns @ self.effect_covariance * columns).sum(axis=1)
            + self.residual_variance
        )
        mean = matrix @ self.params.to_numpy()
        reach = ndtri((1 + level) / 2) * np.sqrt(variance)
        bounds = {"mean": mean, "lower": mean - reach, "upper": mean + reach}
        return pd.DataFrame(bounds, index=frame.index)

    def _effect_columns(self, frame: pd.DataFrame) -> np.ndarray:
        ones = np.ones((len(frame), 1))
        if self.slope is None:
            return ones
        return np.column_stack([ones, numeric_column(frame, quote(self.slope))])

    def summary(self) -> str:
        z_values = self.params / self.std_errors
        table = pd.DataFrame(
            {
                "estimate": self.params,
                "std_error": self.std_errors,
                "z": z_values,
                "p_value": 2 * ndtr(-z_values.abs()),
            }
        )
        clusters = f", errors in {self.n_clusters:,} clusters" if self.n_clusters else ""
        lines = [
            f"{_METHOD_NAMES[self.method]}: {self.response}",
            f"{self.n_rows:,} rows in {self.n_groups:,} groups of {self.group}{clusters}",
            table.to_string(float_format="{:.5g}".format),
            f"Variance: residual {self.residual_variance:.5g}, level {self.group_variance:.5g}",
        ]
        if self.slope is not None:
            covariance, variance = self.effect_covariance[1]
            lines[-1] += f", slope on {self.slope} {variance:.5g} (covariance {covariance:.5g})"
        lines.append(f"Log-likelihood {self.log_likelihood:.3f}, R2 {self.r_squared:.4f}")

        for name, test in (("Breusch-Pagan", self.breusch_pagan), ("Hausman", self.hausman)):
            if test is not None:
                lines.append(
                    f"{name}: chi2({test.degrees_of_freedom}) = {test.statistic:.4g}, "
                    f"p = {test.p_value:.3g}"
                )
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, from which `from_dict` gives the same predictions."""
        return vars(self) | {
            "design": self.design.to_dict(),
            "params": self.params.tolist(),
            "covariance": self.covariance.to_numpy().tolist(),
            "effect_covariance": self.effect_covariance.tolist(),
            "effects": {
                "groups": [label(name) for name in self.effects.index],
                "values": self.effects.to_dict("list"),
            },
            "breusch_pagan": self.breusch_pagan and asdict(self.breusch_pagan),
            "hausman": self.hausman and asdict(self.hausman),
        }

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> RandomEffectsResult:
        design = Design.from_dict(state["design"])
        terms = list(design.terms)
        restored = {
            "design": design,
            "params": pd.Series(state["params"], index=terms),
            "covariance": pd.DataFrame(state["covariance"], index=terms, columns=terms),
            "effect_covariance": np.array(state["effect_covariance"]),
            "effects": pd.DataFrame(state["effects"]["values"], index=state["effects"]["groups"]),
        }
        for test in ("breusch_pagan", "hausman"):
            restored[test] = state[test] and ChiSquaredTest(**state[test])
        return cls(**{**state, **restored})


def numeric_column(frame: pd.DataFrame, expression: str) -> np.ndarray:
    """The values of one column, or of one expression such as `log(iri_m_km)`."""
    if not len(frame):
        return np.empty(0)

    design = build_design(frame, expression, intercept=False)
    if design.levels or len(design.terms) != 1:
        raise FitError(f"`{expression}` must be one column of numbers. Put arithmetic inside I().")
    return design.matrix(frame)[:, 0]
