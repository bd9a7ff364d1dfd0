"""The models, in the order in which they are fitted and reported."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pavecast.models.model import Model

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


def get_model(name: str) -> Model[Any]:
    return import_module(MODULES[name]).MODEL
