"""One way to fit a lifetime model, settled in full, and the fit itself."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from pavecast.models.lifetime.cycles import bounds_of, with_bounds
from pavecast.models.lifetime.neighbours import group_keys
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.settings import Scale
from pavecast_models.bounds import Bounds
from pavecast_models.errors import TooLittleDataError
from pavecast_models.formula import Design, build_design, complete_rows, formula_variables, quote
from pavecast_models.instruments import FirstStages, IndexFit, fit_first_stages
from pavecast_models.lifetime import LifetimeResult
from pavecast_models.lifetime.cross_validation import out_of_fold_log_likelihood, ridge_prior
from pavecast_models.lifetime.distributions import get_distribution
from pavecast_models.lifetime.nested_effects import NestedEffects, nested_effects
from pavecast_models.lifetime.row_derivatives import row_derivatives
from pavecast_models.lifetime.solver import Estimates, estimate
from pavecast_models.prior import GaussianPrior

Correction = Literal["control_function", "substitution", "uncorrected"]

MIN_EVENTS = 10
MIN_SITES = 5

# A sandwich from fewer sites than this is too noisy, and usually too small, to stand alone.
FEW_SITES = 30


@dataclass(frozen=True, eq=False)
class Borrowed:
    """What a fit takes from another network's model."""

    source: LifePredictor
    prior: GaussianPrior
    shares: tuple[float, ...]  # of the frailty's variance, by level


@dataclass(frozen=True)
class Specification:
    formula: str
    scale: Scale = "age"
    distribution: str = "weibull"
    shrinkage: float = 0.0
    levels: tuple[str, ...] = ()  # of the frailty, outermost first
    truncated: bool = False
    endogenous: tuple[str, ...] = ()
    instruments: tuple[str, ...] = ()
    correction: Correction = "uncorrected"
    borrowed: Borrowed | None = None

    def rows(self, cycles: pd.DataFrame) -> pd.DataFrame:
        """The cycles that this covers, with their bounds."""
        rows = with_bounds(cycles, self.scale, self.truncated)
        if self.borrowed:
            return rows[self.borrowed.source.covers(rows)]
        return complete(rows, [self.formula, *self.instruments, *map(quote, self.endogenous)])

    def fit(self, cycles: pd.DataFrame) -> LifePredictor:
        rows = self.rows(cycles)
        if len(cycles) and cycles[f"_lower_{self.scale}"].isna().all():
            raise TooLittleDataError("No cycle has traffic, which the ESAL scale needs.")
        if self.borrowed is None:
            require_enough(rows)

        stages, formula, substituted = None, self.formula, self.correction == "substitution"
        if self.correction != "uncorrected":
            stages = fit_first_stages(rows, formula, self.endogenous, self.instruments, "_site")
            rows, formula = _second_stage(rows, formula, stages, substituted)

        design = (
            self.borrowed.source.result.design if self.borrowed else build_design(rows, formula)
        )
        problem = self._problem(rows, design)
        estimates = problem.solve(clusters=rows["_site"].to_numpy())
        if stages:
            estimates = problem.with_first_stages(estimates, stages, rows)

        bounds = problem.bounds
        counts = {"rows": len(rows)} | {kind: int(of.sum()) for kind, of in bounds.kinds().items()}
        model = LifePredictor(
            LifetimeResult(design, self.distribution, estimates, counts),
            self.scale,
            longest=float(np.where(bounds.failed, bounds.upper, bounds.lower).max()),
            centres=dict(zip(design.terms, problem.matrix.mean(axis=0).tolist(), strict=True)),
            stages=stages,
            substituted=substituted,
        )
        model = replace(model, effects=self._effects(model.result, rows, problem))
        if self.borrowed:
            model = replace(model, longest=max(model.longest, self.borrowed.source.longest))
        return model

    def cross_validated(self, rows: pd.DataFrame) -> float:
        """The mean log-likelihood of `rows` out of fold. Folds are whole sites."""
        problem = self._problem(rows, build_design(rows, self.formula))
        total = out_of_fold_log_likelihood(
            problem.matrix,
            problem.terms,
            problem.bounds,
            get_distribution(self.distribution),
            rows["_fold"].to_numpy(),
            problem.groups,
            problem.prior,
        )
        return total / len(rows)

    def _problem(self, rows: pd.DataFrame, design: Design) -> _Problem:
        matrix, groups = design.matrix(rows), None
        if self.levels:
            groups = pd.factorize(group_keys(rows, self.levels[-1:])[self.levels[-1]])[0]

        if self.borrowed:
            prior: GaussianPrior | None = self.borrowed.prior
        else:
            # Life in ESALs rises with traffic even where traffic does no harm, so zero is no
            # natural place to pull that term to. Nor may shrinkage bias an instrumented effect.
            free = [*self.endogenous, *(["annual_esal"] if self.scale == "esal" else [])]
            exempt = [term for term in design.terms if any(name in term for name in free)]
            prior = ridge_prior(matrix, design.terms, self.shrinkage, exempt)
        return _Problem(matrix, design.terms, bounds_of(rows), self.distribution, groups, prior)

    def _effects(
        self, result: LifetimeResult, rows: pd.DataFrame, problem: _Problem
    ) -> NestedEffects:
        if not self.levels:
            return NestedEffects()

        effects = nested_effects(
            group_keys(rows, self.levels),
            problem.bounds,
            get_distribution(self.distribution),
            problem.matrix @ result.params.to_numpy(),
            result.scale,
            result.frailty_sd,
            self.borrowed.shares if self.borrowed else None,
        )
        return NestedEffects.from_list(effects.to_list())  # rounded, as a model file holds them


@dataclass(frozen=True, eq=False)
class _Problem:
    """A specification and its rows, as arrays."""

    matrix: np.ndarray
    terms: tuple[str, ...]
    bounds: Bounds
    distribution: str
    groups: np.ndarray | None
    prior: GaussianPrior | None

    def solve(self, clusters: np.ndarray) -> Estimates:
        sites = len(np.unique(clusters))
        found = estimate(
            self.matrix,
            self.terms,
            self.bounds,
            get_distribution(self.distribution),
            clusters=clusters if sites > 1 else None,
            groups=self.groups,
            prior=self.prior,
        )
        if 1 < sites < FEW_SITES:
            return replace(found, covariance=_widest(found.covariance, found.inverse_information))
        return found

    def with_first_stages(
        self, found: Estimates, stages: FirstStages, rows: pd.DataFrame
    ) -> Estimates:
        law, bread = get_distribution(self.distribution), found.inverse_information
        derivatives = row_derivatives(found.values, self.matrix, self.bounds, law, self.groups)
        second = IndexFit(self.terms, found.values, bread, *derivatives)
        covariance = stages.covariance(rows, second, "_site")
        if self.prior:
            covariance += bread @ self.prior.aligned(found.names)[1] @ bread
        return replace(found, covariance=covariance)


def _widest(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The covariance that is the larger of the two in each direction in which they differ."""
    root = np.linalg.cholesky(second)
    ratios, directions = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, first).T))
    half = root @ directions * np.sqrt(np.maximum(ratios, 1))
    return half @ half.T


def _second_stage(
    rows: pd.DataFrame, formula: str, stages: FirstStages, substituted: bool
) -> tuple[pd.DataFrame, str]:
    if not substituted:
        return stages.with_controls(rows), " + ".join([formula, *map(quote, stages.control_terms)])

    plain = {*stages.regressors.terms, *stages.endogenous_terms}
    if others := [term for term in build_design(rows, formula).terms if term not in plain]:
        raise TooLittleDataError(
            f"Substitution needs each endogenous column to enter plainly; `{others[0]}` does not."
        )
    terms = [stages.exogenous, *map(quote, stages.fitted_terms)]
    return stages.with_fitted(rows), " + ".join(terms)


def complete(rows: pd.DataFrame, terms: list[str]) -> pd.DataFrame:
    """The rows that give every term a value."""
    formula = " + ".join(terms) or "1"
    if any(rows[name].isna().all() for name in formula_variables(formula)):
        return rows.iloc[:0]
    kept = complete_rows(rows, formula)
    return rows if kept.all() else rows[kept]


def require_enough(rows: pd.DataFrame) -> None:
    events, sites = int(rows["_cracked"].sum()), rows["_site"].nunique()
    if events < MIN_EVENTS or sites < MIN_SITES:
        raise TooLittleDataError(
            f"Too few events: of the {len(rows)} cycles with a time and every term, at {sites} "
            f"sites, {events} cracked. {MIN_EVENTS} events and {MIN_SITES} sites are needed, or "
            "another network's model as `prior`."
        )
