"""Read the cycles that are watched for an event, and keep those that a fit can use."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pavecast.base.memo import remembered
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.models.formulas import unknown_column
from pavecast.models.lifetime.settings import EventSettings, Scale
from pavecast.models.lifetime.subject import SURFACES, Subject
from pavecast_models.bounds import Bounds
from pavecast_models.errors import TooLittleDataError
from pavecast_models.formula import complete_rows, formula_variables, quote

MIN_EVENTS = 10
MIN_SITES = 5
MIN_ENTERED_EVENTS = 30

_ALWAYS_READ = ("site_id", "region", "route", "start_year", "start_reason", "material", "subgrade")


def read_cycles(db: Warehouse, subject: Subject, terms: Iterable[str]) -> pd.DataFrame:
    """With those of the terms' columns that exist."""
    known, wanted = db.columns("cycle_features"), formula_variables(" + ".join(["1", *terms]))
    names = [name for name in dict.fromkeys([*_ALWAYS_READ, *wanted]) if name in known]
    columns = "".join(f"features.{identifier(name)}, " for name in names)
    return _cycles(db, columns, subject.lives)


@remembered("cycle_features", "lifetimes", "observations", "cycles", "jobs", most=2)
def _cycles(db: Warehouse, columns: str, lives: str) -> pd.DataFrame:
    return db.run_script(__package__, "cycles.sql", columns=columns, lives=lives).df()


def named_terms(settings: EventSettings) -> list[str]:
    """What the settings require of every cycle."""
    formula = [settings.formula] if settings.formula else []
    return [*formula, *settings.instruments, *map(quote, settings.designed)]


def unwatched(db: Warehouse, subject: Subject, settings: EventSettings) -> str | None:
    """Why there are no cycles to read for these settings, if there are none."""
    if db.value(f"SELECT EXISTS ({subject.lives})"):
        return unknown_column(db, [*named_terms(settings), *(settings.endogenous or ())])

    names = list(subject.event.thresholds)
    if not db.value(f"SELECT count(coalesce({', '.join(map(identifier, names))})) FROM surveys"):
        return f"The surveys have no {' or '.join(names)}."
    return (
        f"No cycle of {SURFACES[subject.event.surfaces]} has both a known start and a survey of "
        f"{' or '.join(names)}. Add work records or construction dates."
    )


def with_bounds(cycles: pd.DataFrame, scale: Scale, truncated: bool = False) -> pd.DataFrame:
    """Add `_lower`, `_upper` and `_entry`, and leave out the cycles whose bounds say nothing.

    A cycle older than the records is in them only because it was not replaced before they began.
    If `truncated`, it counts from its first sound survey, and not at all if it had none.
    """
    lower, upper, entry = (
        cycles[f"_{bound}_{scale}"].to_numpy(float) for bound in ("lower", "upper", "entry")
    )
    ended = cycles["_event"].to_numpy(bool)
    upper = np.where(ended, upper, np.inf)
    entry = entry if truncated else np.zeros(len(cycles))

    rows = cycles.assign(_lower=lower, _upper=upper, _entry=entry)
    informative = (upper > lower) & ~np.isnan(entry) & (ended | (lower > entry))
    return rows if informative.all() else rows[informative]


def with_durations(rows: pd.DataFrame, midpoint: bool = True) -> pd.DataFrame:
    """Add `_duration`, for the methods that need one time in place of the two bounds."""
    ended_at = (rows["_lower"] + rows["_upper"]) / 2 if midpoint else rows["_upper"]

    # Single precision lets equal times tie, though they were reached by different sums.
    times = {"_duration": ended_at.where(rows["_event"], rows["_lower"]), "_entry": rows["_entry"]}
    rows = rows.assign(**{name: time.astype("f4").astype(float) for name, time in times.items()})
    return rows[rows["_duration"] > rows["_entry"]]


def bounds_of(rows: pd.DataFrame) -> Bounds:
    return Bounds.of(rows["_lower"], rows["_upper"], rows["_entry"])


def complete(rows: pd.DataFrame, terms: Iterable[str]) -> pd.DataFrame:
    """The rows that give every term a value."""
    formula = " + ".join(terms) or "1"
    if any(rows[name].isna().all() for name in formula_variables(formula)):
        return rows.iloc[:0]
    kept = complete_rows(rows, formula)
    return rows if kept.all() else rows[kept]


def has_enough(rows: pd.DataFrame) -> bool:
    return int(rows["_event"].sum()) >= MIN_EVENTS and rows["_site"].nunique() >= MIN_SITES


def bears_late_entry(rows: pd.DataFrame, entered: pd.DataFrame) -> bool:
    """Whether enough is left of `rows`. A fit to a handful errs more than survivorship would."""
    events = entered["_event"].sum()
    return len(entered) > 0 and bool(events >= min(MIN_ENTERED_EVENTS, rows["_event"].sum() / 2))


def enough(rows: pd.DataFrame) -> pd.DataFrame:
    if not has_enough(rows):
        raise TooLittleDataError(
            f"Too few events: of the {len(rows)} cycles with a time and every term, at "
            f"{rows['_site'].nunique()} sites, {rows['_event'].sum()} have had the event. "
            f"{MIN_EVENTS} events and {MIN_SITES} sites are needed."
        )
    return rows


def usable_rows(cycles: pd.DataFrame, settings: EventSettings, scale: Scale) -> pd.DataFrame:
    """The cycles with a time and all that the settings name. Refuses too few."""
    if cycles[f"_lower_{scale}"].isna().all():
        raise TooLittleDataError("No cycle has traffic, which the ESAL scale needs.")
    for name in formula_variables(" + ".join(["1", *named_terms(settings)])):
        if cycles[name].isna().all():
            raise TooLittleDataError(
                f"`{name}` is blank in every cycle. Take it out of the settings."
            )

    rows = with_bounds(cycles, scale, bool(settings.left_truncated))
    return enough(complete(rows, named_terms(settings)))


def sample_sites(cycles: pd.DataFrame, limit: int, least_sites: int = 40) -> pd.DataFrame:
    """Whole sites, in the order of their seeded draws, until there are `limit` cycles."""
    if len(cycles) <= limit:
        return cycles

    draws = np.sort(cycles["_draw"].to_numpy())
    last = max(draws[limit - 1], np.unique(draws)[:least_sites][-1])
    return cycles[cycles["_draw"] <= last]


def counts_of(
    rows: pd.DataFrame, cycles: pd.DataFrame, scale: Scale, truncated: bool
) -> dict[str, int]:
    """The fitted `rows` and those left out add up to the `cycles` that were watched."""
    timed, entered = (len(with_bounds(cycles, scale, each)) for each in (False, truncated))
    kinds = Bounds.of(rows["_lower"], rows["_upper"]).kinds()
    return {
        "cycles_watched": len(cycles),
        "left_out_no_time": len(cycles) - timed,
        "left_out_predating_records": timed - entered,
        "left_out_incomplete": entered - len(rows),
        "cycles": len(rows),
        "sites": rows["_site"].nunique(),
        "events": int(rows["_event"].sum()),
        **{f"{kind}_censored": int(kinds[kind].sum()) for kind in ("left", "interval", "right")},
        "overlaid_before_cracking": int(rows["_ended_by_work"].sum()),
        "predating_records": int(rows["_predates_records"].sum()),
    }
