"""Say how far a long step has come. A short one says nothing."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

logger = logging.getLogger(__name__)

QUIET_SECONDS = 5.0


@dataclass
class _Watched:
    name: str
    last_said: float


_watched: ContextVar[_Watched | None] = ContextVar("watched", default=None)


@contextmanager
def reporting(name: str) -> Iterator[None]:
    token = _watched.set(_Watched(name, time.monotonic()))
    try:
        yield
    finally:
        _watched.reset(token)


def progress(doing: str) -> None:
    watched, now = _watched.get(), time.monotonic()
    if watched and now - watched.last_said >= QUIET_SECONDS:
        watched.last_said = now
        logger.info("%s: %s ...", watched.name, doing)
