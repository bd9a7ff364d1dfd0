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
    waiting, notes = None, []
    if network.has("programme_waiting"):
        waiting = network.table(
            """
            SELECT road, scenario, min(year) AS year, first(reason ORDER BY year, place) AS reason
            FROM programme_waiting JOIN roads USING (section_id) GROUP BY ALL ORDER BY ALL
            """
        )
    if network.has("programme_notes"):
        notes = network.db.records("SELECT severity, message FROM programme_notes")

    return {
        "works": packer.table(works, {"cost": 0}),
        "waiting": waiting and packer.table(waiting),
        "notes": notes,
        "last_year": network.db.value("SELECT max(year) FROM programme_years"),
        "is_forecast": "programme_forecasts" in network.views,
        "years": network.db.records(
            "SELECT scenario, year, budget, spent, backlog FROM programme_years ORDER BY ALL"
        ),
    }
