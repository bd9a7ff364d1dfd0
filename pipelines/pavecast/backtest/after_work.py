"""The third kind of question: given a road's history and the work then done, its next surveys."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pavecast.backtest.questions import LATER_YEARS, Questions, held_out
from pavecast.backtest.trials import Trial
from pavecast.base.contract import AfterWork
from pavecast.base.warehouse import Warehouse
from pavecast.history.batches import sampled_histories
from pavecast.history.calendar import DAYS_A_YEAR, EPOCH, campaigns
from pavecast.history.work_done import before_work, work_done


def questions_after_work(trial: Trial, whole: Warehouse, target: AfterWork) -> Questions:
    """Of the work at unseen sites, or of all that was done after a cut-off."""
    done = work_done(whole, target.measure)
    done = done.assign(column=done["time_yr"] - done["work_yr"])
    if trial.cutoff_year is None:
        histories = held_out(whole, trial.last_draw)
        done = done.assign(horizon_yr=np.maximum(np.ceil(done["column"]), 1).astype(int))
    else:
        histories = sampled_histories(whole, trial.last_draw)
        calendar = campaigns(whole)
        last_days = [calendar.last_day(trial.cutoff_year + each) for each in range(LATER_YEARS + 1)]
        ends_yr = [((day - EPOCH).days + 0.5) / DAYS_A_YEAR for day in last_days]
        done = done[done["work_yr"] > ends_yr[0]]
        done = done.assign(horizon_yr=np.searchsorted(ends_yr, done["time_yr"]))

    batch, later = before_work(histories, done[done["horizon_yr"] <= LATER_YEARS], LATER_YEARS)
    row = later["row"].to_numpy()
    asked: pd.DataFrame = later[["row", "column", "horizon_yr", "found", "last"]].assign(
        left_in_place=True,
        age_yr=batch.age_yr[row, 0],
        site=batch.cycles["site_id"].to_numpy()[row],
    )
    return Questions(batch, asked)
