"""What is fitted: the cycles, the time scale, the formula and the first stages."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from pavecast.models.cracking.cox.cycles import with_times
from pavecast.models.cracking.cox.settings import Correction, CoxSettings, EventTime, Scale
from pavecast_models.cox import CoxResult, fit_cox
from pavecast_models.cox.fit import SeparationError
from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.formula import build_design, complete_rows, formula_variables, quote
from pavecast_models.formula.rank import usable_terms
from pavecast_models.instruments import FirstStages, fit_first_stages, fit_instrumented_cox

MIN_EVENTS = 10
MIN_OVERLAY_EVENTS = 30  # with fewer, new surfaces join the overlays
MIN_SITES = 5
EVENTS_PER_TERM = 10
MAX_MATERIALS = 6

# Equation 26 of Madanat et al. (2005), the terms most worth keeping first.
_OVERLAY_TERMS = (
    "{overlay_mm}",
    "{prior_alligator_pct}",
    "{prior_longitudinal_pct}",
    "{existing_asphalt_mm}",
    "C({material})",
)
_ANY_SURFACE_TERMS = ("{is_overlay}", "{asphalt_mm}")
_COMMON_TERMS = (
    "{asphalt_treated_base_mm}",
    "{cement_treated_base_mm}",
    "{untreated_base_mm}",
    "{max_temp_c}",
    "{min_temp_c}",
    "{freeze_thaw_cycles}:{precipitation_mm}",
)
_AGE_TERMS = ("log1p({annual_esal})",)  # on the other scale, traffic is the clock itself
_DEFAULT_COLUMNS = re.findall(
    r"{(\w+)}", " ".join(_OVERLAY_TERMS + _ANY_SURFACE_TERMS + _AGE_TERMS + _COMMON_TERMS)
)
_TIMES = {"duration": "_duration", "event": "_event", "cluster": "_site"}


@dataclass(frozen=True)
class Specification:
    formula: str
    scale: Scale
    event_time: EventTime
    ties: str
    overlays_only: bool = False
    truncated: bool = False
    correction: Correction = "uncorrected"
    stages: FirstStages | None = None
    left_out: dict[str, str] = field(default_factory=dict)

    def rows(self, cycles: pd.DataFrame) -> pd.DataFrame:
        """The cycles that this covers, with their times."""
        rows = with_times(cycles, self.scale, self.event_time, self.truncated)
        if self.overlays_only:
            rows = rows[rows["_overlay"]]

        needed = [self.formula]
        if self.stages:
            needed += [*self.stages.instruments, *map(quote, self.stages.endogenous)]
        return _complete(rows, needed)

    def restaged(self, cycles: pd.DataFrame) -> Specification:
        """With the first stages fitted again, after a change of rows."""
        if self.stages is None:
            return self

        endogenous, instruments = self.stages.endogenous, self.stages.instruments
        rows = _enough(self.rows(cycles))
        stages = fit_first_stages(rows, self.formula, endogenous, instruments, "_site")
        return replace(self, stages=stages)

    def fit(self, rows: pd.DataFrame) -> CoxResult:
        options: dict[str, Any] = {**_TIMES, "ties": self.ties}
        options["entry"] = "_entry" if self.truncated else None
        if self.stages is None or self.correction == "uncorrected":
            return fit_cox(_enough(rows), self.formula, **options)
        return fit_instrumented_cox(rows, self.formula, self.stages, self.correction, **options)

    def without_terms(self, scale: Scale) -> Specification:
        """One curve for every cycle."""
        return replace(
            self, formula="1", scale=scale, correction="uncorrected", stages=None, left_out={}
        )

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "stages": self.stages.to_dict() if self.stages else None}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Specification:
        stages = FirstStages.from_dict(stored["stages"]) if stored["stages"] else None
        return cls(**{**stored, "stages": stages})


def columns_needed(settings: CoxSettings) -> list[str]:
    terms = [] if settings.formula is None else [settings.formula]
    named = [name for term in terms + settings.instruments for name in formula_variables(term)]
    return named + (settings.endogenous or []) + ([] if terms else list(_DEFAULT_COLUMNS))


def specify(cycles: pd.DataFrame, settings: CoxSettings) -> Specification:
    """Settle what the settings leave open, from these cycles alone, and fit the first stages."""
    if settings.formula is not None and not formula_variables(settings.formula):
        raise FitError("The formula names no column, so there is no effect to estimate.")

    scale = settings.scale or ("esal" if cycles["_lower_esal"].notna().mean() >= 0.5 else "age")
    specification = Specification(
        settings.formula or "1", scale, settings.event_time, settings.ties
    )

    designed = list(map(quote, settings.endogenous or [])) if settings.instruments else []
    rows = _enough(_complete(specification.rows(cycles), settings.instruments + designed))
    if settings.formula is None:
        specification = _default_formula(rows, specification, settings)
    if not settings.instruments:
        return specification

    rows = specification.rows(rows)
    endogenous = settings.endogenous or _default_endogenous(rows, specification.formula, settings)
    rows = _enough(_complete(rows, list(map(quote, endogenous))))
    stages = fit_first_stages(
        rows, specification.formula, endogenous, settings.instruments, "_site"
    )
    return replace(specification, stages=stages, correction=settings.correction)


def _complete(rows: pd.DataFrame, terms: list[str]) -> pd.DataFrame:
    if not terms:
        return rows

    formula = " + ".join(terms)
    empty = [name for name in formula_variables(formula) if rows[name].isna().all()]
    if empty and len(rows) and "fill(" in formula:
        return rows.iloc[:0]  # no median to fill with
    return rows[complete_rows(rows, formula)]


def _enough(rows: pd.DataFrame) -> pd.DataFrame:
    events, sites = int(rows["_event"].sum()), rows["_site"].nunique()
    if events < MIN_EVENTS or sites < MIN_SITES:
        raise TooLittleDataError(
            f"Too few events: of the {len(rows)} cycles with a time and every term, at {sites} "
            f"sites, {events} cracked. {MIN_EVENTS} events and {MIN_SITES} sites are needed."
        )
    return rows


def _default_formula(
    rows: pd.DataFrame, specification: Specification, settings: CoxSettings
) -> Specification:
    overlays = rows[rows["_overlay"]]
    overlays_only = bool(overlays["_event"].sum() >= MIN_OVERLAY_EVENTS)
    if overlays_only:
        # Thickness is the effect that is wanted, so it is not filled in where most have it.
        measured = overlays[overlays["overlay_mm"].notna()]
        rows = measured if 2 * measured["_event"].sum() >= overlays["_event"].sum() else overlays

    templates = [
        *(_OVERLAY_TERMS if overlays_only else _ANY_SURFACE_TERMS),
        *(_AGE_TERMS if specification.scale == "age" else ()),
        *_COMMON_TERMS,
    ]
    spelt = {name: f"fill({name})" if rows[name].hasnans else name for name in _DEFAULT_COLUMNS}
    instruments = {name for term in settings.instruments for name in formula_variables(term)}

    candidates, left_out = [], {}
    for term in (template.format(**spelt) for template in templates):
        used = formula_variables(term)
        if instruments.intersection(used):
            left_out[term] = "it is an instrument"
        elif "material" in used and rows["material"].nunique() > MAX_MATERIALS:
            left_out[term] = f"there are more than {MAX_MATERIALS} materials"
        else:
            candidates.append(term)
    candidates.sort(
        key=lambda term: not {*formula_variables(term)} & {*(settings.endogenous or ())}
    )

    selection = usable_terms(rows, candidates, max_columns=rows["_event"].sum() // EVENTS_PER_TERM)
    terms, left_out = list(selection.terms), left_out | selection.left_out
    while terms and (separating := _separating(rows, terms)):
        left_out |= dict.fromkeys(separating, "it separates the cracked from the sound")
        terms = [term for term in terms if term not in separating]

    if not terms:
        reasons = "; ".join(f"`{term}`, as {why}" for term, why in left_out.items())
        raise TooLittleDataError(
            f"None of the Washington study's terms can be estimated: {reasons}. Name other columns "
            "in `formula`."
        )
    return replace(
        specification, formula=" + ".join(terms), overlays_only=overlays_only, left_out=left_out
    )


def _separating(rows: pd.DataFrame, terms: list[str]) -> list[str]:
    formula = " + ".join(terms)
    try:
        fit_cox(rows, formula, "_duration", "_event")
    except SeparationError as error:
        groups = build_design(rows, formula, intercept=False).groups
        return [term for term in terms if set(groups[term]) & set(error.terms)]
    return []


def _default_endogenous(rows: pd.DataFrame, formula: str, settings: CoxSettings) -> list[str]:
    used = formula_variables(formula)
    if "overlay_mm" not in used:
        raise FitError("There are instruments, but no `overlay_mm` to correct. Set `endogenous`.")

    # Thickness needs one instrument, and so does each material but the first.
    enough = "material" in used and len(settings.instruments) >= rows["material"].nunique()
    return ["overlay_mm", "material"] if enough else ["overlay_mm"]
