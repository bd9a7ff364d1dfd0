"""The curve's extents for a batch of cycles, as a candidate of the blend."""

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, Projection, gathered
from pavecast.history.calendar import DAYS_A_YEAR, EPOCH
from pavecast.models.baselines import project
from pavecast.models.cracking.progression.histories import (
    MEASURE,
    visible_history,
)
from pavecast.models.cracking.progression.initiation import (
    CHANCE,
    INITIATION,
    Traffic,
    initiation_of,
    onset_of,
)
from pavecast.models.cracking.progression.predictor import Progression
from pavecast.models.levels.blend import Blend
from pavecast.models.levels.chances import by_then
from pavecast.models.pavement_types import is_concrete
from pavecast.models.registry import get_model
from pavecast_contracts.model_file import Fit, Predictor
from pavecast_models.progression.outlook import along_years

_NOTICEABLE = 0.005
_COLUMNS = ["time_yr", "age_yr", "cumulative_esal", MEASURE, "longitudinal_pct", "treatments"]


def candidate(predictor: Predictor, batch: Batch) -> list[Projection]:
    """Every asphalt surface that was surveyed for alligator cracking, or is too new to be.

    Short of the threshold it lies between the path of a surface with no alligator cracking and that
    of one at the threshold, so that the threshold makes no step.
    """
    model, surveys = Progression.read(predictor), rated_surveys(batch)
    if surveys.empty:
        return []

    threshold = model.thresholds.alligator_pct
    surveys = visible_history(surveys, model.thresholds)
    last = surveys.drop_duplicates("cycle", keep="last")
    rows = last["cycle"].to_numpy()
    years = np.maximum(batch.time_yr[rows] - last[["time_yr"]].to_numpy(), 0)

    is_past = surveys.groupby("cycle")[MEASURE].transform("max") >= threshold
    initiation = initiation_of(onset_of(predictor), batch.cycles, traffic_of(batch))
    mean = model.outlook(
        surveys.assign(**{MEASURE: surveys[MEASURE] * is_past}), years, initiation
    ).mean

    short = ~is_past[last.index].to_numpy()
    grid = np.arange(0, years.max() + 1, 0.5)
    at_threshold = model.outlook(last.head(1).assign(**{MEASURE: threshold}), grid[None]).mean[0]
    most, extent = np.interp(years[short], grid, at_threshold), last[[MEASURE]].to_numpy()[short]
    least = np.minimum(mean[short], most)
    mean[short] = least + np.sqrt(extent / threshold) * (most - least)
    return [Projection(MEASURE, rows, mean, mean, mean, years > model.longest_yr)]


def raised_chances(blend: Blend, batch: Batch, extent: Projection) -> list[Projection]:
    """The chance of cracking, where a survey shows early cracks that initiation takes no note of.

    A surface that passes the alligator threshold has cracked, so the chance of that is a floor.
    """
    if blend.structural is None or (onset := onset_of(blend.structural)) is None:
        return []

    threshold = blend.structural.state["thresholds"]["alligator_pct"]
    last = batch.observations.groupby("row")[MEASURE].last().reindex(extent.rows)
    extent = extent.only((last > 0).to_numpy())
    if not len(extent.rows) or batch.cycles["section_id"].isna().any():
        return []

    showing = batch.take(extent.rows)
    if stand_in := blend.structural.state.get("stand_in"):
        onset = Fit(status="unvalidated", reason="", predictor=onset.predictor, baseline=stand_in)
    own = project(get_model(INITIATION), onset, showing)
    chances = np.array(
        [gathered(own, CHANCE, part, showing) for part in ("mean", "lower", "upper")]
    )

    # It counts in full from halfway to the threshold, so that a trace of cracking makes no step.
    share = np.minimum(2 * last[extent.rows].to_numpy() / threshold, 1)[:, None]
    floor = chances + share * (by_then(extent, threshold) - chances)
    mean, lower, upper = np.maximum(chances, floor)
    raised = Projection(CHANCE, extent.rows, mean, lower, upper, extent.extrapolated, extent.basis)
    is_raised = (floor[0] > chances[0] + _NOTICEABLE).any(axis=1)
    return [raised.only(is_raised)] if is_raised.any() else []


def rated_surveys(batch: Batch) -> pd.DataFrame:
    """A surface laid since its section's last survey counts as seen uncracked on that day."""
    cycles = batch.cycles
    rated = batch.observations[["row", *_COLUMNS]].dropna(subset=MEASURE)
    new = cycles["start_date"][cycles["surveys"] == 0].dropna()
    laid = pd.DataFrame(0.0, index=new.index, columns=_COLUMNS).assign(
        row=new.index, time_yr=(pd.to_datetime(new) - pd.Timestamp(EPOCH)).dt.days / DAYS_A_YEAR
    )

    surveys = pd.concat([each for each in (rated, laid) if len(each)] or [laid])
    surveys = surveys[~is_concrete(cycles)[surveys["row"].to_numpy(int)]].rename(
        columns={"row": "cycle"}
    )
    return surveys.sort_values("cycle", kind="stable", ignore_index=True)


def traffic_of(batch: Batch) -> Traffic:
    """The batch's ESALs, read at other dates. Before its first, they run from the last survey."""

    def traffic(last: pd.DataFrame, years: np.ndarray) -> np.ndarray:
        rows, seen = last["cycle"].to_numpy(), last[["cumulative_esal"]].to_numpy(float)
        totals = batch.cumulative_esal[rows]
        until_base = batch.time_yr[rows, :1] - last[["time_yr"]].to_numpy()
        before = seen + (totals[:, :1] - seen) * years / np.maximum(until_base, 1e-9)
        after = along_years(totals, years - until_base)
        return np.maximum(np.where(years < until_base, before, after), seen)

    return traffic
