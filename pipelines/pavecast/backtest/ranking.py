"""How well an event's model ranks lives at unseen sites, beside what survey dates alone can do."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pavecast.backtest.questions import columns_of, rated
from pavecast.base.contract import Event
from pavecast.base.projection import Batch, Projection, gathered
from pavecast.history.batches import Histories
from pavecast.history.calendar import DAYS_A_YEAR
from pavecast.history.features.lifetimes import reached
from pavecast_contracts.model_file import Metric
from pavecast_models.errors import FitError
from pavecast_models.survival_metrics import concordance


def concordance_metric(
    histories: Histories, event: Event, forecast: Callable[[Batch], list[Projection]]
) -> list[Metric]:
    """Each cycle is ranked by its chance of the event by one common age, as forecast when new.

    Only lives whose order is certain can be compared, and that depends on when they were surveyed.
    So the baseline is not a half: it is the score of the age at the first survey.
    """
    surveys = rated(histories.observations, columns_of(event)).dropna(subset="age_yr")
    surveys = surveys[~surveys["after_treatment"]]
    if surveys.empty:
        return []

    age_yr, row = surveys["age_yr"].clip(lower=1e-3), surveys["row"]
    upper = age_yr.where(reached(surveys, event)).groupby(row).min()
    lower = age_yr.where(~(age_yr >= upper[row].to_numpy()), 0).groupby(row).max()
    first = age_yr.groupby(row).min()

    new = histories.take(upper.index.to_numpy())
    common_age = max(round(upper.fillna(lower).median()), 1)
    batch = new.onward_from(new.start_days / DAYS_A_YEAR - 1e-6, common_age)
    chance = gathered(forecast(batch), event.measure, "mean", batch)[:, -1]

    known = ~np.isnan(chance)
    lives, sites = (lower[known], upper[known]), new.cycles["site_id"][known]
    try:
        ours = concordance(*lives, -chance[known].round(12), sites)
        schedule = concordance(*lives, first[known], sites)
    except FitError:
        return []

    metric = Metric(
        metric="concordance",
        value=ours.value,
        baseline=schedule.value,
        better="higher",
        std_error=ours.std_error,
        gain_std_error=float(np.hypot(ours.std_error or 0, schedule.std_error or 0)) or None,
        rows=int(known.sum()),
    )
    return [metric]
