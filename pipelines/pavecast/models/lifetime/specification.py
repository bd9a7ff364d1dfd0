"""One way to fit a lifetime model, settled in full, and the fit itself."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pavecast.models.lifetime.cycles import bounds_of, complete, enough, with_bounds
from pavecast.models.lifetime.default_terms import physical_limits
from pavecast.models.lifetime.neighbours import group_keys
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.regression import Regression
from pavecast.models.lifetime.settings import Correction, Scale
from pavecast_models.errors import TooLittleDataError
from pavecast_models.formula import Design, build_design, quote
from pavecast_models.instruments import FirstStages, IndexFit, fit_first_stages
from pavecast_models.lifetime import LifetimeResult
from pavecast_models.lifetime.distributions import get_distribution
from pavecast_models.lifetime.nested_effects import NestedEffects, nested_effects
from pavecast_models.lifetime.row_derivatives import row_derivatives
from pavecast_models.lifetime.shrinkage import ridge_prior
from pavecast_models.lifetime.solver import LOG_SCALE, Estimates, estimate
from pavecast_models.prior import GaussianPrior

# A sandwich from fewer sites than this is too noisy, and usually too small, to stand alone.
FEW_SITES = 30

# What neighbours showed may be a rater's doing, or a spell of weather, and so may not last. This
# weight loses a sixteenth of their worth where it does last, and guards the forecast where not.
DOUBT = 0.25

LEAST_SCALE = 0.22  # beside a frailty, as a share of the whole scatter's standard deviation
_ROUGH_TOLERANCE = 0.01  # a tenth of a standard error
_FRAILTY_TOLERANCE = 1e-4  # a hundredth of a standard error; the quadrature is little better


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
    limited: bool = False  # whether thickness and traffic may act in only one direction
    endogenous: tuple[str, ...] = ()
    instruments: tuple[str, ...] = ()
    correction: Correction = "uncorrected"
    borrowed: Borrowed | None = None

    def rows(self, cycles: pd.DataFrame, fitted: Regression | None = None) -> pd.DataFrame:
        """The cycles that this covers, with their bounds. A fit knows how to fill their blanks."""
        rows = with_bounds(cycles, self.scale, self.truncated)
        if fitted := self.borrowed.source.regression if self.borrowed else fitted:
            return rows[fitted.covers(rows)]
        return complete(rows, [self.formula, *self.instruments, *map(quote, self.endogenous)])

    def fit(self, cycles: pd.DataFrame, near: Estimates | None = None) -> LifePredictor:
        """`near` is a like fit, from which to start."""
        rows = self.rows(cycles) if self.borrowed else enough(self.rows(cycles))
        stages, formula, substituted = None, self.formula, self.correction == "substitution"
        if self.correction != "uncorrected":
            stages = fit_first_stages(rows, formula, self.endogenous, self.instruments, "_site")
            rows, formula = _second_stage(rows, formula, stages, substituted)

        source = self.borrowed.source if self.borrowed else None
        design = source.result.design if source else build_design(rows, formula)
        problem = Problem(rows, design, self.levels)
        is_alike = near and near.names[: -2 if self.levels else -1] == design.terms
        estimates = problem.solve(self, near.values if near and is_alike else None)
        if stages:
            estimates = problem.with_first_stages(self, estimates, stages)

        bounds = problem.bounds
        counts = {"rows": len(rows)} | {kind: int(of.sum()) for kind, of in bounds.kinds().items()}
        longest = float(np.where(bounds.failed, bounds.upper, bounds.lower).max())
        model = LifePredictor(
            LifetimeResult(design, self.distribution, estimates, counts),
            self.scale,
            longest=max(longest, source.longest if source else 0),
            centres=dict(zip(design.terms, problem.matrix.mean(axis=0).tolist(), strict=True)),
            stages=stages,
            substituted=substituted,
            limited=self.limited,
            doubt=DOUBT if self.levels else 0.0,
        )
        seen = source.seen if source else model.regression.combinations(rows)
        return replace(model, effects=self._effects(model, cycles), seen=seen)

    def _effects(self, model: LifePredictor, cycles: pd.DataFrame) -> NestedEffects:
        """Every cycle tells of its neighbours, also one that was never seen sound."""
        if not self.levels:
            return NestedEffects()

        rows = with_bounds(cycles, self.scale)
        rows = model.regression.as_built(rows[model.regression.covers(rows)])
        life = model.result.life(rows)
        effects = nested_effects(
            group_keys(rows, self.levels),
            bounds_of(rows),
            life.distribution,
            life.location,
            life.scale,
            model.result.frailty_sd,
            self.borrowed.shares if self.borrowed else None,
        )
        return NestedEffects.from_list(effects.to_list())  # rounded, as a model file holds them


class Problem:
    """Some rows as arrays, which specifications of one design and one frailty can share."""

    def __init__(self, rows: pd.DataFrame, design: Design, levels: tuple[str, ...]) -> None:
        self.rows, self.design = rows, design
        self.matrix, self.bounds, self.groups = design.matrix(rows), bounds_of(rows), None
        self.log_scatter: float | None = None  # of log life, about a fit with no frailty
        if levels:
            self.groups = pd.factorize(group_keys(rows, levels[-1:])[levels[-1]])[0]

    def solve(
        self, specification: Specification, start: np.ndarray | None, rough: bool = False
    ) -> Estimates:
        """A `rough` fit is near enough to rank a candidate, and soon gives up."""
        tolerance = 1e-12 if self.groups is None else _FRAILTY_TOLERANCE
        sites, prior = self.rows["_site"], self._prior(specification)
        limits: dict[str, tuple[float, float]] = {}
        if specification.limited:
            limits |= physical_limits(self.design.formula, specification.scale)
        if self.groups is not None and not specification.borrowed:
            limits[LOG_SCALE] = (self._least_log_scale(prior), np.inf)

        found = estimate(
            self.matrix,
            self.design.terms,
            self.bounds,
            get_distribution(specification.distribution),
            clusters=sites.to_numpy() if sites.nunique() > 1 else None,
            groups=self.groups,
            prior=prior,
            limits=limits,
            start=None if start is None else self._off_zero(start),
            tolerance=_ROUGH_TOLERANCE if rough else tolerance,
            max_iterations=(25 if start is None else 8) if rough else 100,
        )
        if 1 < sites.nunique() < FEW_SITES:
            return replace(found, covariance=_widest(found.covariance, found.inverse_information))
        return found

    def _least_log_scale(self, prior: GaussianPrior | None) -> float:
        """Sparse surveys often cannot tell a job's cycles apart. The frailty would then take all
        of the scatter, and one cracked section would make its neighbours' cracking certain."""
        if self.log_scatter is None:
            arguments = self.matrix, self.design.terms, self.bounds, get_distribution("lognormal")
            self.log_scatter = estimate(*arguments, prior=prior, tolerance=_ROUGH_TOLERANCE).values[
                -1
            ]
        return float(self.log_scatter + np.log(LEAST_SCALE))

    def _off_zero(self, start: np.ndarray) -> np.ndarray:
        """A frailty's deviation would never leave zero, where its slope is always zero."""
        if self.groups is None:
            return start
        return np.r_[start[:-1], max(start[-1], 0.2 * np.exp(start[-2]))]

    def _prior(self, specification: Specification) -> GaussianPrior | None:
        if specification.borrowed:
            return specification.borrowed.prior

        # Life in ESALs rises with traffic even where traffic does no harm, so zero is no natural
        # place to pull that term to. Nor may shrinkage bias an instrumented effect.
        free = [*specification.endogenous, *["annual_esal"] * (specification.scale == "esal")]
        exempt = [term for term in self.design.terms if any(name in term for name in free)]
        return ridge_prior(self.matrix, self.design.terms, specification.shrinkage, exempt)

    def with_first_stages(
        self, specification: Specification, found: Estimates, stages: FirstStages
    ) -> Estimates:
        law, bread = get_distribution(specification.distribution), found.inverse_information
        derivatives = row_derivatives(found.values, self.matrix, self.bounds, law, self.groups)
        second = IndexFit(self.design.terms, found.values, bread, *derivatives)
        covariance = stages.covariance(self.rows, second, "_site")
        if prior := self._prior(specification):
            covariance += bread @ prior.aligned(found.names)[1] @ bread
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
