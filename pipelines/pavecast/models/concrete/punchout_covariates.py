"""The covariates of the pooled punchout law: the type of base, the slab and the climate."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pavecast.models.what_if import numbers
from pavecast_models.formula import Design, build_design, complete_rows
from pavecast_models.formula.evaluate import MISSING_LEVEL
from pavecast_models.formula.rank import usable_terms

# A slab is taken to lie on the first of these that its section has.
BASES = {
    "asphalt_treated_base_mm": "asphalt_treated",
    "cement_treated_base_mm": "cement_treated",
    "untreated_base_mm": "untreated",
}
THICKNESS = "log(fill(concrete_mm))"
CANDIDATES = ("C(fill(base_type))", THICKNESS, "fill(precipitation_mm)", "fill(min_temp_c)")
SECTIONS_PER_TERM = 10  # that have punchouts


def with_base_type(cycles: pd.DataFrame) -> pd.DataFrame:
    """An agency's own column of that name stands."""
    if "base_type" in cycles:
        return cycles
    layers = pd.DataFrame({name: numbers(cycles, name, (0, np.inf)) > 0 for name in BASES})
    kinds = layers.astype(int).idxmax(axis=1).map(BASES).where(layers.any(axis=1))
    return cycles.assign(base_type=kinds.to_numpy())


def supported_terms(cycles: pd.DataFrame, affected: int) -> list[str]:
    """A rare type of base does not cost the term: the fit holds its effect near none."""
    most = affected // SECTIONS_PER_TERM
    return list(
        usable_terms(with_base_type(cycles), CANDIDATES, min_rows=1, max_columns=most).terms
    )


@dataclass(frozen=True)
class Covariates:
    """Columns about their training means, so that the intercept is the average section's."""

    design: Design
    centres: np.ndarray

    @classmethod
    def of(cls, cycles: pd.DataFrame, formula: str) -> Self:
        cycles = with_base_type(cycles)
        known = cycles[complete_rows(cycles, formula)]
        design = build_design(known, formula, intercept=False)
        return cls(design, design.matrix(known).mean(axis=0))

    def to_dict(self) -> dict[str, Any]:
        return {"design": self.design.to_dict(), "centres": self.centres.tolist()}

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        return cls(Design.from_dict(state["design"]), np.array(state["centres"]))

    def inputs(self, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The columns, and which rows are unlike the training. An incomplete row is average."""
        rows = with_base_type(rows).reindex(columns=list(self.design.variables))
        inputs = np.zeros((len(rows), len(self.centres)))
        complete = self.design.complete(rows)
        inputs[complete] = self.design.matrix(rows[complete]) - self.centres

        levels = {factor: [*seen, MISSING_LEVEL] for factor, seen in self.design.levels.items()}
        return inputs, ~complete | replace(self.design, levels=levels).outside(rows)
