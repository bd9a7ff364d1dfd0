"""The surveyed concrete cycles, as grouped counts among their short panels."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field

from pavecast.base.contract import ParametricSettings
from pavecast.base.warehouse import Warehouse
from pavecast.models.surveys import Surveys, load_surveys
from pavecast_models.formula import Formula
from pavecast_models.punchout.counts import GroupedCounts
from pavecast_models.punchout.panels import panel_count, spacing_scale

COUNT = "punchout_count"
CRACKS = "transverse_crack_count"
MILLION = 1e6  # laws are fitted on millions of ESALs, as in the paper
USED_UP = (
    "Its crack spacing leaves at most one short panel sound, so its count can rise by one at most: "
    "check its cracks and length."
)


class PunchoutSettings(ParametricSettings):
    limit_per_km: float = Field(10.0, gt=0, description="Punchouts a km at which work is needed")
    spacing_shape: float = Field(
        1.5, ge=0.5, le=10, description="Shape of the Weibull law of transverse crack spacing"
    )
    crack_spacing_m: float = Field(
        1.1, gt=0, description="Mean crack spacing, where a section's length or cracks are unknown"
    )
    formula: Formula | None = Field(
        None,
        description="Terms of the log of the traffic that panels bear, from `cycle_features` and "
        '`base_type`; "1" for none. By default those of base type, slab thickness and climate '
        "that the data support",
    )


def load_counts(db: Warehouse, variables: Iterable[str] = ()) -> Surveys:
    columns = ["cumulative_esal", CRACKS, "pavement_type", "length_km", *variables]
    return load_surveys(db, columns, COUNT)


def is_continuous(cycles: pd.DataFrame) -> np.ndarray:
    """Where the type is unknown, a count of punchouts is taken to show it."""
    kind = cycles["pavement_type"]
    return (kind.isna() | (kind == "continuous_concrete")).to_numpy(dtype=bool)


def short_panels(
    length_km: np.ndarray, cracks: np.ndarray, settings: PunchoutSettings
) -> np.ndarray:
    """The spacing law's scale comes from the mean spacing. NaN with neither length nor cracks."""
    length_m = np.where(length_km > 0, 1000 * length_km, np.nan)
    cracks = np.where(cracks > 0, cracks, length_m / settings.crack_spacing_m)
    spacing = np.where(np.isnan(length_m), settings.crack_spacing_m, length_m / cracks)
    shape = settings.spacing_shape
    return panel_count(cracks, spacing_scale(spacing, shape), shape)


@dataclass(frozen=True)
class Sections:
    """`cycles` and `data` have the same rows; `cycles.index` is the number in the surveys."""

    cycles: pd.DataFrame
    data: GroupedCounts

    @classmethod
    def of(
        cls, surveys: Surveys, settings: PunchoutSettings, also: np.ndarray | None = None
    ) -> Self:
        """The cycles that have a count at a known traffic, and `also` those that a mask picks."""
        rows = surveys.rows
        rows = rows[is_continuous(surveys.cycles)[rows["cycle"]] & (rows["cumulative_esal"] > 0)]
        cracks = rows.groupby("cycle")[CRACKS].max().reindex(range(len(surveys.cycles)))
        lengths = surveys.cycles["length_km"].to_numpy(dtype=float, na_value=np.nan)
        panels = short_panels(lengths, cracks.to_numpy(dtype=float, na_value=np.nan), settings)

        kept = np.bincount(rows["cycle"], minlength=len(panels)) > 0
        kept = (kept if also is None else kept | also) & ~np.isnan(panels)
        rows = rows[kept[rows["cycle"]]]
        section = (np.cumsum(kept) - 1)[rows["cycle"]]
        data = GroupedCounts.of(
            section, rows["cumulative_esal"] / MILLION, rows[COUNT], panels[kept]
        )
        return cls(surveys.cycles[kept], data)

    def take(self, mask: np.ndarray) -> Self:
        return type(self)(self.cycles[mask], self.data.take(mask))

    def sample(self, limit: int) -> Self:
        """Whole sites in their seeded order, until there are `limit` cycles."""
        draws = self.cycles["draw"].to_numpy()
        return self if len(draws) <= limit else self.take(draws <= np.sort(draws)[limit])
