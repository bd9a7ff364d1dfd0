"""What tells one lifetime model from another: its event, its surfaces and its default terms."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from pavecast.base.rules import Rules
from pavecast.models.lifetime.settings import Scale

# The 1,000 keeps a year with no trucks from becoming the most influential row.
TRAFFIC_TERM = "log(fill(annual_esal) + 1000)"
CLIMATE_TERMS = (
    "fill(freeze_thaw_cycles)",
    "fill(min_temp_c)",
    "fill(precipitation_mm)",
    "fill(max_temp_c)",
)


@dataclass(frozen=True)
class Subject:
    event: str  # as in `lifetimes`
    measure: str  # as in `forecasts`
    surfaces: str  # in words
    surveyed: tuple[str, ...]  # the survey columns that show the event
    thresholds: Callable[[Rules], Mapping[str, float]]  # by survey column
    is_concrete: bool
    terms: tuple[str, ...]  # the default candidates, those most worth keeping first
    smooth: tuple[str, ...]  # those of them that may bend


@dataclass(frozen=True)
class Clock:
    """How a time scale is named."""

    column: str
    label: str
    unit: str
    suffix: str  # of predictions


CLOCKS: dict[Scale, Clock] = {
    "age": Clock("age_yr", "Age", "yr", "age_yr"),
    "esal": Clock("cumulative_esal", "Cumulative ESALs", "ESAL", "esal"),
}
