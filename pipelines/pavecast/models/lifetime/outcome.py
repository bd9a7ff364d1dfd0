"""Fit a lifetime model as the pipeline does: choose, score, refit on all, and describe."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from pavecast.base.contract import FitContext, Outcome
from pavecast.base.exhibits import cell
from pavecast.base.metrics import judge
from pavecast.base.warehouse import Warehouse
from pavecast.models.cracking.first_stages import first_stage_exhibits
from pavecast.models.lifetime import charts, scoring, wording
from pavecast.models.lifetime.borrowing import borrow, read_prior
from pavecast.models.lifetime.choice import Choice, choose
from pavecast.models.lifetime.cycles import bounds_of, later_surveys, read_cycles, sample_sites
from pavecast.models.lifetime.paterson import paterson_measures
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.scoring import Contest
from pavecast.models.lifetime.sensitivity import responses
from pavecast.models.lifetime.settings import LifetimeSettings, Scale
from pavecast.models.lifetime.specification import Specification
from pavecast.models.lifetime.subject import TRAFFIC_TERM, Subject
from pavecast.models.lifetime.typical import with_typical
from pavecast.models.run import attempt
from pavecast_contracts.model_file import Cell, Chart, Fit, Metric, Parameter, Predictor
from pavecast_models.errors import FitError, FormulaError, TooLittleDataError
from pavecast_models.formula import formula_variables
from pavecast_models.lifetime.paterson import calibrate

# The published fit uses every cycle. Scored fits and variants use whole sites up to this many.
SAMPLE_CYCLES = 6_000
DRAWN_CYCLES = 3_000
UNSEEN_SECTION_SHARE = 0.25
UNSHRUNK_TERMS = 8  # the default terms that Paterson and Chesher's plain fit is given


@dataclass
class _Evidence:
    """What scoring has found."""

    metrics: list[Metric] = field(default_factory=list)
    statistics: dict[str, Cell] = field(default_factory=dict)
    charts: dict[str, Chart] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    held_out_sites: int = 0
    refusal: str | None = None
    scored_fits: dict[str, Fit] = field(default_factory=dict)


def fit_outcome(name: str, subject: Subject, context: FitContext[LifetimeSettings]) -> Outcome:
    run = _Run(name, subject, context)
    try:
        choice = run.choose(run.training)
    except TooLittleDataError:
        # The training sites alone are too few. What is chosen on all sites is not scored.
        choice, run.held_out = run.choose(run.cycles), run.held_out.iloc[:0]

    chosen = choice.specification
    model = chosen.fit(run.cycles)
    variants = {label: attempt(fit) for label, fit in run.variants(choice)}

    evidence = run.on_unseen_sites(chosen, in_full=True)
    run.on_unseen_sections(chosen, evidence)
    run.on_later_years(evidence)

    fit = run.described(chosen, model, run.cycles, evidence)
    drawn = chosen.rows(sample_sites(run.cycles, DRAWN_CYCLES))
    stored = variants["left_truncated"].predictor if "left_truncated" in variants else None
    truncated = LifePredictor.read(stored) if stored else None
    found = responses(model, drawn)
    plots = {
        **charts.survival_charts(model, drawn, truncated),
        **evidence.charts,
        **charts.sensitivity_chart(found),
    }
    exhibits = {"sensitivity": wording.sensitivity_exhibit(model, found)} if found else {}
    exhibits |= fit.exhibits | wording.choice_exhibits(choice)
    exhibits |= first_stage_exhibits(model.stages) if model.stages else {}

    more = {"equation": wording.equation(model, found), "charts": plots, "exhibits": exhibits}
    return Outcome(fit.model_copy(update=more), variants | evidence.scored_fits)


class _Run:
    """One network's cycles, and all that is fitted to them."""

    def __init__(self, name: str, subject: Subject, context: FitContext[LifetimeSettings]) -> None:
        self.subject, self.context, self.settings = subject, context, context.settings
        self.thresholds = dict(subject.thresholds(context.rules))
        self.source = None
        if context.prior:
            self.source = read_prior(context.prior, name, self.settings, self.thresholds)

        self.cycles = self._read(context.db)
        self.training = sample_sites(self.cycles[~self.cycles["_held_out"]], SAMPLE_CYCLES)
        self.held_out = sample_sites(self.cycles[self.cycles["_held_out"]], SAMPLE_CYCLES)

    def _read(self, db: Warehouse) -> pd.DataFrame:
        settings, known = self.settings, db.columns("cycle_features")
        named = list(settings.endogenous or (["overlay_mm"] if settings.instruments else []))
        for term in filter(None, [settings.formula, *settings.instruments]):
            named += [term] if term in known else formula_variables(term)
        if unknown := [name for name in named if name not in known]:
            raise FormulaError(
                f"The settings name `{unknown[0]}`, which is no column of cycle_features. Its "
                f"columns are: {', '.join(known)}."
            )

        defaults = [] if settings.formula else formula_variables(" + ".join(self.subject.terms))
        borrowed = self.source.inputs if self.source else []
        cycles = read_cycles(db, self.subject, [*named, *defaults, *borrowed])
        return cycles.assign(**{name: np.nan for name in borrowed if name not in cycles})

    def choose(self, cycles: pd.DataFrame) -> Choice:
        if self.source:
            return borrow(cycles, self.source, self.settings)
        return choose(cycles, self.subject, self.settings)

    def on_unseen_sites(self, specification: Specification, in_full: bool = False) -> _Evidence:
        evidence, rows = _Evidence(), specification.rows(self.held_out)
        if rows.empty:
            return evidence
        try:
            contest = Contest.fitted(specification, self.training)
        except FitError as error:
            evidence.refusal = (
                f"It is not scored: the training sites alone cannot be fitted. {error}"
            )
            return evidence

        evidence.metrics = scoring.unseen_metrics(contest, rows, "unseen_sites")
        evidence.held_out_sites = rows["_site"].nunique()
        evidence.statistics["unseen_sites_fit"] = contest.model.fingerprint()
        if in_full:
            evidence.scored_fits["training_sites"] = self._scored(
                contest, self.training, "the training sites"
            )
            drawn = sample_sites(rows, DRAWN_CYCLES)
            evidence.metrics += scoring.coverage_metric(contest.model, drawn)
            evidence.charts |= charts.unseen_site_charts(contest.model, drawn)
        return evidence

    def on_unseen_sections(self, specification: Specification, evidence: _Evidence) -> None:
        """How much the neighbours help: hide some sections of the training sites."""
        hidden = self.training["_section_draw"] < UNSEEN_SECTION_SHARE
        seen, rows = self.training[~hidden], specification.rows(self.training[hidden])
        rows = rows[rows["_site"].isin(seen["_site"])]
        if specification.levels and len(rows) >= scoring.MIN_HORIZON_ROWS:
            with suppress(TooLittleDataError):
                contest = Contest.fitted(specification, seen)
                evidence.metrics += scoring.unseen_metrics(contest, rows, "unseen_sections")

    def on_later_years(self, evidence: _Evidence) -> None:
        """Everything is chosen and fitted again from the earlier years alone."""
        earlier, cutoff = self.context.earlier, self.context.cutoff
        if earlier is None or cutoff is None:
            return
        try:
            cycles = sample_sites(self._read(earlier), SAMPLE_CYCLES)
            specification = self.choose(cycles).specification
            contest = Contest.fitted(specification, cycles)
        except FitError as error:
            evidence.warnings.append(f"It is not scored on the years after {cutoff.year}. {error}")
            return

        rows, scale = specification.rows(cycles), specification.scale
        steps = later_surveys(self.context.db, earlier, cutoff.year, self.subject, scale, rows)
        evidence.statistics["cutoff_year"] = cutoff.year
        evidence.statistics["later_years_fit"] = contest.model.fingerprint()
        evidence.scored_fits["earlier_years"] = self._scored(
            contest, cycles, f"the years to {cutoff.year}"
        )
        if len(steps):
            scores = scoring.later_year_chances(contest, steps)
            later = scoring.later_year_metrics(scores)
            evidence.metrics += later
            evidence.warnings += wording.later_year_warnings(later, cutoff.year)
            evidence.charts |= charts.later_year_chart(scores)

    def _scored(self, contest: Contest, cycles: pd.DataFrame, seen: str) -> Fit:
        model = with_typical(contest.model, contest.specification.rows(cycles))
        return Fit(
            status="unvalidated",
            reason=f"Fitted to {seen} alone, to be scored. Its scores are the default fit's.",
            formula=contest.specification.formula,
            parameterisation=wording.PARAMETERISATION,
            units=wording.units(model),
            parameters=_parameters(model),
            predictor=self._stored(model),
            baseline=contest.plain.stored(),
        )

    def _stored(self, model: LifePredictor) -> Predictor:
        return model.stored(
            event=self.subject.event,
            measure=self.subject.measure,
            is_concrete=self.subject.is_concrete,
            thresholds=self.thresholds,
        )

    def variants(self, choice: Choice) -> Iterator[tuple[str, Callable[[], Fit]]]:
        chosen, others = choice.specification, dict[str, Specification]()
        if self.source:
            yield "without_prior", self._without_prior
        else:
            other: Scale = "esal" if chosen.scale == "age" else "age"
            others[other] = replace(chosen, scale=other)
            formula = " + ".join(choice.linear_terms[:UNSHRUNK_TERMS]) or "1"
            if self.settings.formula is None:
                eight_years = TRAFFIC_TERM.replace("annual_esal", "mean_esal_8yr")
                formula = formula.replace(TRAFFIC_TERM, eight_years)
            others["paterson_chesher"] = Specification(formula, chosen.scale)

        if self.cycles["_predates_records"].any():
            others["left_truncated"] = replace(chosen, truncated=True)
        if chosen.instruments:
            others["uncorrected"] = replace(chosen, correction="uncorrected")
            others["substitution"] = replace(chosen, correction="substitution")
        for label, specification in others.items():
            yield label, partial(self._variant, specification)

    def _without_prior(self) -> Fit:
        assert self.source is not None
        settings = self.settings.model_copy(update={"scale": self.source.scale})
        return self._variant(choose(self.training, self.subject, settings).specification)

    def _variant(self, specification: Specification) -> Fit:
        cycles = sample_sites(self.cycles, SAMPLE_CYCLES)
        model = specification.fit(cycles)
        fit = self.described(specification, model, cycles, self.on_unseen_sites(specification))
        if len(cycles) == len(self.cycles):
            return fit

        sampled = f" It is fitted to a seeded sample of sites, with {len(cycles):,} cycles."
        return fit.model_copy(update={"description": fit.description + sampled})

    def described(
        self,
        specification: Specification,
        model: LifePredictor,
        cycles: pd.DataFrame,
        evidence: _Evidence,
    ) -> Fit:
        rows, result = specification.rows(cycles), model.result
        sample = sample_sites(rows, SAMPLE_CYCLES)
        model = with_typical(model, sample)
        plain = scoring.fit_baseline(specification, sample)
        baseline_name = "the prior alone" if plain is self.source else scoring.BASELINE_NAME
        status, reason = judge(evidence.metrics, evidence.held_out_sites, baseline_name)

        statistics: dict[str, Cell] = {
            "distribution": result.distribution,
            "time_scale": model.scale,
            "scale": result.scale,
            "shrinkage": specification.shrinkage,
            "log_likelihood": result.log_likelihood,
            **{f"{level.name}_sd": level.deviation for level in model.effects.levels},
        }
        if result.distribution != "lognormal":
            statistics["shape"] = result.shape
        measures, exhibits = paterson_measures(model, sample)
        statistics |= measures | self._prior_statistics(sample) | evidence.statistics

        subject, doubts = self.subject, wording.warnings(specification, model, rows, len(cycles))
        return Fit(
            status=status,
            reason=evidence.refusal or reason,
            description=wording.description(specification, subject, self.thresholds),
            equation=wording.equation(model, []),
            formula=specification.formula,
            parameterisation=wording.PARAMETERISATION,
            units=wording.units(model),
            parameters=_parameters(model),
            statistics=statistics,
            counts=_counts(rows, len(cycles)),
            metrics=evidence.metrics,
            warnings=[*doubts, *evidence.warnings, *self._prior_warnings()],
            predictor=self._stored(model),
            baseline=plain.stored(),
            exhibits=exhibits,
        )

    def _prior_statistics(self, rows: pd.DataFrame) -> dict[str, Cell]:
        """Paterson and Chesher's Kc: the local lives, over those that the prior expected."""
        if self.source is None or self.context.prior is None:
            return {}

        statistics: dict[str, Cell] = {"prior_network": self.context.prior.network}
        rows = rows[self.source.covers(rows)]
        with suppress(FitError):
            found = calibrate(self.source.own_life(rows), bounds_of(rows), rows["_site"])
            statistics["prior_local_factor"] = cell(found.factor)
            statistics["prior_local_factor_std_error"] = cell(found.std_error)
        return statistics

    def _prior_warnings(self) -> Iterator[str]:
        if self.context.prior is None or self.source is None:
            return
        if self.context.prior.simulated:
            yield "The prior was fitted to simulated data."
        if self.context.prior.fit.status != "validated":
            yield f"The prior is unvalidated. {self.context.prior.fit.reason}"
        if absent := [name for name in self.source.inputs if self.cycles[name].isna().all()]:
            yield f"The extract lacks these inputs of the prior: {', '.join(absent)}."


def _parameters(model: LifePredictor) -> list[Parameter]:
    estimates = model.result.estimates
    rows = zip(model.names, estimates.values, np.sqrt(np.diag(estimates.covariance)), strict=True)
    return [Parameter(term=term, estimate=value, std_error=error) for term, value, error in rows]


def _counts(rows: pd.DataFrame, watched: int) -> dict[str, int]:
    kinds = bounds_of(rows).kinds()
    return {
        "cycles": len(rows),
        "sites": rows["_site"].nunique(),
        "events": int(rows["_cracked"].sum()),
        **{f"{kind}_censored": int(kinds[kind].sum()) for kind in ("left", "interval", "right")},
        "overlaid_before_cracking": int(rows["_ended_by_work"].sum()),
        "predating_records": int(rows["_predates_records"].sum()),
        "left_out": watched - len(rows),
    }
