"""A what-if is the forecast of a made-up history: one survey of a surface, or only its age."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, Projection, gathered
from pavecast.history.calendar import DAYS_A_YEAR, EPOCH
from pavecast.models.pavement_types import can_show
from pavecast_contracts.dictionary import COLUMNS
from pavecast_contracts.measures import ONLY_ON
from pavecast_contracts.tables import MEASURES, SECTIONS, SURVEYS
from pavecast_models.errors import FitError

LONGEST_YR = 100
IRI_LIMITS = SURVEYS["iri_m_km"].limits or (0, np.inf)
_ANY = (-np.inf, np.inf)
_PARTS = ("mean", "lower", "upper", "extrapolated")


def what_if(
    forecast: Callable[[Batch], list[Projection]],
    rows: pd.DataFrame,
    measure: str,
    limits: tuple[float, float] = _ANY,
    inputs: Sequence[str] = (),
) -> pd.DataFrame:
    """A measure `years_ahead` of each row, which gives a survey's and its cycle's columns.

    `assumed` names those of the measure, the age, the pavement type and `inputs` that it left out.
    """
    years = numbers(rows, "years_ahead", (0, LONGEST_YR), required=True)
    check_choices(rows, "pavement_type", SECTIONS["pavement_type"].values)
    surveyed = {name: numbers(rows, name, SURVEYS[name].limits or _ANY) for name in MEASURES}
    levels = [] if measure.endswith("_probability") else [measure]
    surveyed |= {name: numbers(rows, name, limits) for name in levels}

    if "pavement_type" in rows and not (possible := can_show(rows, measure)).all():
        raise FitError(
            f"Row {possible.argmin() + 1} cannot be forecast: `{measure}` is forecast only on "
            f"{' or '.join(ONLY_ON[measure])} pavement."
        )

    is_surveyed = np.isfinite([surveyed[name] for name in levels or MEASURES]).sum(axis=0) > 0
    batch = made_up(rows.reset_index(drop=True).assign(**surveyed), is_surveyed, years)
    projections, place = forecast(batch), (np.arange(len(rows)), years.astype(int))
    found = {part: gathered(projections, measure, part, batch)[place] for part in _PARTS}
    if (unknown := np.isnan(found["mean"])).any():
        raise FitError(
            f"Row {unknown.argmax() + 1} cannot be forecast. Give its last survey, or the `age_yr` "
            "and `pavement_type` of a surface like those that the model was fitted to."
        )

    wanted = dict.fromkeys([*levels, "age_yr", "pavement_type", *inputs])
    found |= {"extrapolated": found["extrapolated"] > 0, "assumed": assumed_inputs(rows, wanted)}
    return pd.DataFrame(found, index=rows.index)


def made_up(rows: pd.DataFrame, is_surveyed: np.ndarray, years: np.ndarray) -> Batch:
    """Each row as a cycle that was surveyed at time 0, with a date `years` after that.

    A row that gives no survey and no age is a new surface.
    """
    age_yr = numbers(rows, "age_yr", (0, LONGEST_YR))
    age_yr = np.where(np.isnan(age_yr) & ~is_surveyed, 0, age_yr)
    time_yr = (years % 1)[:, None] + np.arange(int(years.max(initial=0)) + 2)

    def with_blanks(frame: pd.DataFrame, table: str) -> pd.DataFrame:
        return frame.reindex(columns=list(dict.fromkeys([*frame, *COLUMNS[table]])))

    # Given NaN, pandas 2.3's to_timedelta rounds uninitialised memory, which may overflow.
    age = pd.to_timedelta(np.nan_to_num(age_yr) * DAYS_A_YEAR, unit="D")
    start = (pd.Timestamp(EPOCH) - age).where(~np.isnan(age_yr))
    cycles = rows.assign(start_date=start, surveys=is_surveyed.astype(int))
    treatments = np.nan_to_num(numbers(rows, "treatments", (0, np.inf)))
    surveys = rows.assign(
        row=rows.index, time_yr=0.0, age_yr=age_yr, treatments=treatments, after_treatment=False
    )
    yearly_esal = numbers(rows, "annual_esal", (0, np.inf))[:, None]
    return Batch(
        cycles=with_blanks(cycles, "cycle_features"),
        observations=with_blanks(surveys[is_surveyed], "observations").reset_index(drop=True),
        lifetimes=with_blanks(pd.DataFrame({"row": np.empty(0, dtype=int)}), "lifetimes"),
        time_yr=time_yr,
        age_yr=age_yr[:, None] + time_yr,
        cumulative_esal=yearly_esal * (age_yr[:, None] + time_yr),
    )


def numbers(
    rows: pd.DataFrame, name: str, limits: tuple[float, float], required: bool = False
) -> np.ndarray:
    """A column of numbers within limits. Blanks are NaN, unless the column is required."""
    if name not in rows:
        if required:
            raise FitError(f"The rows need a column `{name}`.")
        return np.full(len(rows), np.nan)

    values = pd.to_numeric(rows[name], errors="coerce").to_numpy(float, na_value=np.nan)
    wrong = ~((values >= limits[0]) & (values <= limits[1])) & (required | rows[name].notna())
    if wrong.any():
        first = int(np.argmax(wrong))
        raise FitError(
            f"`{name}` must be a number from {limits[0]:g} to {limits[1]:g}, but row {first + 1} "
            f"has {rows[name].iloc[first]}. Check its unit."
        )
    return values


def assumed_inputs(rows: pd.DataFrame, names: Iterable[str]) -> np.ndarray:
    """For each row, the inputs that it leaves blank, so that a misspelt column shows."""
    assumed = pd.Series("", index=rows.index, dtype=object)
    for name in names:
        assumed += np.where(rows[name].isna() if name in rows else True, f"{name} ", "")
    return assumed.str.rstrip().to_numpy()


def check_choices(rows: pd.DataFrame, name: str, choices: Sequence[str] | None) -> None:
    """A column of text, where it is given, must hold one of its choices."""
    if name in rows and choices:
        wrong = (rows[name].notna() & ~rows[name].isin(choices)).to_numpy()
        if wrong.any():
            first = int(np.argmax(wrong))
            raise FitError(
                f"`{name}` must be one of {', '.join(choices)}, but row {first + 1} has "
                f"{rows[name].iloc[first]!r}."
            )
