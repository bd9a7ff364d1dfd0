"""Settle what the settings leave open, from the given cycles alone."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from pavecast.models.lifetime.cycles import sample_sites, with_bounds
from pavecast.models.lifetime.neighbours import usable_levels
from pavecast.models.lifetime.settings import LifetimeSettings
from pavecast.models.lifetime.specification import Specification, complete, require_enough
from pavecast.models.lifetime.subject import Subject
from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.formula import formula_variables, quote
from pavecast_models.formula.rank import usable_terms
from pavecast_models.formula.syntax import factor_variables, parse_terms
from pavecast_models.lifetime.distributions import DISTRIBUTIONS

CHOICE_CYCLES = 2000
FIRST_SHRINKAGE = 100.0
HEAVIER_SHRINKAGES = (400.0, 1600.0, 6400.0)
LIGHTER_SHRINKAGES = (25.0, 6.0, 1.5)
SMOOTH_DF = 3
MAX_LEVELS = 6  # of a default category
EVENTS_PER_TERM = 5
EVENTS_PER_UNSHRUNK_TERM = 10
MIN_SMOOTH_EVENTS = 100

# A bend must add this much to the cross-validated log-likelihood; less is as likely to be luck.
SMOOTH_GAIN = 2.0


@dataclass(frozen=True)
class Choice:
    specification: Specification
    linear_terms: tuple[str, ...] = ()  # before any was bent
    left_out: dict[str, str] = field(default_factory=dict)
    trials: list[dict[str, Any]] = field(default_factory=list)
    cycles: int = 0  # on which the candidates were compared


def choose(cycles: pd.DataFrame, subject: Subject, settings: LifetimeSettings) -> Choice:
    """One thing at a time: the distribution, then the shrinkage, then each term that may bend."""
    if settings.endogenous and not settings.instruments:
        raise FitError("`endogenous` has no effect without `instruments`. Give some, or remove it.")

    scale = settings.scale or "age"
    adaptive = settings.formula is None and not settings.instruments
    shrinkage = FIRST_SHRINKAGE if adaptive else 0.0
    if settings.shrinkage is not None:
        shrinkage = settings.shrinkage

    instruments = [quote(name) if name in cycles else name for name in settings.instruments]
    designed = (settings.endogenous or ["overlay_mm"]) if instruments else []
    needed = [settings.formula or "1", *instruments, *map(quote, designed)]
    for name in formula_variables(" + ".join(needed)):
        if len(cycles) and cycles[name].isna().all():
            raise TooLittleDataError(
                f"`{name}` is blank in every cycle. Take it out of the settings."
            )
    rows = complete(with_bounds(cycles, scale), needed)
    require_enough(rows)
    rows = sample_sites(rows, CHOICE_CYCLES * _rarity(rows))

    terms, left_out = [settings.formula or "1"], dict[str, str]()
    if settings.formula is None:
        terms, left_out = _default_terms(rows, subject, designed, instruments, bool(shrinkage))
    linear_terms, formula = tuple(terms), " + ".join(terms) or "1"

    start = Specification(
        formula,
        scale,
        settings.distribution or "weibull",
        shrinkage,
        usable_levels(rows) if settings.frailty else (),
        endogenous=tuple(designed),
        instruments=tuple(instruments),
    )
    search = _Search(rows, start)
    if settings.distribution is None:
        for name in DISTRIBUTIONS:
            search.consider(replace(search.best, distribution=name))
    if adaptive and settings.shrinkage is None and terms:
        for direction in (HEAVIER_SHRINKAGES, LIGHTER_SHRINKAGES):
            for shrinkage in direction:
                if not search.consider(replace(search.best, shrinkage=shrinkage)):
                    break
            if search.best.shrinkage != FIRST_SHRINKAGE:
                break
    if adaptive and rows["_cracked"].sum() >= MIN_SMOOTH_EVENTS:
        for term in (term for term in subject.smooth if term in terms):
            bent = [f"ns({each}, {SMOOTH_DF})" if each == term else each for each in terms]
            if search.consider(replace(search.best, formula=" + ".join(bent)), SMOOTH_GAIN):
                terms = bent

        # Mixes and ways of rating change over the years. Beyond the data, the last level holds.
        first, last = rows["start_year"].quantile([0.05, 0.95], interpolation="nearest")
        trend = f"ns(clip(start_year, {first:g}, {last:g}), {SMOOTH_DF})"
        search.consider(replace(search.best, formula=" + ".join([*terms, trend])), SMOOTH_GAIN)

    chosen = search.best
    if instruments:
        endogenous = settings.endogenous or _default_endogenous(rows, formula, len(instruments))
        chosen = replace(chosen, endogenous=tuple(endogenous), correction="control_function")
    return Choice(chosen, linear_terms, left_out, search.trials(), len(rows))


def _rarity(rows: pd.DataFrame) -> int:
    """Where under a quarter of the cycles cracked, a sample needs more of them."""
    return max(1, int(0.25 / rows["_cracked"].mean()))


def _default_terms(
    rows: pd.DataFrame, subject: Subject, designed: list[str], instruments: list[str], shrunk: bool
) -> tuple[list[str], dict[str, str]]:
    excluded = set(formula_variables(" + ".join(instruments) or "1"))
    candidates, left_out = [], {}
    for term in subject.terms:
        names = formula_variables(term)
        if any(name not in rows or rows[name].isna().all() for name in names):
            continue
        if excluded.intersection(names):
            left_out[term] = "it is an instrument"
        elif term.startswith("C(") and rows[names[0]].nunique() > MAX_LEVELS:
            left_out[term] = f"it has more than {MAX_LEVELS} levels"
        else:
            # An instrumented column is never filled in: its first stage needs the real choice.
            for name in names:
                if instruments and (name in designed or not rows[name].hasnans):
                    term = term.replace(f"fill({name})", name)
            candidates.append(term)

    candidates.sort(key=lambda term: not set(formula_variables(term)) & set(designed))
    per_term = EVENTS_PER_TERM if shrunk else EVENTS_PER_UNSHRUNK_TERM
    most = int(rows["_cracked"].sum()) // per_term
    selection = usable_terms(rows, candidates, min_known=0.1, min_rows=10, max_columns=most)
    return list(selection.terms), left_out | selection.left_out


def _default_endogenous(rows: pd.DataFrame, formula: str, instruments: int) -> list[str]:
    used = formula_variables(formula)
    if "overlay_mm" not in used:
        raise FitError("There are instruments, but no `overlay_mm` to correct. Set `endogenous`.")

    # Thickness needs one instrument, and so does each material but the first.
    enough = "material" in used and instruments >= rows["material"].nunique()
    return ["overlay_mm", "material"] if enough else ["overlay_mm"]


class _Search:
    """Keeps the best specification so far, and scores none twice."""

    def __init__(self, rows: pd.DataFrame, start: Specification) -> None:
        self.rows = rows
        self.scores: dict[Specification, float | None] = {}
        self.best = start

        # Where the frailty cannot be told from the scatter, the cycles are taken as independent.
        if start.levels and self._score(start) is None:
            self.best = replace(start, levels=())

    def consider(self, candidate: Specification, gain: float = 0.0) -> bool:
        score, best = self._score(candidate), self._score(self.best)
        better = score is not None and (best is None or (score - best) * len(self.rows) > gain)
        if better:
            self.best = candidate
        return better

    def _score(self, candidate: Specification) -> float | None:
        if candidate not in self.scores:
            try:
                self.scores[candidate] = candidate.cross_validated(self.rows)
            except FitError:
                self.scores[candidate] = None
        return self.scores[candidate]

    def trials(self) -> list[dict[str, Any]]:
        return [
            {
                "distribution": DISTRIBUTIONS[each.distribution].label,
                "shrinkage": each.shrinkage,
                "smooth": ", ".join(_bent_columns(each.formula)),
                "frailty": bool(each.levels),
                "log_likelihood": score,
                "chosen": each == self.best,
            }
            for each, score in self.scores.items()
        ]


def _bent_columns(formula: str) -> tuple[str, ...]:
    bent = [factor for (factor, *_) in parse_terms(formula).products if factor.startswith("ns(")]
    return factor_variables(bent)
