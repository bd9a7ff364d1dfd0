"""The cycles to fit and to score on, and how one specification becomes a published fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.contract import FitContext
from pavecast.base.metrics import fingerprint, judge
from pavecast.models.cracking.cox import scoring, wording
from pavecast.models.cracking.cox.cycles import read_cycles, site_sample, with_times
from pavecast.models.cracking.cox.predictor import CoxPredictor
from pavecast.models.cracking.cox.scoring import Contest
from pavecast.models.cracking.cox.settings import CoxSettings
from pavecast.models.cracking.cox.specification import Specification, columns_needed
from pavecast.models.cracking.cox.what_if import average_cycle, input_units
from pavecast_contracts.model_file import Cell, Fit, Metric, Parameter
from pavecast_models.cox import CoxResult
from pavecast_models.errors import FitError
from pavecast_models.formula import build_design

SAMPLE_CYCLES = 10_000  # in a scored fit, among those scored, and in a variant
ALL, UNSEEN, LATER = "all", "unseen_sites", "later_years"
SPLIT_NAMES = {UNSEEN: "Held-out sites", LATER: "Later years"}

# A variant's specification, from the default's and the cycles that it may see.
Change = Callable[[Specification, pd.DataFrame], Specification]


def cycles_by_fit(context: FitContext[CoxSettings]) -> dict[str, pd.DataFrame]:
    """The cycles that the published fit, and each scored one, may see."""
    columns, every = columns_needed(context.settings), context.settings.sample_every
    cycles = read_cycles(context.db, columns, every)
    seen = {ALL: cycles, UNSEEN: site_sample(cycles[~cycles["_held_out"]], SAMPLE_CYCLES)}
    if context.earlier:
        seen[LATER] = site_sample(read_cycles(context.earlier, columns, every), SAMPLE_CYCLES)
    return seen


@dataclass(frozen=True)
class Published:
    fit: Fit
    model: CoxPredictor
    result: CoxResult
    rows: pd.DataFrame
    scores: dict[str, pd.DataFrame]


@dataclass
class _Scorecard:
    metrics: list[Metric] = field(default_factory=list)
    statistics: dict[str, Cell] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    scores: dict[str, pd.DataFrame] = field(default_factory=dict)
    plain_name: str = ""
    held_out_sites: int = 0


@dataclass(frozen=True)
class Study:
    context: FitContext[CoxSettings]
    seen: Mapping[str, pd.DataFrame]
    specifications: Mapping[str, Specification]
    refusals: Mapping[str, str]  # why a scored fit has no specification
    held_out: pd.DataFrame
    later: pd.DataFrame | None

    def narrowed(self, keep: Callable[[pd.DataFrame], pd.DataFrame]) -> Study:
        """For a variant, which is scored on the same held-out sites but not on later years."""
        seen = {name: keep(self.seen[name]) for name in (ALL, UNSEEN)}
        return replace(self, seen=seen, later=None)

    def publish(self, change: Change = lambda specification, cycles: specification) -> Published:
        """Fit on all the cycles, and score the same specification on those not seen."""
        cycles = self.seen[ALL]
        specification = change(self.specifications[ALL], cycles)
        rows = specification.rows(cycles)
        result = specification.fit(rows)
        contest = Contest.of(specification, result, rows)
        design = build_design(rows, specification.formula, intercept=False)
        model = replace(contest.model, average=average_cycle(design, rows))

        card, counts = self._score(change), _counts(specification, cycles, rows)
        units = input_units(model)
        status, reason = judge(card.metrics, card.held_out_sites, card.plain_name)
        errors = np.sqrt(np.diag(model.covariance))
        predictor = model.stored()
        predictor.state["thresholds"] = {
            "alligator_pct": self.context.rules.alligator_threshold_pct,
            "longitudinal_pct": self.context.rules.longitudinal_threshold_pct,
        }
        fit = Fit(
            status=status,
            reason=reason,
            description=wording.description(specification, self.context.rules),
            equation=wording.equation(model, units),
            formula=specification.formula,
            parameterisation="Log hazard ratios: above zero means earlier cracking. Errors are "
            "clustered by site, and cover any first stages.",
            units=units,
            parameters=[
                Parameter(term=term, estimate=estimate, std_error=error)
                for term, estimate, error in zip(model.terms, model.params, errors, strict=True)
            ],
            statistics=_statistics(model, result) | card.statistics,
            counts=counts,
            metrics=card.metrics,
            warnings=wording.warnings(model, self.context.settings, counts) + card.warnings,
            predictor=predictor,
            baseline=contest.plain.stored(),
        )
        return Published(fit, model, result, rows, card.scores)

    def _score(self, change: Change) -> _Scorecard:
        card = _Scorecard()
        for split in (name for name in SPLIT_NAMES if name in self.seen):
            try:
                if split in self.refusals:
                    raise FitError(self.refusals[split])
                cycles = self.seen[split]
                contest = Contest.fitted(change(self.specifications[split], cycles), cycles)
            except FitError as error:
                card.warnings.append(f"{SPLIT_NAMES[split]} could not be scored. {error}")
                continue

            card.statistics[f"{split}_fit"] = fingerprint(contest.model.params)
            if split == UNSEEN:
                scores = scoring.unseen_site_scores(contest, self.held_out)
                card.metrics += scoring.unseen_site_metrics(contest.model, scores)
                card.plain_name, card.held_out_sites = contest.plain_name, scores["_site"].nunique()
            else:
                scores = scoring.later_year_steps(contest, cycles, self.later)
                card.metrics += scoring.later_year_metrics(contest, scores)
            if len(scores):
                card.scores[SPLIT_NAMES[split]] = scores
        return card


def _counts(
    specification: Specification, cycles: pd.DataFrame, rows: pd.DataFrame
) -> dict[str, int]:
    """The cycles fitted and those left out add up to those watched."""
    wanted = cycles[cycles["_overlay"]] if specification.overlays_only else cycles
    timed = with_times(
        wanted, specification.scale, specification.event_time, specification.truncated
    )
    return {
        "cycles_watched": len(cycles),
        "left_out_not_overlays": len(cycles) - len(wanted),
        "left_out_no_time": len(wanted) - len(timed),
        "left_out_incomplete": len(timed) - len(rows),
        "cycles": len(rows),
        "sites": rows["_site"].nunique(),
        "events": int(rows["_event"].sum()),
        "left_censored": int((rows["_event"] & (rows["_lower_age"] == 0)).sum()),
        "overlaid_before_cracking": int(rows["_ended_by_work"].sum()),
    }


def _statistics(model: CoxPredictor, result: CoxResult) -> dict[str, Any]:
    average = model.expected_life(np.ones((1, 1))).iloc[0]
    return {
        "scale": model.specification.scale,
        "correction": model.specification.correction,
        "identification": model.stages.identification if model.stages else None,
        "partial_log_likelihood": result.log_likelihood,
        "null_log_likelihood": result.null_log_likelihood,
        "last_event_time": float(model.baseline.times[-1]),
        "expected_life_at_means": float(average["mean"]),
        "survival_left_at_means": float(average["survival_left"]),
    }
