"""Import Great Expectations, which takes seconds, while DuckDB and Arrow read the extracts."""

from __future__ import annotations

import gc
import importlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager


@contextmanager
def preloading() -> Iterator[Callable[[], None]]:
    """Gives what starts the import. The block ends only once that has finished.

    Two threads that import one package at once can each see it half made. So what reading shares
    with the validator is imported first, and no later step runs beside it. Should the import fail,
    it fails again where it is needed.
    """
    with ThreadPoolExecutor(1, "preload") as pool:

        def start() -> None:
            importlib.import_module("pandas")
            pool.submit(_import_validator)

        yield start


def _import_validator() -> None:
    was_collecting = gc.isenabled()
    gc.disable()  # its many new classes would set off collections that find nothing
    try:
        importlib.import_module("great_expectations")
    finally:
        if was_collecting:
            gc.enable()
