"""Load the surveys of the index that the settings name, and lay them out as arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pavecast.base.contract import FitContext
from pavecast.base.projection import Batch
from pavecast.base.warehouse import Warehouse
from pavecast.history.features.lifetimes import HIDDEN_BY_TREATMENT
from pavecast.models.backtest import Backtest, backtests
from pavecast.models.condition.grouping import Grouping, family_columns
from pavecast.models.condition.settings import IndexSettings
from pavecast.models.surveys import Surveys, load_surveys
from pavecast_models.condition.surveys import IndexSurveys
from pavecast_models.errors import TooLittleDataError

SCORED_SURVEYS = 200_000


def load_index(db: Warehouse, settings: IndexSettings, limit: int | None = None) -> Surveys:
    """Without the surveys of a distress that a surface treatment has hidden."""
    columns = [*family_columns(settings), "is_current"]
    if settings.index not in HIDDEN_BY_TREATMENT:
        return load_surveys(db, columns, settings.index, limit)
    surveys = load_surveys(db, [*columns, "after_treatment"], settings.index, limit)
    return surveys.where(~surveys.rows["after_treatment"].to_numpy())


def index_backtests(
    surveys: Surveys, context: FitContext[Any]
) -> Iterator[tuple[Surveys, Backtest]]:
    """A large network is scored on a seeded sample of its sites."""
    return backtests(
        surveys.sample(SCORED_SURVEYS),
        context,
        lambda db: load_index(db, context.settings, SCORED_SURVEYS),
    )


def surveyed_cycles(surveys: Surveys, index: str) -> np.ndarray:
    surveyed = np.bincount(surveys.rows["cycle"], minlength=len(surveys.cycles)) > 0
    if not surveyed.any():
        raise TooLittleDataError(f"There are no surveys of `{index}` to fit.")
    return surveyed


def as_arrays(surveys: Surveys, grouping: Grouping, index: str) -> IndexSurveys:
    start = surveys.cycles["start_yr"].to_numpy(dtype=float, na_value=np.nan)
    cycle = surveys.rows["cycle"].to_numpy()
    return IndexSurveys(
        cycle=cycle,
        time=surveys.rows["time_yr"].to_numpy() - np.nan_to_num(start)[cycle],
        value=surveys.rows[index].to_numpy(dtype=float),
        aged=~np.isnan(start),
        sites=surveys.cycles["site"].to_numpy(),
        families=grouping.families(surveys.cycles),
    )


def batch_surveys(batch: Batch, grouping: Grouping, index: str) -> IndexSurveys:
    kept = batch.observations[index].notna()
    if index in HIDDEN_BY_TREATMENT:
        kept &= ~batch.observations["after_treatment"]
    seen = batch.observations.loc[kept, ["row", "time_yr", "age_yr", index]]
    aged = ~np.isnan(batch.age_yr[:, 0])
    return IndexSurveys(
        seen["row"].to_numpy(dtype=int),
        seen["age_yr"].fillna(seen["time_yr"]).to_numpy(dtype=float),
        seen[index].to_numpy(dtype=float),
        aged,
        np.zeros(len(aged), dtype=int),
        grouping.families(batch.cycles),
    )
