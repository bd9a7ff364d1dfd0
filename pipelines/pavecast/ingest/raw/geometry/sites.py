"""Sites for sections that have no route and chainage: the squares of a grid fixed on the Earth.

Holding out whole squares is spatial block cross-validation. Larger squares part fewer neighbours,
but leave fewer sites to validate on.
"""

from __future__ import annotations

from pavecast.ingest.raw.ledger import Ledger
from pavecast_contracts.linear import LinearSettings

# A quarter of them, held out, is twice the five sites that validation needs.
ENOUGH_SITES = 40
_SIDES_KM = (10, 7, 5, 3, 2, 1.5, 1, 0.7, 0.5, 0.35, 0.25)

# A degree of latitude is 111.2 km, and one of longitude narrows with each row's latitude.
_SQUARES = """
    SELECT
        section_id,
        floor(lat * 111.2 / $side)::BIGINT AS north,
        floor(lon * 111.2 * cos(radians((north + 0.5) * $side / 111.2)) / $side)::BIGINT AS east,
        format('grid:{}:{}', east, north) AS square
    FROM drawn
    SEMI JOIN (FROM merged_sections WHERE site_id IS NULL) USING (section_id)
"""


def grid_sites(ledger: Ledger, linear: LinearSettings) -> None:
    """Give a site to each of `merged_sections` that has none, by its centre in `drawn`."""
    db = ledger.db
    for side in [linear.site_grid_km] if linear.site_grid_km else _SIDES_KM:
        sections, sites = db.execute(
            f"SELECT count(*), count(DISTINCT square) FROM ({_SQUARES})", {"side": side}
        ).fetchall()[0]
        if not sections:
            return
        if sites >= min(ENOUGH_SITES, sections):
            break

    db.execute(
        f"UPDATE merged_sections SET site_id = square FROM ({_SQUARES}) AS squares "
        "WHERE squares.section_id = merged_sections.section_id",
        {"side": side},
    )
    ledger.note(
        "sites_from_geometry",
        "info",
        f"{sections:,} sections have no site, route or chainage. They are grouped into {sites:,} "
        f"sites, by the square of {side:g} km in which each one's centre lies.",
        "To keep these sites as the network grows, or to choose others, set linear.site_grid_km.",
        table="sections",
        column="site_id",
        rows=sections,
        total=db.count("merged_sections"),
    )
