"""`[networks.NAME.quality]`: when a data-quality check raises a finding."""

from pydantic import Field

from pavecast_contracts.strict import Strict


class QualitySettings(Strict):
    stale_after_years: float | None = Field(
        None,
        gt=0,
        description="Warn when the last survey is older than this; unset, the extract may be "
        "historical, and an age of over three years is only noted",
    )
    min_year_completeness: float = Field(
        0.5,
        ge=0,
        le=1,
        description="Warn of a year that has less than this share of the values of the years "
        "around it",
    )
    max_carried_share: float = Field(
        0.05,
        ge=0,
        le=1,
        description="Warn when more than this share of a year's values copy the previous survey",
    )
    examples: int = Field(5, ge=1, le=100, description="Example rows kept for each finding")
