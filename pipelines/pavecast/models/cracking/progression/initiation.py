"""The join to `crack_initiation`: when a surface that shows no cracks yet will start to."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch
from pavecast.models.cracking.progression.predictor import Initiation
from pavecast.models.lifetime.forecast import event_chances
from pavecast_contracts.model_file import Fit, ModelFile

# For some cycles' last surveys, the cumulative ESALs after each of some years.
Traffic = Callable[[pd.DataFrame, np.ndarray], np.ndarray]


def forecasting_part(file: ModelFile | None, variant: str | None = None) -> Fit | None:
    """All that forecasting needs of a fit of `crack_initiation`; None where it cannot forecast.

    A scored variant's own model serves, since the default's status rests on held-out sites.
    """
    if file is None:
        return None
    fit = file.variants.get(variant) if variant else file.fit
    if fit is None or fit.predictor is None:
        return None
    status = "validated" if variant else fit.status
    return Fit(status=status, reason="", predictor=fit.predictor, baseline=fit.baseline)


def steady_traffic(last: pd.DataFrame, years: np.ndarray) -> np.ndarray:
    """As in the year of the last survey, so that a scored forecast sees no later traffic."""
    return last[["cumulative_esal"]].to_numpy(float) + last[["annual_esal"]].to_numpy(float) * years


def initiation_of(fit: Fit | None, cycles: pd.DataFrame, traffic: Traffic) -> Initiation | None:
    if fit is None:
        return None

    def chances(last: pd.DataFrame, years: np.ndarray) -> np.ndarray:
        chosen = cycles.iloc[last["cycle"].to_numpy()].reset_index(drop=True)
        sound = chosen[["cycle_id", "section_id"]].assign(
            row=chosen.index,
            event="cracking",
            censoring="right",
            lower_age_yr=last["age_yr"].to_numpy(float),
            lower_esal=last["cumulative_esal"].to_numpy(float),
            upper_age_yr=np.nan,
            upper_esal=np.nan,
            ended_by_work=False,
        )
        batch = Batch(
            cycles=chosen,
            observations=last.assign(row=chosen.index),
            lifetimes=sound,
            time_yr=last[["time_yr"]].to_numpy(float) + years,
            age_yr=last[["age_yr"]].to_numpy(float) + years,
            cumulative_esal=traffic(last, years),
        )
        return event_chances(fit, batch).mean

    return chances
