"""What a model gives the pipeline, and what the pipeline gives a model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from pydantic import Field

from pavecast.base.warehouse import Warehouse
from pavecast.history.validation import ValidationSettings
from pavecast_contracts.model_file import Fit, ModelFile
from pavecast_contracts.strict import Strict

if TYPE_CHECKING:
    import pandas as pd

    from pavecast.base.projection import Batch, Projection
    from pavecast.base.rules import Rules


class ModelSettings(Strict):
    """`[networks.NAME.models.MODEL]`. Each model adds its own keys."""

    enabled: bool = Field(True, description="Set to false to skip this model")


class ParametricSettings(ModelSettings):
    """The settings of a model that can start from another agency's."""

    prior: str | None = Field(
        None, description="Another release's model file to start from, relative to the settings"
    )
    prior_allowance: float = Field(
        0.25,
        ge=0,
        description="How far agencies may differ: a standard deviation added to the prior, as a "
        "share of each effect's size (for the level, on the model's log scale)",
    )


SettingsT = TypeVar("SettingsT", bound=ModelSettings)


@dataclass(frozen=True)
class FitContext(Generic[SettingsT]):
    """The data and settings of one fit.

    `db` holds the input tables and all that derives from them. `earlier` holds the same tables,
    derived again from inputs cut at `cutoff`; both are None when there are no later years.
    """

    db: Warehouse
    settings: SettingsT
    rules: Rules
    validation: ValidationSettings = field(default_factory=ValidationSettings)
    earlier: Warehouse | None = None
    cutoff: date | None = None
    needed: Mapping[str, ModelFile] = field(default_factory=dict)
    prior: ModelFile | None = None
    first_stages: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Outcome:
    """A model's default fit, and the alternatives published beside it."""

    fit: Fit
    variants: dict[str, Fit] = field(default_factory=dict)


@dataclass(frozen=True)
class Model(Generic[SettingsT]):
    """One entry of the registry."""

    title: str
    settings: type[SettingsT]

    # What the extract lacks for this model, as a sentence; None when it can be tried.
    lacks: Callable[[Warehouse, SettingsT], str | None]

    # TooLittleDataError makes the model `skipped`; any other error makes it `failed`.
    fit: Callable[[FitContext[SettingsT]], Outcome]

    # Predictions for what-if rows: one row out for each row in, from the fit alone.
    predict: Callable[[Fit, pd.DataFrame], pd.DataFrame]

    # Yearly projections for a batch of sections, from the model file alone.
    forecast: Callable[[ModelFile, Batch], list[Projection]] | None = None

    # Models whose files this one reads, in `FitContext.needed`.
    needs: tuple[str, ...] = ()

    # A step of its own before the fit. Its JSON result arrives in `FitContext.first_stages`.
    first_stages: Callable[[FitContext[SettingsT]], dict[str, Any]] | None = None
