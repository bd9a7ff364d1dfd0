"""Recorded and inferred work, with the history before it and the surveys after it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pavecast.base.memo import remembered
from pavecast.base.projection import Batch
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.history.batches import Histories
from pavecast.history.calendar import DAYS_A_YEAR

YEARS_BEFORE, YEARS_AFTER = 5, 12  # the furthest from a work that its surveys may be

# The columns of a batch's cycles that describe the work that is to be done on each.
NEXT_TYPE, NEXT_YR, NEXT_MM = "next_work_type", "next_work_yr", "next_work_mm"


@remembered("observations", "cycles", most=3)
def work_done(db: Warehouse, measure: str) -> pd.DataFrame:
    """A row for each survey after a work. `cycle_id`, `last` and `last_yr` are from before it."""
    spans = {"years_before": str(YEARS_BEFORE), "years_after": str(YEARS_AFTER)}
    return db.run_script(__package__, "work_done.sql", measure=identifier(measure), **spans).df()


def before_work(histories: Histories, done: pd.DataFrame, years: int) -> tuple[Batch, pd.DataFrame]:
    """A row for each work on these cycles, as it stood then, with dates from the work's own.

    The works' surveys come back with `row`, their place in that batch.
    """
    cycle = pd.Index(histories.cycles["cycle_id"]).get_indexer(pd.Index(done["cycle_id"]))
    done, cycle = done[cycle >= 0], cycle[cycle >= 0]
    _, firsts, row = np.unique(done["work"], return_index=True, return_inverse=True)
    works = done.iloc[firsts]

    coming = {NEXT_TYPE: "work_type", NEXT_YR: "work_yr", NEXT_MM: "thickness_mm"}
    cycles = histories.cycles.take(cycle[firsts]).reset_index(drop=True)
    cycles = cycles.assign(**{name: works[column].to_numpy() for name, column in coming.items()})

    # A cycle may be treated several times, and then its records serve each of those works.
    places = pd.DataFrame({"_cycle": cycle[firsts], "row": np.arange(len(firsts))})
    records = {
        name: places.merge(getattr(histories, name).rename(columns={"row": "_cycle"}), on="_cycle")
        for name in ("observations", "lifetimes", "traffic")
    }
    known = replace(histories, cycles=cycles, **records).until(works["last_yr"].to_numpy())
    days = DAYS_A_YEAR * (works["work_yr"].to_numpy()[:, None] + np.arange(years + 1))
    return known.on(days), done.assign(row=row).reset_index(drop=True)
