"""The models, in the order in which they are fitted and reported."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pavecast.base.contract import Model

# Each name's module defines `MODEL`. A model comes after those that it needs.
MODULES = {
    "crack_initiation": "pavecast.models.cracking.crack_initiation",
    "crack_cox": "pavecast.models.cracking.crack_cox",
    "crack_progression": "pavecast.models.cracking.crack_progression",
    "slab_cracking": "pavecast.models.concrete.slab_cracking",
    "punchout": "pavecast.models.concrete.punchout",
    "iri_increment": "pavecast.models.roughness.iri_increment",
    "iri_growth": "pavecast.models.roughness.iri_growth",
    "condition_curve": "pavecast.models.condition.condition_curve",
    "time_to_trigger": "pavecast.models.condition.time_to_trigger",
    "distress_risk": "pavecast.models.condition.distress_risk",
}

# Models of which a network may have several, named SUBJECT + suffix. Each suffix's module defines
# `model_of(subject)`.
FORECAST, CLASSES, EFFECTS = "_forecast", "_classes", "_effects"
FAMILIES = {
    FORECAST: "pavecast.models.levels.model",
    CLASSES: "pavecast.models.classes.model",
    EFFECTS: "pavecast.models.treatments.model",
    "_onset": "pavecast.models.lifetime.onset",
}

# The measures that one of `MODULES` forecasts, beside the index of `condition_curve`.
OWN_MODELS = {
    "iri_m_km": "iri_growth",
    "alligator_pct": "crack_progression",
    "punchout_count": "punchout",
}


def is_model(name: str) -> bool:
    return name in MODULES or name.endswith(tuple(FAMILIES))


def get_model(name: str) -> Model[Any]:
    if name in MODULES:
        return import_module(MODULES[name]).MODEL
    suffix = next(suffix for suffix in FAMILIES if name.endswith(suffix))
    return import_module(FAMILIES[suffix]).model_of(name.removesuffix(suffix))
