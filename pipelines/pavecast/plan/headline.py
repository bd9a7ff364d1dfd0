"""The one scenario, and the one measure, by which a programme is summed up."""

from collections.abc import Mapping, Sequence
from typing import Any

PLAN = "budget"  # the scenario that is the plan

Rows = Sequence[Mapping[str, Any]]


def headline(effects: Rows, outlook: Rows) -> str:
    """The measure by which most roads may be poor, given its weight; or else the weightiest.

    The rows are those of `treatment_effects` and `programme_outlook`.
    """
    weights = {row["measure"]: row["weight"] for row in effects if row["weight"]}

    def rank(row: Mapping[str, Any]) -> tuple[bool, float]:
        poor = row["poor_pct"]
        return poor is not None, weights[row["measure"]] * row["sections"] * (poor or 1e-6)

    weighed = [row for row in outlook if row["measure"] in weights]
    return max(weighed, key=rank)["measure"] if weighed else ""
