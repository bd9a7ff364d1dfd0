"""Read the cycles that a Cox model is fitted to, and give each the one time that it needs."""

import difflib
from collections.abc import Iterable

import numpy as np
import pandas as pd

from pavecast.base.warehouse import Warehouse, identifier
from pavecast.models.cracking.cox.settings import EventTime, Scale
from pavecast_models.errors import FitError


def read_cycles(db: Warehouse, wanted: Iterable[str], sample_every: int) -> pd.DataFrame:
    """The cycles watched for cracking, with the wanted columns of `cycle_features`."""
    known, wanted = db.columns("cycle_features"), list(dict.fromkeys(wanted))
    for name in wanted:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            advice = f"Did you mean `{close[0]}`?" if close else "Map it, or leave it out."
            raise FitError(f"The settings name `{name}`, which `cycle_features` lacks. {advice}")

    columns = "".join(f"features.{identifier(name)}, " for name in wanted)
    cycles = db.run_script(
        __package__, "cycles.sql", columns=columns, sample_every=str(sample_every)
    ).df()
    return cycles.assign(_site=pd.factorize(cycles["_site"])[0])


def with_times(
    cycles: pd.DataFrame, scale: Scale, event_time: EventTime, truncated: bool
) -> pd.DataFrame:
    """Add the bounds, `_duration` and `_event`; leave out cycles that were never at risk."""
    lower, upper = cycles[f"_lower_{scale}"], cycles[f"_upper_{scale}"]
    cracked = cycles["_upper_age"].notna()
    cracked_at = (lower + upper) / 2 if event_time == "midpoint" else upper

    # Rounding lets equal times tie, though they were reached by different sums.
    duration = cracked_at.where(cracked, lower).round(9 if scale == "age" else 3)
    entry = cycles[f"_entry_{scale}"].round(9 if scale == "age" else 3) if truncated else 0.0
    timed = cycles.assign(
        _lower=lower, _upper=upper.fillna(np.inf), _duration=duration, _event=cracked, _entry=entry
    )
    return timed[duration > entry]


def site_sample(cycles: pd.DataFrame, limit: int) -> pd.DataFrame:
    """Whole sites in their seeded order, up to about this many cycles."""
    if len(cycles) <= limit:
        return cycles
    return cycles[cycles["_draw"] <= np.partition(cycles["_draw"].to_numpy(), limit)[limit]]


def later_surveys(
    db: Warehouse, earlier: Warehouse, cutoff_year: int, last_draw: float
) -> pd.DataFrame:
    """What later surveys found of the cycles that `earlier` last saw sound."""
    sound = earlier.run_script(__package__, "last_sound_surveys.sql", last_draw=repr(last_draw))
    db.put("_last_sound", sound.df())
    surveys = db.run_script(__package__, "later_surveys.sql", cutoff_year=str(cutoff_year)).df()
    db.execute("DROP TABLE _last_sound")
    return surveys[surveys["_horizon_yr"] > 0]
