"""What a fitted regression asks of a row: its inputs, and what the first stages make of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pavecast.models.lifetime.subject import Clock
from pavecast_contracts.model_file import Parameter
from pavecast_contracts.tables import TABLES
from pavecast_models.errors import FitError
from pavecast_models.formula import Design
from pavecast_models.formula.columns import as_numbers
from pavecast_models.instruments import FirstStages
from pavecast_models.support import Support

BUILT = "built_"

_UNITS = {column.name: column.unit for table in TABLES.values() for column in table.columns}
_ENDINGS = {"_mm": "mm", "_pct": "%", "_yr": "yr", "_m_km": "m/km", "annual_esal": "ESAL"}


@dataclass(frozen=True, eq=False)
class Regression:
    design: Design  # with the columns that the first stages generate
    stages: FirstStages | None = None
    substituted: bool = False  # fitted values stand in for the design, in place of residuals
    seen: Mapping[str, Any] = field(default_factory=dict)  # as `combinations` gave it

    @property
    def controls(self) -> list[str]:
        """The terms that are first-stage residuals."""
        return self.stages.control_terms if self.stages and not self.substituted else []

    @property
    def designs(self) -> list[Design]:
        """Its own, and those of the columns that it may hold only as fitted values."""
        stages = self.stages.stages if self.stages else ()
        return [self.design, *(stage.target for stage in stages)]

    @property
    def inputs(self) -> list[str]:
        """The columns that a what-if row may set."""
        names = list(self.design.variables)
        if self.stages:
            generated = {*self.stages.control_terms, *self.stages.fitted_terms}
            names = [*self.stages.endogenous, *(name for name in names if name not in generated)]
        return list(dict.fromkeys(names))

    def names(self, terms: tuple[str, ...]) -> list[str]:
        """A substituted term goes under the name of what it stands for."""
        real = {}
        if self.stages:
            real = dict(zip(self.stages.fitted_terms, self.stages.endogenous_terms, strict=True))
        return [real.get(term, term) for term in terms]

    def parameters(
        self, terms: tuple[str, ...], values: np.ndarray, covariance: np.ndarray
    ) -> list[Parameter]:
        rows = zip(self.names(terms), values + 0.0, np.sqrt(np.diag(covariance)), strict=True)
        return [
            Parameter(term=term, estimate=value, std_error=error) for term, value, error in rows
        ]

    def units(self, clock: Clock) -> dict[str, str]:
        """Of the columns that a what-if row may give; empty where there is none."""
        names = self.inputs
        if self.stages and self.controls:
            names += [BUILT + name for name in self.stages.endogenous]
            names += self.stages.regressors.variables
        return {name: _unit(name.removeprefix(BUILT)) for name in names} | {
            clock.column: clock.unit
        }

    def complete(self, rows: pd.DataFrame) -> np.ndarray:
        """Whether each row has every input that a what-if needs."""
        if self.stages:
            rows = rows.assign(**dict.fromkeys([*self.controls, *self.stages.fitted_terms], 0.0))
        return _complete(self.designs, rows)

    def covers(self, cycles: pd.DataFrame) -> np.ndarray:
        """Whether each existing cycle has all that `as_built` needs as well."""
        instruments = [self.stages.regressors] if self.stages else []
        return self.complete(cycles) & _complete(instruments, cycles)

    def as_built(self, cycles: pd.DataFrame) -> pd.DataFrame:
        """Existing cycles, each with its own first-stage residuals or fitted values."""
        if self.stages is None:
            return cycles
        return (self.stages.with_fitted if self.substituted else self.stages.with_controls)(cycles)

    def as_designed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """What-if rows, with the generated columns that a road of average weakness gives.

        A residual is never worked out from the design being tried. That would take a thicker
        overlay as a sign of a weaker road, and bring the confounding back.
        """
        if self.stages is None:
            return rows
        if not self.substituted:
            return rows.assign(**dict.fromkeys(self.controls, 0.0))
        actual = self.stages.actual(rows).T
        return rows.assign(**dict(zip(self.stages.fitted_terms, actual, strict=True)))

    def built_design(self, rows: pd.DataFrame) -> dict[str, pd.Series]:
        """The design as built, where what-if rows give one, under its columns' own names."""
        names = self.stages.endogenous if self.stages and self.controls else ()
        built = {name: rows[BUILT + name] for name in names if BUILT + name in rows}
        if 0 < len(built) < len(names):
            wanted = ", ".join(f"`{BUILT}{name}`" for name in names)
            raise FitError(f"A cycle's own residual needs all of its design as built: {wanted}.")
        return built

    def combinations(self, rows: pd.DataFrame) -> dict[str, Any]:
        """Which values of the inputs the rows hold together, for each kind of cycle."""
        return {
            kind: Support.of(rows[chosen], self.inputs).to_dict()
            for kind, chosen in self._kinds(rows).items()
            if chosen.any()
        }

    def outside(self, rows: pd.DataFrame, assumed: list[str] | None = None) -> np.ndarray:
        """Whether an input is beyond the data, or two not `assumed` were never seen together."""
        own, *targets = self.designs
        flags = [own.outside(self.as_designed(rows)), *(each.outside(rows) for each in targets)]

        given = rows.drop(columns=assumed or [])
        for kind, chosen in self._kinds(rows).items():
            if kind in self.seen and chosen.any():
                flags[0][chosen] |= Support.from_dict(self.seen[kind]).outside(given[chosen])
        return np.any(flags, axis=0)

    def _kinds(self, rows: pd.DataFrame) -> dict[str, np.ndarray]:
        """Thin asphalt under heavy traffic is usual for an overlay, and not for a new road."""
        is_new = np.zeros(len(rows), dtype=bool)
        if "is_overlay" in self.inputs:
            is_new = as_numbers(rows["is_overlay"]) == 0
        return {"new": is_new, "other": ~is_new}


def _complete(designs: list[Design], rows: pd.DataFrame) -> np.ndarray:
    complete = np.ones(len(rows), dtype=bool)
    for design in designs:
        complete &= all(name in rows for name in design.variables) and design.complete(rows)
    return complete


def _unit(name: str) -> str:
    by_ending = (unit for ending, unit in _ENDINGS.items() if name.endswith(ending))
    return _UNITS.get(name) or next(by_ending, "")
