"""`[networks.NAME.validation]`: what is held out from a model to score it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pavecast_contracts.strict import Strict


class ValidationSettings(Strict):
    holdout_share: float = Field(0.25, ge=0, lt=1, description="Share of sites held out")
    folds: int = Field(5, ge=2, le=20, description="Cross-validation folds in the training sites")
    seed: int = Field(1, ge=0, description="Seeds the split of sites and every random draw")
    cutoff_years: list[Annotated[int, Field(ge=1850, le=2200)]] | None = Field(
        None,
        max_length=10,
        description="The last survey years seen by the fits that are scored on later years. By "
        "default up to five, spread over the record",
    )
    cutoff_year: int | None = Field(
        None, ge=1850, le=2200, description="One such year, in place of `cutoff_years`"
    )

    @model_validator(mode="after")
    def _cut_one_way(self) -> Self:
        if self.cutoff_year is not None and self.cutoff_years is not None:
            raise ValueError("give `cutoff_years` or `cutoff_year`, not both")
        return self

    @property
    def chosen_years(self) -> list[int] | None:
        """The cut-offs that the user set, if any."""
        return self.cutoff_years if self.cutoff_year is None else [self.cutoff_year]
