"""`[networks.NAME.forecast.federal_targets]`: the two- and four-year targets of 23 CFR 490.105."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from pavecast_contracts.strict import Strict

TwoAndFourYears = Annotated[
    list[Annotated[float, Field(ge=0, le=100)]], Field(min_length=2, max_length=2)
]


class SystemTargets(Strict):
    good_pct: TwoAndFourYears | None = Field(None, description="At least this, in 2 and 4 years")
    poor_pct: TwoAndFourYears | None = Field(None, description="At most this, in 2 and 4 years")


class FederalTargets(Strict):
    baseline_year: int | None = Field(
        None, ge=1950, le=2200, description="The year from which they count; else the base year"
    )
    interstate: SystemTargets | None = Field(
        None, description="After two and four years, as `{good_pct = [60, 58], poor_pct = [2, 3]}`"
    )
    other_nhs: SystemTargets | None = Field(None, description="The same for the rest of the NHS")
    all: SystemTargets | None = Field(None, description="The same for all roads")

    def listed(self) -> Iterator[tuple[str, str, list[float]]]:
        """Each system and share that has targets, with them."""
        for system in ("interstate", "other_nhs", "all"):
            for share in ("good", "poor"):
                if targets := getattr(getattr(self, system), f"{share}_pct", None):
                    yield system, share, targets
