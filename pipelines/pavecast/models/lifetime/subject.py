"""The event that a model times, and the clocks on which it may do so."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pavecast.base.contract import Event
from pavecast.base.rules import Rules
from pavecast.base.warehouse import literal
from pavecast.history.features.lifetimes import cracking_events
from pavecast.models.lifetime.settings import Scale

SURFACES = {
    "asphalt": "asphalt surfaces",
    "jointed_concrete": "jointed concrete pavements",
    None: "surfaces",
}


@dataclass(frozen=True)
class Subject:
    event: Event
    lives: str  # the query for its bounds, with the columns of `lifetimes`

    @classmethod
    def stored(cls, name: str, rules: Rules) -> Subject:
        """One of the events of `lifetimes`."""
        return cls(cracking_events(rules)[name], f"FROM lifetimes WHERE event = {literal(name)}")


@dataclass(frozen=True)
class Clock:
    """How a time scale is named."""

    column: str
    label: str
    unit: str
    suffix: str  # of predictions
    words: str


CLOCKS: dict[Scale, Clock] = {
    "age": Clock("age_yr", "Age", "yr", "age_yr", "age"),
    "esal": Clock("cumulative_esal", "Cumulative ESALs", "ESAL", "esal", "cumulative ESALs"),
}


def stored_event(state: Mapping[str, Any]) -> Event:
    """A file of format 1 gives less of its event, which was always cracking."""
    surfaces = state.get("surfaces", "jointed_concrete" if state.get("is_concrete") else "asphalt")
    measure = state.get("measure", "crack_probability")
    return Event(measure, state["thresholds"], state.get("falling", False), surfaces)


def in_words(event: Event) -> str:
    verb = "falls to" if event.falling else "reaches"
    return " or ".join(f"`{name}` {verb} {limit:g}" for name, limit in event.thresholds.items())
