"""`[networks.NAME.validation]`: what is held out from a model to score it."""

from pydantic import Field

from pavecast_contracts.strict import Strict


class ValidationSettings(Strict):
    holdout_share: float = Field(0.25, ge=0, lt=1, description="Share of sites held out")
    folds: int = Field(5, ge=2, le=20, description="Cross-validation folds in the training sites")
    seed: int = Field(1, ge=0, description="Seeds the split of sites and every random draw")
    cutoff_year: int | None = Field(
        None,
        ge=1850,
        le=2200,
        description="Last year seen by the fit that is scored on later years; by default the "
        "year by which 75% of surveys were made",
    )
