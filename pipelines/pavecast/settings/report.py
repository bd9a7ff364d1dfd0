"""`[report]`: how `report.html` is written."""

from typing import Literal

from pydantic import Field

from pavecast_contracts.strict import Strict

UnitSystem = Literal["si", "us"]


class ReportSettings(Strict):
    units: UnitSystem = Field(
        "si", description="Units of the report's charts and tables; stored tables are always SI"
    )
