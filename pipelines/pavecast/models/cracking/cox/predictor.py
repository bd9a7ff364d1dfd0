"""A Cox model as its model file holds it, and the hazards and lives that it gives."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pavecast.models.cracking.cox.specification import Specification
from pavecast_contracts.model_file import Predictor
from pavecast_models.cox import Baseline, CoxResult
from pavecast_models.errors import FitError
from pavecast_models.formula import Design
from pavecast_models.instruments import FirstStages

KIND = "cox"
BASELINE_STEPS = 600
BUILT = "built_"


@dataclass(frozen=True, eq=False)
class CoxPredictor:
    specification: Specification
    design: Design  # with the first stages' generated columns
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
        surplus = np.bincount(rows["_site"], result.martingale_residuals())
        return cls(
            specification,
            result.design,
            result.params.to_numpy(),
            result.covariance.to_numpy(),
            result.means.to_numpy(),
            result.baselines[None].thinned(BASELINE_STEPS),
            float(surplus @ surplus) / result.events**2,
        )

    @property
    def stages(self) -> FirstStages | None:
        """The first stages, where the fit uses them."""
        return None if self.specification.correction == "uncorrected" else self.specification.stages

    @property
    def controlled(self) -> bool:
        return self.specification.correction == "control_function"

    @property
    def terms(self) -> list[str]:
        """The design's terms, with a substituted one under the name of what it stands for."""
        names = {}
        if self.stages:
            names = dict(zip(self.stages.fitted_terms, self.stages.endogenous_terms, strict=True))
        return [names.get(term, term) for term in self.design.terms]

    def with_own_residuals(self, cycles: pd.DataFrame) -> pd.DataFrame:
        """Existing cycles, with the columns that the first stages generate."""
        if self.stages is None:
            return cycles
        return (self.stages.with_controls if self.controlled else self.stages.with_fitted)(cycles)

    def own_ratio(self, cycles: pd.DataFrame) -> np.ndarray:
        """The hazard ratio of existing cycles, each with its own first-stage residual."""
        return self._ratio(self.with_own_residuals(cycles))

    def log_hazard_error(self, rows: pd.DataFrame) -> np.ndarray:
        """The standard error of each row's log hazard. The rows hold the generated columns."""
        centred = self.design.matrix(rows) - self.means
        return np.sqrt(((centred @ self.covariance) * centred).sum(axis=1) + self.level_variance)

    def what_if_ratios(self, rows: pd.DataFrame) -> np.ndarray:
        """For each row, equally likely hazard ratios: one for each hidden weakness it may have.

        The residual is never worked out from the design being tried. That would take a thicker
        overlay as a sign of a weaker road, and bring the confounding back.
        """
        ratio = self._ratio(self.as_designed(rows))[:, None]
        if self.stages is None or not self.controlled:
            return ratio

        effects = self.params[[self.design.terms.index(t) for t in self.stages.control_terms]]
        weakness = np.tile(self.stages.control_samples @ effects, (len(rows), 1))
        if (known := self.has_own_residual(rows)).any():
            built = {name: rows[BUILT + name] for name in self._built_columns(rows)}
            existing = self.stages.with_controls(rows.assign(**built)[known])
            weakness[known] = (existing[self.stages.control_terms].to_numpy() @ effects)[:, None]
        return ratio * np.exp(weakness)

    def has_own_residual(self, rows: pd.DataFrame) -> np.ndarray:
        built = [BUILT + name for name in self._built_columns(rows)]
        return rows[built].notna().any(axis=1).to_numpy() if built else np.zeros(len(rows), bool)

    def expected_life(self, ratios: np.ndarray) -> pd.DataFrame:
        """Appendix B's bounds, their mean and the survival left, averaged over a row's ratios."""
        distinct, position = np.unique(ratios.ravel(), return_inverse=True)
        lives = self.baseline.expected_life(distinct)
        averages = lives.to_numpy()[position.reshape(ratios.shape)].mean(axis=1)
        return pd.DataFrame(averages, columns=lives.columns)

    def complete(self, rows: pd.DataFrame) -> np.ndarray:
        """Whether each row has every input that a what-if needs."""
        if self.stages is None:
            return self.design.complete(rows)

        generated = dict.fromkeys([*self.stages.control_terms, *self.stages.fitted_terms], 0.0)
        designs = [self.design, *(stage.target for stage in self.stages.stages)]
        return np.all([design.complete(rows.assign(**generated)) for design in designs], axis=0)

    def outside(self, rows: pd.DataFrame) -> np.ndarray:
        outside = self.design.outside(self.as_designed(rows))
        for stage in self.stages.stages if self.stages else ():
            outside |= stage.target.outside(rows)
        return outside

    def _built_columns(self, rows: pd.DataFrame) -> list[str]:
        if self.stages is None or not self.controlled:
            return []

        given = [name for name in self.stages.endogenous if BUILT + name in rows]
        if given and len(given) < len(self.stages.endogenous):
            wanted = ", ".join(f"`{BUILT}{name}`" for name in self.stages.endogenous)
            raise FitError(f"A cycle's own residual needs all of its design as built: {wanted}.")
        return given

    def as_designed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows with the generated columns that a residual of zero gives."""
        if self.stages is None:
            return rows
        if self.controlled:
            return rows.assign(**dict.fromkeys(self.stages.control_terms, 0.0))
        actual = self.stages.actual(rows).T
        return rows.assign(**dict(zip(self.stages.fitted_terms, actual, strict=True)))

    def _ratio(self, rows: pd.DataFrame) -> np.ndarray:
        index = (self.design.matrix(rows) - self.means) @ self.params
        return np.exp(np.clip(index, -100, 100))

    def stored(self) -> Predictor:
        state = {
            "specification": self.specification.to_dict(),
            "design": self.design.to_dict(),
            "params": self.params.tolist(),
            "covariance": self.covariance.tolist(),
            "means": self.means.tolist(),
            "baseline": self.baseline.to_dict(),
            "level_variance": self.level_variance,
            "average": self.average,
        }
        return Predictor(kind=KIND, state=state)

    @classmethod
    def read(cls, predictor: Predictor | None) -> CoxPredictor:
        if predictor is None or predictor.kind != KIND:
            raise FitError("This fit holds no Cox model to predict from.")

        state = predictor.state
        design = Design.from_dict(state["design"])
        count = len(design.terms)
        try:
            return cls(
                Specification.from_dict(state["specification"]),
                design,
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
