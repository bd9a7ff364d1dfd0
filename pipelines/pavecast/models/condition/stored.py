"""Read a condition model's state back from a model file: its own, or a prior's."""

from typing import Any

from pavecast.models.condition.settings import IndexSettings
from pavecast_contracts.model_file import ModelFile, Predictor
from pavecast_models.errors import FitError


def state_of(stored: Predictor | None, kind: str) -> dict[str, Any]:
    if stored is None or stored.kind != kind:
        raise FitError(f"This fit holds no predictor of the kind `{kind}`.")
    return stored.state


def prior_state(prior: ModelFile, kind: str, settings: IndexSettings, *same: str) -> dict[str, Any]:
    """The prior's state, once the settings named in `same` are seen to agree with its own."""
    stored = prior.fit.predictor
    if stored is None or stored.kind != kind:
        raise FitError(
            f"The `prior` is a {prior.model} model that is {prior.fit.status}. Give the file of a "
            "fitted model of this kind."
        )
    for key in same:
        if stored.state[key] != settings.stated()[key]:
            raise FitError(
                f"The prior's `{key}` is {stored.state[key]}, and this model's is "
                f"{settings.stated()[key]}. They must be the same."
            )
    return stored.state
