"""The surveys of the index that the settings name, laid out as arrays."""

from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.history.features.lifetimes import HIDDEN_BY_TREATMENT
from pavecast.history.measures import read_measures
from pavecast.models.condition.grouping import Grouping, lacks_families
from pavecast.models.condition.settings import IndexSettings
from pavecast.models.surveys import Surveys, load_surveys, too_short_a_record
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import ModelFile
from pavecast_models.condition.surveys import IndexSurveys
from pavecast_models.errors import FitError


def lacks_index(db: Warehouse, settings: IndexSettings) -> str | None:
    index, rated = settings.index, f"{identifier(settings.index)} IS NOT NULL"
    if index not in read_measures(db) or not db.value(f"SELECT bool_or({rated}) FROM observations"):
        return (
            f"No survey has a number for `{index}`. To follow another column of the surveys, set "
            "`index`."
        )
    return too_short_a_record(db, index) or lacks_families(db, settings, rated)


def load_index(db: Warehouse, index: str, columns: list[str]) -> Surveys:
    return load_surveys(db, [*columns, "is_current", "age_yr", "after_treatment"], index)


def surveys_of(batch: Batch) -> Surveys:
    return Surveys(
        batch.cycles.assign(site=0), batch.observations.assign(cycle=lambda each: each["row"])
    )


def as_arrays(surveys: Surveys, grouping: Grouping, index: str) -> IndexSurveys:
    """Without the surveys of a distress that a surface treatment has hidden."""
    kept = surveys.rows[index].notna()
    if index in HIDDEN_BY_TREATMENT:
        kept &= ~surveys.rows["after_treatment"].astype(bool)
    seen = surveys.rows.loc[kept, ["cycle", "time_yr", "age_yr", index]]
    return IndexSurveys(
        cycle=seen["cycle"].to_numpy(dtype=int),
        time=seen["age_yr"].fillna(seen["time_yr"]).to_numpy(dtype=float),
        value=seen[index].to_numpy(dtype=float),
        aged=surveys.cycles["start_date"].notna().to_numpy(),
        sites=surveys.cycles["site"].to_numpy(),
        families=grouping.families(surveys.cycles),
    )


def surveyed_cycles(surveys: Surveys) -> pd.DataFrame:
    return surveys.cycles.take(np.unique(surveys.rows["cycle"]))


def stated(measure: Measure) -> dict[str, Any]:
    """The index, as model files carry it."""
    return {"index": measure.name, "trigger": measure.trigger, "falling": measure.falling}


def input_units(measure: Measure, grouping: Grouping) -> dict[str, str]:
    """Of what-if rows. The last survey may be left out."""
    last = {"last_age_yr": "yr", f"last_{measure.name}": measure.unit or "number"}
    return {"age_yr": "yr"} | last | grouping.units


def prior_state(prior: ModelFile, kind: str, measure: Measure, *same: str) -> dict[str, Any]:
    """The prior's state, once the settings named in `same` are seen to agree with its own."""
    stored, own = prior.fit.predictor, stated(measure)
    if stored is None or stored.kind != kind:
        raise FitError(
            f"The `prior` is a {prior.model} model that is {prior.fit.status}, and holds no "
            f"{kind.replace('_', ' ')}. Give the file of a model that does."
        )
    for key in same:
        if stored.state[key] != own[key]:
            raise FitError(
                f"The prior's `{key}` is {stored.state[key]}, and this model's is {own[key]}. "
                "They must be the same."
            )
    return stored.state
