"""The plan on the page: each scenario's work, with its costs and reasons."""

from typing import Any

from pavecast.explore.packing import Packer
from pavecast.export.network import NetworkViews


def pack_plan(network: NetworkViews, packer: Packer) -> dict[str, Any] | None:
    """A stretch's work of one kind and year is one row, with the reason of its dearest section."""
    if not network.has("programme_years"):
        return None

    works = network.table(
        """
        SELECT
            road, scenario, year, treatment, sum(cost) AS cost,
            sum(weight) / any_value(whole) AS share,
            first(reason ORDER BY cost DESC, place) AS reason
        FROM programme
        JOIN (SELECT *, sum(weight) OVER (PARTITION BY road) AS whole FROM roads) USING (section_id)
        GROUP BY road, scenario, year, treatment ORDER BY road, scenario, year, treatment
        """
    )
    return {
        "works": packer.table(works, {"cost": 0}),
        "years": network.db.records(
            "SELECT scenario, year, budget, spent, backlog FROM programme_years ORDER BY ALL"
        ),
    }
