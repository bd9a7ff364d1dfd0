"""The settings of `crack_initiation`, `slab_cracking`, `NAME_onset` and `crack_cox`."""

from typing import Literal

from pydantic import Field, FiniteFloat

from pavecast.base.contract import ModelSettings, ParametricSettings
from pavecast_models.formula import Formula

Scale = Literal["age", "esal"]
Correction = Literal["control_function", "substitution", "uncorrected"]
EventTime = Literal["midpoint", "first_cracked_survey"]


class EventSettings(ModelSettings):
    formula: Formula | None = Field(
        None,
        description="Terms, from the columns of `cycle_features`, whose effects are then free to "
        "take either sign; by default those of the model's own that the extract supports",
    )
    scale: Scale | None = Field(
        None,
        description="What life is measured in; by default age, or the prior's. The other scale is "
        "published as a variant",
    )
    left_truncated: bool | None = Field(
        None,
        description="Whether a cycle older than the records counts only from its first sound "
        "survey; by default it does, unless that leaves too few events",
    )
    endogenous: list[str] | None = Field(
        None,
        description="Columns of the formula that the agency chose knowing more than the records "
        "hold; by default `overlay_mm`, and `material` too where there are enough instruments",
    )
    instruments: list[Formula] = Field(
        [],
        description="Columns or terms, not in the formula, that move those choices and have no "
        "other effect on cracking; without any the fit is uncorrected",
    )

    @property
    def designed(self) -> list[str]:
        """The columns that are certain to be instrumented."""
        return (self.endogenous or ["overlay_mm"]) if self.instruments else []


class LifetimeSettings(EventSettings, ParametricSettings):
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


class OnsetSettings(LifetimeSettings):
    thresholds: dict[str, FiniteFloat | str] = Field(
        min_length=1,
        description="By column of `surveys`, the value or class that marks the event. It has "
        "happened once any one of them is reached",
    )
    falling: bool | None = Field(
        None,
        description="Whether those columns fall to their thresholds; by default as their measures "
        "are declared, and an undeclared column rises",
    )
    surfaces: Literal["asphalt", "jointed_concrete"] | None = Field(
        None, description="The kind of pavement that it can befall; by default every kind"
    )


class CoxSettings(EventSettings):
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
