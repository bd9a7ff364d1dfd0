"""`[networks.NAME.models.crack_initiation]` and `[networks.NAME.models.slab_cracking]`."""

from typing import Literal

from pydantic import Field

from pavecast.base.contract import ParametricSettings
from pavecast.models.cracking.first_stages import InstrumentSettings
from pavecast_models.formula import Formula

Scale = Literal["age", "esal"]


class LifetimeSettings(InstrumentSettings, ParametricSettings):
    formula: Formula | None = Field(
        None,
        description="Terms, from the columns of `cycle_features`; by default those of structure, "
        "traffic, climate and earlier condition that the extract supports",
    )
    scale: Scale | None = Field(
        None,
        description="What life is measured in; by default age, or the prior's. The other scale is "
        "published as a variant",
    )
    distribution: Literal["weibull", "lognormal", "loglogistic"] | None = Field(
        None, description="The distribution of life; by default chosen by cross-validation"
    )
    shrinkage: float | None = Field(
        None,
        ge=0,
        le=1e6,
        description="Ridge penalty on each term's effect of one standard deviation; by default "
        "chosen by cross-validation, or 0 with a `formula` or `instruments`",
    )
    frailty: bool = Field(
        True,
        description="Let the cycles of one region, site and paving job share an effect, so that "
        "neighbours inform a section",
    )
