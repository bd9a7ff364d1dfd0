"""Settings for rows that are located by route and chainage."""

from typing import Literal

from pydantic import Field

from pavecast_contracts.strict import Strict


class LinearSettings(Strict):
    """How rows are laid over sections, and sections grouped into sites."""

    site_km: float = Field(10, gt=0, description="Length of route that makes one site")
    site_grid_km: float | None = Field(
        None,
        ge=0.01,
        description="Side of the squares that make sites of sections with geometry but no "
        "chainage; by default the largest that gives 40 sites",
    )
    unit: Literal["km", "mi"] = Field(
        "km", description="Sections are named in this unit, and limits read to a thousandth of it"
    )
    min_cover: float = Field(
        0.5,
        gt=0,
        le=1,
        description="Share of a section that a survey, a job or a count must cover to apply to it",
    )
    min_section_km: float = Field(
        0.05,
        ge=0,
        description="What later limits leave of an earlier section is kept if at least this long",
    )
    overlaps: Literal["merge", "separate"] = Field(
        "merge",
        description="Survey rows of one year that overlap: `merge` takes them for one road and "
        "averages them; `separate` takes them for different roads under one route number",
    )
