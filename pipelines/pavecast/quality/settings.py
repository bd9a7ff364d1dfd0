"""`[networks.NAME.quality]`: when a data-quality check raises a finding."""

import re

from pydantic import Field, field_validator

from pavecast_contracts.own_rules import OwnRule
from pavecast_contracts.strict import Strict


class Acknowledgement(Strict):
    check: str = Field(description="The finding's `check_name`")
    table: str | None = Field(None, description="Its table; by default, any")
    column: str | None = Field(None, description="Its column; by default, any")
    rows: int = Field(ge=0, description="Its `failed_rows`. With more, the finding returns")
    reason: str = Field(pattern=r"\S", description="Why it needs no action")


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
    acknowledged: list[Acknowledgement] = Field(
        [], description="[Known findings](quality.md#acknowledging-a-finding), each with a reason"
    )
    rules: dict[str, OwnRule] = Field(
        {}, description="[The agency's own rules](quality.md#your-own-rules), by name"
    )

    @field_validator("rules")
    @classmethod
    def _have_plain_names(cls, rules: dict[str, OwnRule]) -> dict[str, OwnRule]:
        for name in rules:
            if not re.fullmatch(r"[\w-]+", name):
                raise ValueError(f"{name!r} cannot name a rule: use letters, digits, _ and -")
        return rules
