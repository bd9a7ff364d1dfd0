"""`[networks.NAME.models.crack_cox]`."""

from typing import Literal

from pydantic import Field

from pavecast.base.contract import ModelSettings
from pavecast.models.cracking.first_stages import InstrumentSettings
from pavecast_models.formula import Formula

Correction = Literal["control_function", "substitution", "uncorrected"]
EventTime = Literal["midpoint", "first_cracked_survey"]
Scale = Literal["esal", "age"]


class CoxSettings(InstrumentSettings, ModelSettings):
    formula: Formula | None = Field(
        None,
        description="Terms, from the columns of `cycle_features`; by default those of the "
        "Washington study that the extract supports",
    )
    scale: Scale | None = Field(
        None,
        description="What life is measured in; by default cumulative ESALs, or age where most "
        "cycles have no traffic",
    )
    correction: Correction = Field(
        "control_function",
        description="How instruments are used; the other two ways are published as variants",
    )
    event_time: EventTime = Field(
        "midpoint",
        description="When cracking is taken to have begun: midway between the last sound survey "
        "(or the cycle's start) and the first cracked one, or at the first cracked one",
    )
    ties: Literal["efron", "breslow"] = Field("efron", description="The rule for tied event times")
    sample_every: int = Field(
        1,
        ge=1,
        description="Use only every n-th section along the routes; the Washington study used 3",
    )
