"""How the first stages of an instrumented fit are shown."""

from dataclasses import asdict

from pavecast.base.exhibits import table
from pavecast_contracts.model_file import Exhibit
from pavecast_models.instruments import FirstStages

EXCLUSION_NOTE = (
    "The correction assumes that the instruments affect cracking only through the overlay's "
    "design. The data cannot test this exclusion; projected traffic, for one, may act directly."
)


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
