"""`[networks.NAME.forecast]`: how far to look ahead, and what counts as needing work."""

from typing import Literal, Self

from pydantic import Field, model_validator

from pavecast.forecast.federal_targets import FederalTargets
from pavecast_contracts.strict import Strict

M_KM_PER_IN_MI = 0.0254 / 1.609344


class Band(Strict):
    """The limits of fair. Where `good` is the higher number, the measure falls as a road wears."""

    good: float = Field(description="Better than this is good")
    poor: float = Field(description="Worse than this is poor")

    @model_validator(mode="after")
    def _differ(self) -> Self:
        if self.good == self.poor:
            raise ValueError("`good` and `poor` must differ")
        return self

    @property
    def falling(self) -> bool:
        return self.good > self.poor


# 23 CFR 490.313(b): IRI of 95 and 170 in/mi; cracking of 5% and 20% (asphalt) or 15% (jointed
# concrete); ruts of 0.20 and 0.40 in; faulting of 0.10 and 0.15 in.
FEDERAL_BANDS = {
    "iri_m_km": Band(good=95 * M_KM_PER_IN_MI, poor=170 * M_KM_PER_IN_MI),
    "alligator_pct": Band(good=5, poor=20),
    "cracked_slabs_pct": Band(good=5, poor=15),
    "rut_mm": Band(good=5.08, poor=10.16),
    "faulting_mm": Band(good=2.54, poor=3.81),
}


class ForecastSettings(Strict):
    horizon_yr: int = Field(20, ge=1, le=50, description="Years to forecast past the last survey")
    traffic_growth_pct: float = Field(
        2.0, ge=-20, le=20, description="Yearly growth of ESALs after a section's last traffic year"
    )
    thresholds: dict[str, Band] = Field(
        {},
        description="Good and poor limits by measure, as `iri_m_km = {good = 1.5, poor = 2.7}`. "
        "They add to, or replace, those of 23 CFR 490.313 for IRI, cracking, rutting and faulting",
    )
    triggers: dict[str, float | Literal[False]] = Field(
        {},
        description="The value of each measure that ends a section's service life, or false for "
        "none. By default the measure's own, else its poor limit",
    )
    priority_years: int = Field(
        5, ge=1, le=50, description="Priorities rank the chance of needing work within these years"
    )
    recent_years: int = Field(
        5,
        ge=1,
        le=200,
        description="A section not surveyed in this many of the network's last years may have been "
        "rebuilt or retired. It is forecast, but ranked last and left out of the network's shares",
    )
    federal_targets: FederalTargets = FederalTargets()

    @property
    def bands(self) -> dict[str, Band]:
        return FEDERAL_BANDS | self.thresholds
