"""All that the page knows of one network."""

from typing import Any

from pavecast.base.warehouse import identifier, literal, read_script
from pavecast.explore.measures import pack_measures
from pavecast.explore.packing import Packer
from pavecast.explore.plan import pack_plan
from pavecast.explore.shapes import pack_shapes
from pavecast.export.network import NetworkViews
from pavecast_contracts.tables import SECTIONS

MOST_FURTHER_COLUMNS = 8
_LONGEST_TEXT = 200


def pack_network(network: NetworkViews, notes: list[str]) -> str:
    """Of the sections in the table `roads`."""
    db, packer = network.db, Packer()
    db.execute("SET threads = 1")  # so that sums come in one order, and give the same bytes

    def script(name: str, **fragments: str) -> dict[str, Any]:
        return packer.table(network.table(read_script(__package__, name, **fragments)))

    further = [name for name in db.columns("sections") if name not in SECTIONS.names]
    further = further[:MOST_FURTHER_COLUMNS]
    columns = ", ".join(
        f"left(sections.{identifier(name)}::VARCHAR, {_LONGEST_TEXT}) AS further_{number}"
        for number, name in enumerate(further)
    )

    base_year = network.base_year or 0
    contents = {
        "name": network.name,
        "simulated": network.simulated,
        "stale": network.stale,
        "notes": notes,
        "first_year": db.value("SELECT year(min(survey_date)) FROM surveys") or base_year,
        "base_year": base_year,
        "last_year": base_year + network.assumptions["horizon_yr"] * bool(network.forecast),
        "recent_years": network.assumptions["recent_years"],
        "priority_years": network.assumptions["priority_years"],
        "ranked": db.count("priorities"),
        "further": further,
        "roads": script("road_rows.sql", further=columns),
        "works": script("works.sql"),
        "findings": script("findings.sql"),
        "measures": pack_measures(network, packer),
        "shapes": pack_shapes(network, packer),
        "plan": pack_plan(network, packer),
        "outlook": _outlook(network),
        "warnings": _warnings(network),
    }
    return packer.packed(contents)


def _warnings(network: NetworkViews) -> list[dict[str, str | None]]:
    """The earliest releases have no column `acknowledged`."""
    found = network.db.records("FROM quality WHERE NOT passed AND severity <> 'info'")
    return [
        {"message": row["message"], "remedy": row["remedy"]}
        for row in found
        if not row.get("acknowledged")
    ]


def _outlook(network: NetworkViews) -> list[dict[str, Any]]:
    sources = {"network_condition": literal("surveyed"), "network_outlook": literal("no_work")}
    selects = [f"SELECT {name} AS scenario, * FROM {view}" for view, name in sources.items()]
    if network.has("programme_outlook"):
        selects.append("FROM programme_outlook WHERE scenario <> 'no_work'")
    return network.db.records(
        "SELECT scenario, measure, year, COLUMNS('^(mean|poor)(_lower|_upper)?(_pct)?$'), "
        f"good_pct, fair_pct FROM ({' UNION ALL BY NAME '.join(selects)}) ORDER BY 1, 2, 3"
    )
