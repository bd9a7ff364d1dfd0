"""What is fitted: the cycles, the time scale, the formula and the first stages."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from pavecast.models.lifetime import default_terms
from pavecast.models.lifetime.cycles import (
    complete,
    enough,
    has_enough,
    usable_rows,
    with_bounds,
    with_durations,
)
from pavecast.models.lifetime.settings import Correction, CoxSettings, EventTime, Scale
from pavecast_models.cox import CoxResult, fit_cox
from pavecast_models.cox.fit import SeparationError
from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.formula import build_design, formula_variables, quote
from pavecast_models.formula.rank import Selection
from pavecast_models.instruments import FirstStages, fit_first_stages, fit_instrumented_cox

MIN_OVERLAY_EVENTS = 30  # with fewer, new surfaces join the overlays
EVENTS_PER_TERM = 10

# Equation 26 of Madanat et al. (2005), the terms most worth keeping first.
_OVERLAY_TERMS = (
    "fill(overlay_mm)",
    "fill(prior_alligator_pct)",
    "fill(prior_longitudinal_pct)",
    "fill(existing_asphalt_mm)",
    "C(fill(material))",
)
_ANY_SURFACE_TERMS = ("fill(is_overlay)", "fill(asphalt_mm)")
_AGE_TERMS = ("log1p(fill(annual_esal))",)  # on the other scale, traffic is the clock itself
_COMMON_TERMS = (
    "fill(asphalt_treated_base_mm)",
    "fill(cement_treated_base_mm)",
    "fill(untreated_base_mm)",
    "fill(max_temp_c)",
    "fill(min_temp_c)",
    "fill(freeze_thaw_cycles):fill(precipitation_mm)",
)
DEFAULT_TERMS = (*_OVERLAY_TERMS, *_ANY_SURFACE_TERMS, *_AGE_TERMS, *_COMMON_TERMS)


@dataclass(frozen=True)
class Specification:
    formula: str
    scale: Scale
    event_time: EventTime
    ties: str
    overlays_only: bool = False
    truncated: bool = False
    limited: bool = False  # whether thickness and traffic may act in only one direction
    correction: Correction = "uncorrected"
    stages: FirstStages | None = None
    left_out: dict[str, str] = field(default_factory=dict)

    def timed(self, cycles: pd.DataFrame) -> pd.DataFrame:
        """The cycles of its kind that were ever at risk, with their times."""
        wanted = cycles[cycles["_overlay"]] if self.overlays_only else cycles
        rows = with_bounds(wanted, self.scale, self.truncated)
        return with_durations(rows, self.event_time == "midpoint")

    def rows(self, cycles: pd.DataFrame) -> pd.DataFrame:
        needed = [self.formula]
        if self.stages:
            needed += [*self.stages.instruments, *map(quote, self.stages.endogenous)]
        return enough(complete(self.timed(cycles), needed))

    def restaged(self, cycles: pd.DataFrame) -> Specification:
        """With the first stages fitted again, after a change of rows."""
        if self.stages is None:
            return self

        endogenous, instruments = self.stages.endogenous, self.stages.instruments
        stages = fit_first_stages(self.rows(cycles), self.formula, endogenous, instruments, "_site")
        return replace(self, stages=stages)

    def fit(self, rows: pd.DataFrame) -> CoxResult:
        options: dict[str, Any] = {"duration": "_duration", "event": "_event", "cluster": "_site"}
        options |= {"ties": self.ties, "entry": "_entry" if self.truncated else None}
        if self.limited:
            options["limits"] = default_terms.physical_limits(self.formula, self.scale, sign=-1)
        if self.stages is None or self.correction == "uncorrected":
            return fit_cox(rows, self.formula, **options)
        return fit_instrumented_cox(rows, self.formula, self.stages, self.correction, **options)

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "stages": self.stages.to_dict() if self.stages else None}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Specification:
        stages = FirstStages.from_dict(stored["stages"]) if stored["stages"] else None
        return cls(**{**stored, "stages": stages})


def outline(cycles: pd.DataFrame, settings: CoxSettings) -> tuple[Specification, pd.DataFrame]:
    """All that can be settled without fitting, and the rows from which it was. Refuses too few."""
    scale = settings.scale or ("esal" if cycles["_lower_esal"].notna().mean() >= 0.5 else "age")
    rows, by_default = usable_rows(cycles, settings, scale), settings.formula is None
    overlays = rows[rows["_overlay"]]
    overlays_only = by_default and bool(overlays["_event"].sum() >= MIN_OVERLAY_EVENTS)
    rows = overlays if overlays_only else rows

    # The baseline hazard is known only at the times when some cycle was at risk, so late entry
    # needs enough others that were watched from new.
    truncated = settings.left_truncated
    if truncated is None:
        truncated = bool(has_enough(rows[~rows["_predates_records"]]))

    formula, times = settings.formula or "1", (scale, settings.event_time, settings.ties)
    specification = Specification(formula, *times, overlays_only, truncated, by_default)
    return specification, enough(specification.timed(rows))


def specify(cycles: pd.DataFrame, settings: CoxSettings) -> Specification:
    """Settle what the settings leave open, from these cycles alone, and fit the first stages."""
    specification, rows = outline(cycles, settings)
    if settings.formula is None:
        selection = _estimable(rows, study_terms(rows, specification, settings))
        specification = replace(
            specification, formula=_some(selection).formula, left_out=selection.left_out
        )
    if not settings.instruments:
        return specification

    formula, rows = specification.formula, specification.rows(rows)
    endogenous = default_terms.endogenous_columns(rows, formula, settings)
    rows = enough(complete(rows, map(quote, endogenous)))
    stages = fit_first_stages(rows, formula, endogenous, settings.instruments, "_site")
    return replace(specification, stages=stages, correction=settings.correction)


def study_terms(
    rows: pd.DataFrame, specification: Specification, settings: CoxSettings
) -> Selection:
    """Those of the study's terms that the rows support. Refuses rows that support none."""
    terms = [
        *(_OVERLAY_TERMS if specification.overlays_only else _ANY_SURFACE_TERMS),
        *(_AGE_TERMS if specification.scale == "age" else ()),
        *_COMMON_TERMS,
    ]
    if specification.overlays_only:
        # Thickness is the effect that is wanted, so it is not filled in where most have it.
        measured = rows[rows["overlay_mm"].notna()]
        rows = measured if 2 * measured["_event"].sum() >= rows["_event"].sum() else rows

    for name in formula_variables(" + ".join(terms)):
        if not rows[name].hasnans:
            terms = [term.replace(f"fill({name})", name) for term in terms]
    most = rows["_event"].sum() // EVENTS_PER_TERM
    return _some(default_terms.supported_terms(rows, terms, settings, max_columns=most))


def _some(selection: Selection) -> Selection:
    if not selection.terms:
        reasons = "; ".join(f"`{term}`, as {why}" for term, why in selection.left_out.items())
        raise TooLittleDataError(
            f"None of the Washington study's terms can be estimated: {reasons}. Name other columns "
            "in `formula`."
        )
    return selection


def _estimable(rows: pd.DataFrame, selection: Selection) -> Selection:
    """Without the terms that separate, or that never differ among cycles at risk together."""
    rows = complete(rows, selection.terms)
    try:
        fit_cox(rows, selection.formula, "_duration", "_event", "_entry")
    except FitError as error:
        groups = build_design(rows, selection.formula, intercept=False).groups
        if isinstance(error, SeparationError):
            columns, why = set(error.terms), "it separates the cracked from the sound"
        else:
            columns = {
                name for each in groups.values() for name in each if f"`{name}` is " in str(error)
            }
            why = "it adds nothing among the cycles that were at risk together"

        lost = {term: why for term in selection.terms if columns & set(groups[term])}
        if not lost:
            raise
        kept = tuple(term for term in selection.terms if term not in lost)
        return _estimable(rows, Selection(kept, selection.left_out | lost))
    return selection
