"""The one measure by which a plan is summed up."""

from collections.abc import Mapping, Sequence
from typing import Any

Rows = Sequence[Mapping[Any, Any]]


def headline(effects: Rows, outlook: Rows) -> str:
    """From rows of `treatment_effects` and `programme_outlook`: the measure of the greatest weight
    over the most sections, among those with a share that is poor if any has one."""
    weights = {row["measure"]: row["weight"] for row in effects}
    ranks = {
        row["measure"]: (row["poor_pct"] is not None, weights[row["measure"]] * row["sections"])
        for row in outlook
        if weights.get(row["measure"])
    }
    return max((name for name in weights if name in ranks), key=ranks.__getitem__, default="")
