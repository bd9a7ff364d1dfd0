"""Pavement statistics: frames and arrays in, frozen results out.

Names load on first use, so that importing one estimator does not pay for the others.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "FitError": "errors",
    "fit_cox": "cox",
    "fit_lifetime": "lifetime",
    "fit_markov": "markov",
    "fit_random_effects": "random_effects",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
