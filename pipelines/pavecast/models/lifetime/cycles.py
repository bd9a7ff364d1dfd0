"""Read the cycles that a lifetime model is fitted to, and the surveys that came later."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pavecast.base.warehouse import Warehouse, identifier, literal
from pavecast.models.lifetime.settings import Scale
from pavecast.models.lifetime.subject import CLOCKS, Subject
from pavecast_models.bounds import Bounds

_ALWAYS_READ = ("site_id", "region", "route", "start_year", "annual_esal", "mean_esal_8yr")


def read_cycles(db: Warehouse, subject: Subject, wanted: Iterable[str]) -> pd.DataFrame:
    """The cycles watched for the event, with those of the wanted columns that exist."""
    known = db.columns("cycle_features")
    names = [name for name in dict.fromkeys([*_ALWAYS_READ, *wanted]) if name in known]
    columns = "".join(f"features.{identifier(name)}, " for name in names)
    return db.run_script(
        __package__, "cycles.sql", columns=columns, event=literal(subject.event)
    ).df()


def with_bounds(cycles: pd.DataFrame, scale: Scale, truncated: bool = False) -> pd.DataFrame:
    """Add `_lower`, `_upper` and `_entry`, and leave out the cycles whose bounds say nothing."""
    lower, upper, entry = (
        cycles[f"_{bound}_{scale}"].to_numpy(float) for bound in ("lower", "upper", "entry")
    )
    cracked = cycles["_cracked"].to_numpy(bool)
    upper = np.where(cracked, upper, np.inf)
    entry = entry if truncated else np.zeros(len(cycles))

    rows = cycles.assign(_lower=lower, _upper=upper, _entry=entry)
    informative = (upper > lower) & ~np.isnan(entry) & (cracked | (lower > entry))
    return rows if informative.all() else rows[informative]


def bounds_of(rows: pd.DataFrame) -> Bounds:
    return Bounds.of(rows["_lower"], rows["_upper"], rows["_entry"])


def sample_sites(cycles: pd.DataFrame, limit: int, least_sites: int = 40) -> pd.DataFrame:
    """Whole sites, in the order of their seeded draws, until there are `limit` cycles."""
    if len(cycles) <= limit:
        return cycles

    draws = np.sort(cycles["_draw"].to_numpy())
    last = max(draws[limit - 1], np.unique(draws)[:least_sites][-1])
    return cycles[cycles["_draw"] <= last]


def later_surveys(
    db: Warehouse,
    earlier: Warehouse,
    cutoff_year: int,
    subject: Subject,
    scale: Scale,
    rows: pd.DataFrame,
) -> pd.DataFrame:
    """`rows` are cycles of `earlier`. Each that was sound comes back once for each later survey."""
    event = literal(subject.event)
    earlier.put("_scored", pd.DataFrame({"cycle_id": rows["_cycle"].astype("string")}))
    sound = earlier.run_script(__package__, "last_sound_surveys.sql", event=event)
    db.put("_last_sound", sound.df().astype({"cycle_id": "string", "section_id": "string"}))
    surveys = db.run_script(
        __package__,
        "later_surveys.sql",
        event=event,
        clock=CLOCKS[scale].column,
        cutoff_year=str(cutoff_year),
        surveyed=", ".join(subject.surveyed),
    ).df()
    earlier.execute("DROP TABLE _scored")
    db.execute("DROP TABLE _last_sound")
    return rows.merge(surveys, on="_cycle")
