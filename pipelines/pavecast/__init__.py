"""Pavement management extracts in; validated, versioned deterioration models out.

Names load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "PavecastError": "base.errors",
    "definitions": "orchestration.definitions",
    "load_model": "release.loaded_model",
    "open_release": "release.reader",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
