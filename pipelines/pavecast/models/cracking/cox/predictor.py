"""A Cox model as its model file holds it, and the hazards and lives that it gives."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.exhibits import cell
from pavecast.models.cracking.cox.specification import Specification
from pavecast.models.lifetime.regression import Regression
from pavecast_contracts.model_file import Parameter, Predictor
from pavecast_models.cox import Baseline, CoxResult
from pavecast_models.errors import FitError
from pavecast_models.formula import Design
from pavecast_models.formula.columns import as_numbers
from pavecast_models.formula.syntax import factor_variables

KIND = "cox"
BASELINE_STEPS = 600


@dataclass(frozen=True, eq=False)
class CoxPredictor:
    specification: Specification
    regression: Regression
    params: np.ndarray
    covariance: np.ndarray
    means: np.ndarray
    baseline: Baseline
    level_variance: float  # of the log of the baseline's height, clustered by site
    average: dict[str, Any] = field(default_factory=dict)  # the inputs of the average cycle

    @classmethod
    def of(
        cls, specification: Specification, result: CoxResult, rows: pd.DataFrame
    ) -> CoxPredictor:
        """The average cycle has each number's mean, and each category's commonest level."""
        regression = _regression(specification, result.design, {})
        levelled = categories(regression, rows)
        average = {
            name: rows[name].mode()[0] if name in levelled else np.nanmean(as_numbers(rows[name]))
            for name in regression.inputs
        }
        surplus = np.bincount(rows["_site"], result.martingale_residuals())
        return cls(
            specification,
            replace(regression, seen=regression.combinations(rows)),
            result.params.to_numpy(),
            result.covariance.to_numpy(),
            result.means.to_numpy(),
            result.baselines[None].thinned(BASELINE_STEPS),
            float(surplus @ surplus) / result.events**2,
            {name: cell(value) for name, value in average.items()},
        )

    @property
    def parameters(self) -> list[Parameter]:
        terms = self.regression.design.terms
        return self.regression.parameters(terms, self.params, self.covariance)

    def ratio(self, rows: pd.DataFrame) -> np.ndarray:
        """The hazard ratio of rows that hold the generated columns."""
        index = (self.regression.design.matrix(rows) - self.means) @ self.params
        return np.exp(np.clip(index, -100, 100))

    def log_hazard_error(self, rows: pd.DataFrame) -> np.ndarray:
        """The standard error of the log of those rows' hazards."""
        centred = self.regression.design.matrix(rows) - self.means
        return np.sqrt(((centred @ self.covariance) * centred).sum(axis=1) + self.level_variance)

    def survival(self, cycles: pd.DataFrame, times: np.ndarray) -> np.ndarray:
        ratio = self.ratio(self.regression.as_built(cycles))
        return np.exp(-np.outer(ratio, self.baseline.smooth_at(times)))

    def what_if_ratios(self, rows: pd.DataFrame) -> np.ndarray:
        """For each row, equally likely hazard ratios: one for each hidden weakness it may have."""
        regression = self.regression
        ratio = self.ratio(regression.as_designed(rows))[:, None]
        if regression.stages is None or not regression.controls:
            return ratio

        effects = self.params[[regression.design.terms.index(t) for t in regression.controls]]
        weakness = np.tile(regression.stages.control_samples @ effects, (len(rows), 1))
        if (known := self.has_own_residual(rows)).any():
            existing = regression.as_built(rows.assign(**regression.built_design(rows))[known])
            weakness[known] = (existing[regression.controls].to_numpy() @ effects)[:, None]
        return ratio * np.exp(weakness)

    def has_own_residual(self, rows: pd.DataFrame) -> np.ndarray:
        built = pd.DataFrame(self.regression.built_design(rows), rows.index)
        return built.notna().any(axis=1).to_numpy()

    def expected_life(self, ratios: np.ndarray) -> pd.DataFrame:
        """Appendix B's bounds, their mean and the survival left, averaged over a row's ratios."""
        distinct, position = np.unique(ratios.ravel(), return_inverse=True)
        lives = self.baseline.expected_life(distinct)
        averages = lives.to_numpy()[position.reshape(ratios.shape)].mean(axis=1)
        return pd.DataFrame(averages, columns=lives.columns)

    def stored(self, **more: Any) -> Predictor:
        state = {
            "specification": self.specification.to_dict(),
            "design": self.regression.design.to_dict(),
            "seen": self.regression.seen,
            "params": self.params.tolist(),
            "covariance": self.covariance.tolist(),
            "means": self.means.tolist(),
            "baseline": self.baseline.to_dict(),
            "level_variance": self.level_variance,
            "average": self.average,
        }
        return Predictor(kind=KIND, state=state | more)

    @classmethod
    def read(cls, predictor: Predictor | None) -> CoxPredictor:
        if predictor is None or predictor.kind != KIND:
            raise FitError("This fit holds no Cox model to predict from.")

        state = predictor.state
        design = Design.from_dict(state["design"])
        count = len(design.terms)
        try:
            specification = Specification.from_dict(state["specification"])
            return cls(
                specification,
                _regression(specification, design, state.get("seen", {})),
                np.array(state["params"], dtype=float).reshape(count),
                np.array(state["covariance"], dtype=float).reshape(count, count),
                np.array(state["means"], dtype=float).reshape(count),
                Baseline.from_dict(state["baseline"]),
                float(state["level_variance"]),
                dict(state["average"]),
            )
        except FitError:
            raise
        except (TypeError, ValueError) as error:
            raise FitError(f"The stored Cox model is damaged: {error!r}.") from None


def _regression(specification: Specification, design: Design, seen: dict[str, Any]) -> Regression:
    stages = None if specification.correction == "uncorrected" else specification.stages
    return Regression(design, stages, specification.correction == "substitution", seen)


def categories(regression: Regression, rows: pd.DataFrame) -> list[str]:
    """The inputs that have levels, and no mean."""
    coded = {
        name
        for design in regression.designs
        for name in (*factor_variables(design.levels), *design.texts)
    }
    return [name for name in regression.inputs if name in coded or rows[name].nunique() <= 2]
