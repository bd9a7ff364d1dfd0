"""Surveys of alligator cracking, and the stage that a cycle had reached at each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pavecast.models.pavement_types import is_concrete
from pavecast.models.surveys import Surveys
from pavecast_models.progression import Extents

MEASURE = "alligator_pct"
VISIBLE_SHARE = 0.1  # of a threshold, from which a surface shows cracks

# With no cracks to speak of; with some, but alligator cracking short of its threshold; past it.
CLEAN, SHOWING, PAST = STAGES = ("clean", "showing", "past")


@dataclass(frozen=True)
class Thresholds:
    alligator_pct: float
    longitudinal_pct: float


def before_treatment(surveys: Surveys) -> Surveys:
    """Those of asphalt surfaces, up to any surface treatment."""
    asphalt = ~is_concrete(surveys.cycles)[surveys.rows["cycle"].to_numpy()]
    return surveys.where(asphalt & ~surveys.rows["after_treatment"].to_numpy())


def with_stages(rows: pd.DataFrame, thresholds: Thresholds) -> pd.DataFrame:
    """Add what had been seen by each survey. A later dip does not undo a threshold."""
    cycle, alligator = rows["cycle"], rows[MEASURE] / thresholds.alligator_pct
    longitudinal = (rows["longitudinal_pct"].fillna(0) / thresholds.longitudinal_pct).clip(upper=1)
    longitudinal = longitudinal.mask(longitudinal.groupby(cycle).cummax() == 1, 1.0)

    past = alligator.groupby(cycle).cummax() >= 1
    showing = np.maximum(alligator, longitudinal) >= VISIBLE_SHARE
    stage = pd.Categorical.from_codes(np.where(past, 2, showing), STAGES)
    return rows.assign(alligator_share=alligator, longitudinal_share=longitudinal, stage=stage)


def visible_history(rows: pd.DataFrame, thresholds: Thresholds) -> pd.DataFrame:
    """Each cycle's surveys since its cracks last went out of sight, marked `afresh` if they did.

    A recorded treatment hides them. Where they vanish with no record they mostly stay away too, as
    something was done to the road. Such a surface has no age that says when it will crack.
    """
    cycle, share = rows["cycle"], rows[MEASURE] / thresholds.alligator_pct
    vanished = (share < VISIBLE_SHARE) & (share.shift() >= 1) & (cycle.diff() == 0)
    spell = vanished.groupby(cycle).cumsum() + rows["treatments"]

    kept = rows.assign(afresh=spell > 0)[spell == spell.groupby(cycle).transform("max")]
    clocks = {name: kept[name].mask(kept["afresh"]) for name in ("age_yr", "cumulative_esal")}
    return kept.assign(**clocks)


def past_extents(rows: pd.DataFrame) -> tuple[Extents, np.ndarray]:
    """The surveys from the first past the threshold onwards, and the cycle of each series."""
    past = rows[rows["stage"] == PAST]
    cycles, series = np.unique(past["cycle"], return_inverse=True)
    return Extents(series, past["time_yr"].to_numpy(float), past[MEASURE].to_numpy(float)), cycles


def waits(rows: pd.DataFrame) -> pd.DataFrame:
    """From each survey short of the threshold, bounds on the years until it was passed."""
    past, time = rows["stage"] == PAST, rows["time_yr"]
    lower = time.where(~past).groupby(rows["cycle"]).transform("max") - time
    upper = time.where(past).groupby(rows["cycle"]).transform("min") - time
    watched = ~past & ((upper > lower) | (upper.isna() & (lower > 0)))
    return rows.assign(lower_yr=lower, upper_yr=upper)[watched]
