"""Years until a section's first distress reaches its trigger, and which distress that is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from pavecast.base.projection import Batch
from pavecast.forecast.choice import Forecast
from pavecast.forecast.history import last_readings, last_survey_dates, recently_seen
from pavecast.forecast.limits import Limits
from pavecast.forecast.shares import chance_worse

REMAINING_LIFE = pa.schema(
    {
        "section_id": pa.string(),
        "outcome": pa.string(),
        "remaining_life_yr": pa.float64(),
        "lower_yr": pa.float64(),
        "upper_yr": pa.float64(),
        "work_year": pa.int32(),
        "governing_measure": pa.string(),
        "trigger": pa.float64(),
        "last_value": pa.float64(),
        "last_value_date": pa.date32(),
        "work_probability": pa.float64(),
        "any_work_probability": pa.float64(),
        "model": pa.string(),
        "basis": pa.string(),
        "extrapolated": pa.bool_(),
        "last_survey_date": pa.date32(),
        "recent": pa.bool_(),
        "not_forecast": pa.string(),
    }
)


@dataclass(frozen=True)
class Risk:
    """The chance that one measure has reached its trigger by each date, for some rows."""

    measure: str
    trigger: float | None
    rows: np.ndarray
    chance: np.ndarray
    extrapolated: np.ndarray
    model: str | None
    basis: str


def remaining_life(
    batch: Batch, forecasts: Sequence[Forecast], dates: Sequence[date], limits: Limits
) -> pa.Table:
    """A row for each section that has a measure with a trigger."""
    settings = limits.settings
    risks = _one_for_each_measure([*_forecast_risks(forecasts, limits)], batch, limits)
    if not risks:
        return REMAINING_LIFE.empty_table()

    chances = np.zeros((len(risks), *batch.time_yr.shape))
    applies = np.zeros(chances.shape[:2], dtype=bool)
    for index, risk in enumerate(risks):
        chances[index, risk.rows] = np.maximum.accumulate(risk.chance, axis=1)
        applies[index, risk.rows] = True

    # The life is the shortest of the distresses' own. Failing that, the likeliest one governs.
    lower, median, upper = (_years_until(chances, share) for share in (0.05, 0.5, 0.95))
    deciding = np.minimum(np.ceil(median.min(axis=0)), settings.horizon_yr).astype(int)
    everyone = np.arange(len(batch.cycles))
    nearness = np.where(applies, chances[:, everyone, deciding].round(3), -1)
    governing = np.lexsort((-nearness, median), axis=0)[0]

    soon = chances[:, :, min(settings.priority_years, settings.horizon_yr)]
    life = median.min(axis=0)
    table = pd.DataFrame(
        {
            "section_id": batch.cycles["section_id"],
            "outcome": np.select(
                [life == 0, np.isfinite(life)], ["past_trigger", "within_horizon"], "beyond_horizon"
            ),
            "remaining_life_yr": _within_horizon(life),
            "lower_yr": _within_horizon(lower.min(axis=0)),
            "upper_yr": _within_horizon(upper.min(axis=0)),
            "work_year": pd.array(np.where(np.isfinite(life), dates[0].year + deciding, np.nan)),
            **_describe(risks, governing, deciding, batch),
            "work_probability": soon.max(axis=0).round(4),
            "any_work_probability": (1 - (1 - soon).prod(axis=0)).round(4),
            "last_survey_date": last_survey_dates(batch),
            "recent": recently_seen(batch, dates[0].year, settings.recent_years),
            "not_forecast": _not_forecast(risks, batch, limits),
        }
    )
    kept = table[applies.any(axis=0)]
    return pa.Table.from_pandas(
        kept, REMAINING_LIFE, preserve_index=False
    ).replace_schema_metadata()


def _forecast_risks(forecasts: Sequence[Forecast], limits: Limits) -> Iterator[Risk]:
    """In order of preference: a measure's own path before a life."""

    for forecast in sorted(forecasts, key=lambda each: each.projection.chance_above is None):
        projection = forecast.projection
        measure = projection.ends_life_of or projection.measure
        trigger = limits.trigger(measure, projection.trigger)

        if projection.ends_life_of:
            # A life was fitted to the model's own trigger, and says nothing about another.
            if limits.settings.triggers.get(measure, projection.trigger) != projection.trigger:
                continue
            trigger, chance = projection.trigger, projection.mean
        elif projection.chance_above and trigger is not None:
            falling = projection.falling or bool(limits.falling(measure))
            chance = chance_worse(projection, limits.boundary(measure, trigger), falling)
        else:
            continue

        rows, flags = projection.rows, projection.extrapolated
        yield Risk(measure, trigger, rows, chance, flags, forecast.model, projection.basis)


def _surveyed_risks(batch: Batch, limits: Limits) -> Iterator[Risk]:
    """Without a forecast, a last survey that is already past the trigger still ends the life."""
    for measure, trigger in limits.triggers.items():
        last, limit = last_readings(batch, measure)[0], limits.boundary(measure, trigger)
        rows = np.flatnonzero(last <= limit if limits.falling(measure) else last > limit)
        certain = np.ones((len(rows), batch.time_yr.shape[1]))
        yield Risk(measure, trigger, rows, certain, certain < 0, None, "survey")


def _one_for_each_measure(forecast_risks: list[Risk], batch: Batch, limits: Limits) -> list[Risk]:
    covered: dict[str, np.ndarray] = {}
    kept = []
    for risk in [*forecast_risks, *_surveyed_risks(batch, limits)]:
        taken = covered.setdefault(risk.measure, np.zeros(len(batch.cycles), dtype=bool))
        fresh = ~taken[risk.rows]
        taken[risk.rows] = True
        if fresh.any():
            parts = (risk.rows[fresh], risk.chance[fresh], risk.extrapolated[fresh])
            kept.append(Risk(risk.measure, risk.trigger, *parts, risk.model, risk.basis))
    return kept


def _not_forecast(risks: Sequence[Risk], batch: Batch, limits: Limits) -> pd.Series:
    """The measures with a trigger that were surveyed but not forecast, and so may end it sooner."""
    names = pd.Series("", index=batch.cycles.index)
    for measure in limits.triggers:
        unweighed = ~np.isnan(last_readings(batch, measure)[0])
        for risk in risks:
            if risk.measure == measure:
                unweighed[risk.rows] = False
        names[unweighed] += f",{measure}"
    return names.str.removeprefix(",").where(names != "", None)


def _years_until(chances: np.ndarray, share: float) -> np.ndarray:
    """When a rising chance reaches a share, by straight lines between years; inf if never."""
    after = np.argmax(chances >= share, axis=-1)
    before = np.maximum(after - 1, 0)
    high = np.take_along_axis(chances, after[..., None], axis=-1)[..., 0]
    low = np.take_along_axis(chances, before[..., None], axis=-1)[..., 0]

    part = np.divide(share - low, high - low, out=np.zeros_like(low), where=high > low)
    return np.where(chances[..., -1] >= share, before + part, np.inf)


def _within_horizon(years: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(years), years.round(2), np.nan)


def _describe(
    risks: Sequence[Risk], governing: np.ndarray, deciding: np.ndarray, batch: Batch
) -> dict[str, np.ndarray]:
    """The columns that name each section's governing distress."""
    last_value = np.full(len(governing), np.nan)
    last_date = np.full(len(governing), np.datetime64("NaT", "us"))
    extrapolated = np.zeros(len(governing), dtype=bool)
    for index, risk in enumerate(risks):
        governs = governing[risk.rows] == index
        rows = risk.rows[governs]
        values, dates = last_readings(batch, risk.measure)
        last_value[rows], last_date[rows] = values[rows], dates[rows]
        extrapolated[rows] = risk.extrapolated[governs, deciding[rows]]

    return {
        "governing_measure": np.array([risk.measure for risk in risks], dtype=object)[governing],
        "trigger": np.array([risk.trigger for risk in risks], dtype=float)[governing],
        "last_value": last_value,
        "last_value_date": last_date,
        "model": np.array([risk.model for risk in risks], dtype=object)[governing],
        "basis": np.array([risk.basis for risk in risks], dtype=object)[governing],
        "extrapolated": extrapolated,
    }
