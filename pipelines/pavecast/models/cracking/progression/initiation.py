"""The join to `crack_initiation`: when a surface that shows no cracks yet will start to."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, gathered
from pavecast.models.baselines import project
from pavecast.models.cracking.progression.predictor import Initiation
from pavecast.models.registry import get_model
from pavecast_contracts.model_file import Fit, Predictor

INITIATION, CHANCE = "crack_initiation", "crack_probability"

# For some cycles' last surveys, the cumulative ESALs after each of some years.
Traffic = Callable[[pd.DataFrame, np.ndarray], np.ndarray]


def onset_of(predictor: Predictor) -> Fit | None:
    stored = predictor.state["initiation"]
    return Fit.model_validate(stored) if stored else None


def onset_chances(fit: Fit, batch: Batch, part: str = "mean") -> np.ndarray:
    """NaN for a cycle that it cannot forecast."""
    return gathered(project(get_model(INITIATION), fit, batch), CHANCE, part, batch)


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
            observations=last.assign(
                row=chosen.index, after_treatment=False, cracked_slabs_pct=np.nan
            ),
            lifetimes=sound,
            time_yr=last[["time_yr"]].to_numpy(float) + years,
            age_yr=last[["age_yr"]].to_numpy(float) + years,
            cumulative_esal=traffic(last, years),
        )
        return onset_chances(fit, batch)

    return chances
