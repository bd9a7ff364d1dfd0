"""The settings of an instrumented fit, and how its first stages are shown."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import asdict
from typing import TYPE_CHECKING

from pydantic import Field

from pavecast.base.exhibits import table
from pavecast_contracts.model_file import Exhibit
from pavecast_contracts.strict import Strict
from pavecast_models.formula import Formula

if TYPE_CHECKING:
    from pavecast_models.instruments import FirstStages

EXCLUSION_NOTE = (
    "The correction assumes that the instruments affect cracking only through the overlay's "
    "design. The data cannot test this exclusion; projected traffic, for one, may act directly."
)


class InstrumentSettings(Strict):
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


def uncorrected_choices(stages: FirstStages, columns: Collection[str]) -> list[str]:
    """A warning for each design choice that an instrumented fit takes as it is."""
    return [
        f"`{name}` is not in `endogenous`, so its effect is uncorrected. Do not choose a "
        "design from it."
        for name in ("overlay_mm", "material")
        if name in columns and name not in stages.endogenous
    ]


def first_stage_exhibits(stages: FirstStages) -> dict[str, Exhibit]:
    strengths = [{**asdict(strength), "weak": strength.weak} for strength in stages.strengths]
    coefficients = [
        {
            "target": target,
            "method": "multinomial logit" if stage.logit else "least squares",
            "term": term,
            "estimate": stage.coefficients[row, column],
            "std_error": stage.std_errors[row, column],
        }
        for stage in stages.stages
        for column, target in enumerate(stage.target.terms)
        for row, term in enumerate(stages.regressors.terms)
    ]
    return {
        "instrument_strength": table(
            "How strong the instruments are",
            f"Instruments: {', '.join(stages.instruments)}. Identified by {stages.identification}. "
            "The conditional F, clustered by site, asks what they say of one choice beyond the "
            f"others; below 10 they are weak. {EXCLUSION_NOTE}",
            strengths,
            {
                "term": "Design choice",
                "f": "F",
                "conditional_f": "Conditional F",
                "partial_r2": "Partial R²",
                "weak": "Weak",
            },
        ),
        "first_stages": table(
            "First stages: how the agency chose its designs",
            "Errors are clustered by site. A logit's coefficients are log odds against its "
            "reference level.",
            coefficients,
            {
                "target": "Design choice",
                "method": "Method",
                "term": "Term",
                "estimate": "Estimate",
                "std_error": "Standard error",
            },
        ),
    }
