"""Extents for a network's sections, and for what-if rows, from the model file alone."""

from typing import Literal

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, Projection
from pavecast.history.calendar import DAYS_A_YEAR, EPOCH
from pavecast.models.cracking.progression.drift import Drift
from pavecast.models.cracking.progression.histories import (
    CLEAN,
    MEASURE,
    PAST,
    SHOWING,
    visible_history,
    with_stages,
)
from pavecast.models.cracking.progression.initiation import Traffic, initiation_of
from pavecast.models.cracking.progression.predictor import Progression
from pavecast.models.lifetime.forecast import Chances, chances, event_chances
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast_contracts.model_file import Fit, ModelFile
from pavecast_models.errors import FitError
from pavecast_models.inputs import Input, read_inputs
from pavecast_models.progression.outlook import Outlook, along_years

CHANCE = "crack_probability"
INPUTS = (
    Input(MEASURE, "%", "alligator cracking at the last survey", limits=(0, 100)),
    Input("years_ahead", "yr", "the years since that survey", limits=(0, 100)),
    Input("longitudinal_pct", "%", "longitudinal cracking at that survey", default=0),
)
_COLUMNS = ["time_yr", "age_yr", "cumulative_esal", MEASURE, "longitudinal_pct", "treatments"]


def predict(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    """The extent some years after one survey, on a road of which nothing else is known."""
    model, given = Progression.read(fit.predictor), read_inputs(rows, INPUTS)
    years = given[["years_ahead"]].to_numpy(float)
    outlook = model.outlook(given.assign(cycle=np.arange(len(given)), time_yr=0.0), years)
    if (unknown := np.isnan(outlook.mean[:, 0])).any():
        raise FitError(
            f"Row {unknown.argmax() + 1} is short of the threshold, and too few cycles were seen "
            "to pass it for the wait to be fitted."
        )

    columns = {
        f"expected_{MEASURE}": outlook.mean[:, 0],
        "lower_pct": outlook.lower[:, 0],
        "upper_pct": outlook.upper[:, 0],
        "extrapolated": years[:, 0] > model.longest_yr,
    }
    return pd.DataFrame(columns, index=rows.index)


def forecast(file: ModelFile, batch: Batch) -> list[Projection]:
    """Every asphalt surface that was surveyed for alligator cracking, or is too new to be."""
    model, validated = Progression.read(file.fit.predictor), file.fit.status == "validated"
    surveys = _surveys(batch)
    if surveys.empty:
        return []

    surveys = visible_history(surveys, model.thresholds)
    last = surveys.drop_duplicates("cycle", keep="last")
    rows = last["cycle"].to_numpy()
    years = np.maximum(batch.time_yr[rows] - last[["time_yr"]].to_numpy(), 0)

    beyond = (years > model.longest_yr) | last[["afresh"]].to_numpy()
    if not validated or file.fit.predictor is None:
        outlook = Drift.read(file.fit.baseline).outlook(surveys, years)
        return [_extent(rows, outlook, beyond, "baseline")]

    stored = file.fit.predictor.state["initiation"]
    joined = Fit.model_validate(stored) if stored else None
    outlook = model.outlook(surveys, years, initiation_of(joined, batch.cycles, _traffic(batch)))
    if joined is None:
        return [_extent(rows, outlook, beyond, "model")]

    last = with_stages(surveys, model.thresholds).drop_duplicates("cycle", keep="last")
    onset = event_chances(joined, batch)
    beyond |= onset.extrapolated[rows] & (last[["stage"]] == CLEAN).to_numpy()
    extent = _extent(rows, outlook, beyond, "model")
    return [extent, *_raised_chances(model, last, years, extent, onset)]


def _extent(
    rows: np.ndarray, outlook: Outlook, beyond: np.ndarray, basis: Literal["model", "baseline"]
) -> Projection:
    values = outlook.mean, outlook.lower, outlook.upper
    return Projection(MEASURE, rows, *values, beyond, basis, outlook.chance_above)


def _raised_chances(
    model: Progression, last: pd.DataFrame, years: np.ndarray, extent: Projection, onset: Chances
) -> list[Projection]:
    """The chance of cracking, where surveys that initiation does not see show its to be too low.

    Those are of cracks under the thresholds, and all surveys after a surface treatment. A surface
    that passes the alligator threshold has cracked, so the chance of that is a floor.
    """
    assert extent.chance_above is not None
    crossed = extent.chance_above(model.thresholds.alligator_pct)
    found = ((last["stage"] == PAST) | (last["longitudinal_share"] == 1)).to_numpy()
    floor = np.array([crossed] * 3)
    floor[:, found] = 1.0
    # Any other clean surface waits on initiation itself.
    own_wait = ~found & ((last["stage"] == SHOWING) | last["afresh"]).to_numpy()
    raised = (found | own_wait) & (floor[0] > onset.mean[extent.rows]).any(axis=1)
    if not raised.any():
        return []

    for stage, wait in model.waits.items():
        if (at := raised & own_wait & (last["stage"] == stage).to_numpy()).any():
            law, now = LifePredictor(wait, "age", np.inf), np.zeros(at.sum())
            floor[1:, at] = chances(law, last[at], wait.life(last[at]), years[at], now, now > 0)[1:]

    rows = extent.rows[raised]
    initiated = [onset.mean[rows], onset.lower[rows], onset.upper[rows]]
    mean, lower, upper = np.maximum(initiated, floor[:, raised])
    bounds = np.minimum(lower, mean), np.maximum(upper, mean)
    beyond = (extent.extrapolated[raised] | onset.extrapolated[rows]) & ~found[raised, None]
    return [Projection(CHANCE, rows, mean, *bounds, beyond, "model")]


def _surveys(batch: Batch) -> pd.DataFrame:
    """A surface laid since its section's last survey counts as seen uncracked on that day."""
    cycles = batch.cycles
    rated = batch.observations[["row", *_COLUMNS]].dropna(subset=MEASURE)
    new = cycles["start_date"][cycles["surveys"] == 0].dropna()
    laid = pd.DataFrame(0.0, index=new.index, columns=_COLUMNS).assign(
        row=new.index, time_yr=(pd.to_datetime(new) - pd.Timestamp(EPOCH)).dt.days / DAYS_A_YEAR
    )

    surveys = pd.concat([each for each in (rated, laid) if len(each)] or [laid])
    asphalt = ~cycles["pavement_type"].astype(str).str.endswith("concrete").to_numpy()
    surveys = surveys[asphalt[surveys["row"].to_numpy(int)]].rename(columns={"row": "cycle"})
    return surveys.sort_values("cycle", kind="stable", ignore_index=True)


def _traffic(batch: Batch) -> Traffic:
    """The batch's ESALs, read at other dates. Before its first, they run from the last survey."""

    def traffic(last: pd.DataFrame, years: np.ndarray) -> np.ndarray:
        rows, seen = last["cycle"].to_numpy(), last[["cumulative_esal"]].to_numpy(float)
        totals = batch.cumulative_esal[rows]
        until_base = batch.time_yr[rows, :1] - last[["time_yr"]].to_numpy()
        before = seen + (totals[:, :1] - seen) * years / np.maximum(until_base, 1e-9)
        after = along_years(totals, years - until_base)
        return np.maximum(np.where(years < until_base, before, after), seen)

    return traffic
