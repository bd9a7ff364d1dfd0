"""What can be turned up, down or off in a simulated network."""

from typing import Literal

from pydantic import Field

from pavecast_contracts.strict import Strict

Kind = Literal["ltpp", "wsdot", "mto"]


class SimulationSettings(Strict):
    years: int = Field(17, ge=1, le=60, description="Number of yearly surveys")
    last_year: int = Field(2025, ge=1990, le=2099, description="Year of the last survey")
    noise: float = Field(1.0, ge=0, le=5, description="Survey noise, as a multiple of the usual")
    gaps: float = Field(
        0.05, ge=0, le=0.9, description="Share of surveys, and of traffic years, that are missing"
    )
    unrecorded: float = Field(
        0.05, ge=0, le=1, description="Share of overlays in the survey years that have no record"
    )
    misdated: float = Field(
        0.03, ge=0, le=1, description="Share of overlays in the survey years dated a year off"
    )
    frailty: float = Field(
        0.0, ge=0, le=2, description="Standard deviation of a site's effect on log life (ltpp)"
    )
    design_noise: float = Field(
        0.0,
        ge=0,
        le=3,
        description="Chance variation in overlay thickness, as a multiple of the variation that "
        "the hidden weakness causes; at 0 the first-stage residual is the weakness (wsdot)",
    )

    @property
    def first_year(self) -> int:
        return self.last_year - self.years + 1
