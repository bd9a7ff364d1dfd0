"""A law, with how far it may be trusted, as a model file holds it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pavecast_models.blend.spread import SCORES, Outlook, Situation, Spread
from pavecast_models.effects.laws import LEAD_YR, Law, Line, Relief, Renewal, Term

_LINES = ("start", "rate", "gain")


@dataclass(frozen=True)
class Effect:
    law: Law

    # An error that all roads so treated share, as a standard deviation: in wear for a renewal, and
    # as a share of the gain for a relief.
    doubt: float

    spread: Spread | None = None  # of the surveys about a renewal
    works: int = 0  # from which it was learned
    sites: int = 0
    std_errors: dict[str, float] = field(default_factory=dict)  # by `LINE: TERM`

    def outlook(
        self,
        mean: np.ndarray,
        years: np.ndarray,
        worst: float,
        before_sd: np.ndarray | float = 0.0,
        before_shared_sd: np.ndarray | float = 0.0,
    ) -> Outlook:
        """What surveys would find some years after a renewal. The arrays have one column.

        Where the wear before is itself a forecast, the part of it that carries over is uncertain.
        """
        assert self.spread and isinstance(self.law, Renewal)
        carry = abs(self.law.start.carry)
        shared = np.hypot(self.doubt, carry * before_shared_sd)
        return self.spread.outlook(after_renewal(mean, years), worst, carry * before_sd, shared)

    def to_dict(self) -> dict[str, Any]:
        spread = self.spread and self.spread.to_dict()
        return vars(self) | {"law": asdict(self.law), "spread": spread}

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> Effect:
        parts: dict[str, Any] = {
            name: _line(part) if name in _LINES else part for name, part in state["law"].items()
        }
        law = Relief(**parts) if "gain" in parts else Renewal(**parts)
        spread = state["spread"] and Spread.from_dict(state["spread"])
        return cls(**{**state, "law": law, "spread": spread})


def _line(state: Mapping[str, Any]) -> Line:
    terms = {name: Term(**term) for name, term in state["terms"].items()}
    return Line(state["constant"], state["carry"], terms)


def after_renewal(mean: np.ndarray, years: np.ndarray) -> Situation:
    """A new surface has no history of its own, and its first survey is a year from the last."""
    return Situation(mean, years + LEAD_YR, np.zeros(mean.shape), np.ones(mean.shape))


def assumed_spread(usual_wear: float, drift: float) -> Spread:
    """For a renewal that was never seen: normal errors, at first a fifth of the usual wear."""
    powers = np.array([np.log(0.2 * usual_wear * np.sqrt(2 / np.pi)), 0.3, 0.5, 0.0, 0.0])
    shapes = SCORES[None] * np.sqrt(np.pi / 2)
    return Spread(usual_wear, 10.0, powers, np.zeros(1), shapes, drift / 2, 2.0)
