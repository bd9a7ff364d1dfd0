"""Choose the page's roads. Each is a section or, where there are too many, a stretch of several."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pavecast.base.warehouse import literal
from pavecast.export.network import NetworkViews
from pavecast.plan.headline import PLAN

_GAP_KM = 0.05
_NARROW = "For single sections, write the page again with --route or --region."


@dataclass(frozen=True)
class Selection:
    """The routes and regions that the user names. With both, a section must be in both."""

    routes: Sequence[str] = ()
    regions: Sequence[str] = ()

    @property
    def by_column(self) -> dict[str, Sequence[str]]:
        named = {"route": self.routes, "region": self.regions}
        return {column: values for column, values in named.items() if values}

    @property
    def condition(self) -> str:
        tests = [
            f"sections.{column} IN ({', '.join(map(literal, values))})"
            for column, values in self.by_column.items()
        ]
        return " AND ".join(tests) or "true"


def choose_roads(network: NetworkViews, selection: Selection, most: int) -> list[str]:
    """Make the table `roads`, a row for each section shown. Returns what to tell the reader."""
    planned = "SELECT NULL::VARCHAR AS section_id, '' AS works"
    if network.has("programme"):
        planned = (
            "SELECT section_id, string_agg(year || treatment ORDER BY year, treatment) AS works "
            f"FROM programme WHERE scenario = {literal(PLAN)} GROUP BY section_id"
        )
    network.db.run_script(__package__, "in_order.sql", chosen=selection.condition, planned=planned)
    sections = network.db.frame("FROM in_order")

    notes, total = [], network.db.count("sections")
    if len(sections) < total:
        named = (f"{column} {', '.join(names)}" for column, names in selection.by_column.items())
        notes.append(
            f"This page shows {' in '.join(named)}: {len(sections):,} of {total:,} sections. "
            "Ranks and the network's figures are those of the whole network."
        )

    sections["road"] = road = _stretches(sections, most)
    count = len(np.unique(road))
    if count < len(sections):
        notes.append(
            f"{len(sections):,} sections are too many for one page, so neighbours are joined into "
            f"{count:,} projects. Each shows its sections' mean condition by length, and the life "
            f"and rank of the most urgent. {_NARROW}"
        )
    if count > most:
        urgent = sections.sort_values("rank", kind="stable")["road"].unique()[:most]
        sections = sections[sections["road"].isin(urgent)]
        sections = sections.assign(road=pd.factorize(sections["road"])[0])
        notes.append(f"Only the {most:,} most urgent of {count:,} roads fit the page. {_NARROW}")

    network.db.put("roads", sections[["section_id", "road", "weight", "place"]])
    return notes


def _stretches(sections: pd.DataFrame, most: int) -> np.ndarray:
    """Number runs of neighbours, as short as will fit, and parted where the plan differs."""
    if len(sections) <= most:
        return np.arange(len(sections))

    gap_km = (sections["begin_km"] - sections["end_km"].shift()).abs()
    parted = (sections["line"].ne(sections["line"].shift()) | (gap_km > _GAP_KM)).to_numpy()
    by_plan = parted | sections["works"].ne(sections["works"].shift()).to_numpy()
    opens = by_plan if by_plan.sum() <= 0.8 * most else parted

    position = np.arange(len(sections))
    position -= np.maximum.accumulate(np.where(opens, position, 0))
    length = 2
    while (position % length == 0).sum() > most and length <= position.max():
        length = max(length + 1, int(length * 1.2))
    return np.cumsum(position % length == 0) - 1
