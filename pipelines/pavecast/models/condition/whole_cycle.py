"""The chance that a distress passes its threshold at any time in a cycle (the Ontario study).

The distress that is nearest to its threshold is followed as an index whose trigger is 1.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.exhibits import Heading, table
from pavecast.base.projection import Batch, Projection
from pavecast.models.condition.grouping import Grouping, borrowing_note, listed
from pavecast.models.condition.index_surveys import as_arrays, surveys_of
from pavecast.models.condition.trigger_forecast import TriggerModel
from pavecast.models.surveys import Surveys
from pavecast_contracts.model_file import Exhibit
from pavecast_models.condition.crossings import crossings
from pavecast_models.condition.families import Family, family_name
from pavecast_models.condition.family_lives import FamilyLives, fit_family_lives
from pavecast_models.condition.family_risks import LEAST_MEASURED_SHARE
from pavecast_models.condition.surveys import IndexSurveys
from pavecast_models.errors import FitError

MEASURE = "distress_probability"
_STATED = {"index": "nearest_distress", "trigger": 1.0, "falling": False}
_ROUNDING = 1e-9  # a value on its threshold has not passed it


def _nearest(surveys: Surveys, grouping: Grouping, thresholds: Mapping[str, float]) -> IndexSurveys:
    """The greatest share of a threshold among the distresses' latest values, until a treatment."""
    limits, rows = pd.Series(thresholds, dtype=float), surveys.rows
    values = rows.reindex(columns=list(thresholds)).astype(float)
    rated = values.notna().any(axis=1) & ~rows["after_treatment"].astype(bool)
    shares = 1 + (values[rated] - limits - _ROUNDING) / limits.abs().replace(0, 1)

    nearest = shares.groupby(rows["cycle"][rated]).ffill().max(axis=1)
    indexed = rows[["cycle", "time_yr", "age_yr"]].assign(nearest_distress=nearest)
    return as_arrays(Surveys(surveys.cycles, indexed), grouping, "nearest_distress")


def _lives(data: IndexSurveys, cycles: pd.DataFrame, min_cycles: int) -> FamilyLives:
    """A cycle counts from its paving; one that predates the records, from its first survey."""
    found = crossings(data, 1 - data.value)
    from_paving = ~cycles["predates_records"].to_numpy(bool, na_value=False) & (found["upper"] > 0)
    found["entry"] = found["entry"].mask(from_paving, 0.0).where(data.aged & (data.sizes > 0))
    found["lower"] = found["lower"].fillna(0)
    return fit_family_lives(found, data.families, min_events=min_cycles)


def fit_any(
    surveys: Surveys, grouping: Grouping, thresholds: Mapping[str, float], min_cycles: int
) -> TriggerModel:
    data = _nearest(surveys, grouping, thresholds)
    model = TriggerModel(_STATED, grouping, _lives(data, surveys.cycles, min_cycles))
    used = data.aged & (data.sizes > 0)
    return model.with_time_left(data.take(used), surveys.cycles["draw"][used])


def forecast(
    model: TriggerModel, thresholds: Mapping[str, float], batch: Batch
) -> list[Projection]:
    return model.project(_nearest(surveys_of(batch), model.grouping, thresholds), batch, MEASURE)


def cycle_table(
    model: TriggerModel,
    surveys: Surveys,
    thresholds: Mapping[str, float],
    cycle_yr: np.ndarray,
    source: str,
    min_cycles: int,
) -> Exhibit:
    """The study's table 5. `cycle_yr` is each cycle's expected length, and `source` says whence."""
    data = _nearest(surveys, model.grouping, thresholds)
    used = data.aged & (data.sizes > 0)

    singles = {}
    for name, limit in thresholds.items():
        own = _nearest(surveys, model.grouping, {name: limit})
        with suppress(FitError):
            singles[name] = _lives(own, surveys.cycles, min_cycles), own.sizes[used] > 0

    def chance(lives: FamilyLives, family: Family, years: float) -> float:
        return float(lives.law(lives.position(family)).failure_probability(years))

    rows: list[dict[str, Any]] = []
    for family, members in listed(data.families.take(used)):
        years = float(cycle_yr[used][members].mean())
        of_any = chance(model.lives, family, years)

        # A single distress's law may be borrowed from more failing roads than the family's own.
        chances = {
            f"{name}_probability": min(chance(lives, family, years), of_any if family else 1)
            for name, (lives, rated) in singles.items()
            if rated[members].mean() >= LEAST_MEASURED_SHARE
        }
        oldest = model.lives.oldest[model.lives.position(family)]
        caution = f"Extrapolated: none was watched past {oldest:.0f} years." * bool(years > oldest)
        row = {
            "family": family_name(family),
            "cycles": len(members),
            "cycle_yr": years,
            "largest": max(chances.values(), default=None),
            "any": of_any,
            "note": f"{borrowing_note(family, model.lives.families)} {caution}".strip(),
        }
        rows.append(row | chances)

    headings: dict[str, Heading] = {
        "family": "Family",
        "cycles": "Cycles",
        "cycle_yr": ("Length of a cycle", "yr"),
        **{f"{name}_probability": f"{name} over {limit:g}" for name, limit in thresholds.items()},
        "largest": "Largest single",
        "any": "Any",
        "note": "Note",
    }
    return table(
        "Chance that a distress passes its threshold within a cycle, highest risk first",
        f"A cycle's length is {source}. Each chance is from a Weibull law of its own, in which "
        "cycles that have not failed count too. A single chance is among the cycles rated for that "
        "distress. A blank is a distress that was not measured, or too seldom past.",
        [rows[0], *sorted(rows[1:], key=lambda row: -row["any"])],
        headings,
    )
