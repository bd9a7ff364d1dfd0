"""The model contract: what a model says it needs, and how it fits, forecasts and describes.

A model does not split, score or judge. The referee hands it smaller histories, and calls the same
`fit` and `forecast` that publishing calls.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from pydantic import Field

from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast_contracts.model_file import Fit, ModelFile, Predictor, Status
from pavecast_contracts.strict import Strict

if TYPE_CHECKING:
    import pandas as pd

    from pavecast.base.projection import Batch, Projection

TURNED_OFF = "Turned off in the settings."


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
class Level:
    """An outcome that is a measure's value on a date."""

    measure: str  # a column of `observations`


@dataclass(frozen=True)
class AfterWork(Level):
    """A level in the years after a piece of work, given the work and the history before it."""


@dataclass(frozen=True)
class Event:
    """An outcome that has happened by a date once a survey finds any measure at its threshold."""

    measure: str  # the name of its chance in `forecasts`, which ends in `_probability`
    thresholds: Mapping[str, float]  # by column of `observations`
    falling: bool = False  # whether those measures fall to their thresholds
    surfaces: Literal["asphalt", "jointed_concrete"] | None = None  # None for all
    strictly: bool = False  # whether a measure must pass its threshold, and not only reach it


@dataclass(frozen=True)
class Training(Generic[SettingsT]):
    """All that a fit may know. It uses every site in `db`, and never looks at `held_out`."""

    db: Warehouse  # the input tables, and the cycles and features that derive from them
    settings: SettingsT
    rules: Rules = field(default_factory=Rules)
    seed: int = 1
    prior: ModelFile | None = None
    needed: Mapping[str, Predictor] = field(default_factory=dict)  # fitted to the same history
    first_stages: Mapping[str, Any] | None = None

    # For each of `needed` that is not validated, the baseline that forecasts in its place.
    stand_ins: Mapping[str, Predictor] = field(default_factory=dict)


class Description(Fit):
    """A fit as its model tells it. The runner adds the state, the scores and the status."""

    status: Status = "unvalidated"
    reason: str = "For comparison only."


@dataclass(frozen=True)
class Model(Generic[SettingsT]):
    """One entry of the registry."""

    title: str
    settings: type[SettingsT]

    # What the extract or the settings lack for this model, as a sentence; None when it can be
    # tried. `check` reports it, so it covers all that can be seen without fitting.
    lacks: Callable[[Warehouse, SettingsT], str | None]

    # What it forecasts. That picks its scorer and its baseline.
    target: Callable[[Training[SettingsT]], Level | Event]

    # TooLittleDataError makes the model `skipped`; any other error makes it `failed`.
    fit: Callable[[Training[SettingsT]], Predictor]

    # Yearly projections of a batch of histories, from the state alone.
    forecast: Callable[[Predictor, Batch], list[Projection]]

    # The last argument names the variant, for which charts and long tables are left out.
    describe: Callable[[Predictor, Training[SettingsT], str | None], Fit]

    # One row out for each what-if row. By default, the forecast of a made-up history.
    predict: Callable[[Predictor, pd.DataFrame], pd.DataFrame] | None = None

    # Other fits that can forecast, given the default one. They are scored on unseen sites.
    variants: Callable[[Predictor, Training[SettingsT]], Mapping[str, Callable[[], Predictor]]] = (
        lambda predictor, training: {}
    )

    # A study's own fits, which are shown beside the default and never scored.
    comparisons: Callable[[Predictor, Training[SettingsT]], Mapping[str, Callable[[], Fit]]] = (
        lambda predictor, training: {}
    )

    # What forecasts while it is not validated: the referee's baseline; the model itself, where it
    # holds the baseline as one of its candidates; or a plain state of its own kind.
    fallback: (
        Literal["baseline", "itself"] | Callable[[Predictor, Training[SettingsT]], Predictor]
    ) = "baseline"

    # False for a model whose forecasts are only scored, and left out of `forecasts`.
    published: bool = True

    # Whether its scored fits are kept, as the variants `training_sites` and `earlier_years`.
    keeps_scored_fits: bool = False

    # Models whose states this one reads, in `Training.needed`, where they could be fitted.
    needs: tuple[str, ...] = ()

    # A step of its own before the fit. Its JSON result arrives in `Training.first_stages`.
    first_stages: Callable[[Training[SettingsT]], dict[str, Any]] | None = None
