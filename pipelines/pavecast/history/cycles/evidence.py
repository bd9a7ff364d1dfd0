"""The surveys that are new evidence: a carried-forward value says nothing about its own date."""

from pavecast.base.warehouse import Warehouse, identifier, literal
from pavecast_contracts.tables import MEASURES


def show_evidence(db: Warehouse) -> None:
    """Create the view `evidence`: `surveys` without its carried-forward values."""
    blanked = ", ".join(
        f"CASE WHEN carried_forward IS NULL OR NOT contains(carried_forward, {literal(measure)}) "
        f"THEN {identifier(measure)} END AS {identifier(measure)}"
        for measure in MEASURES
    )
    measures = ", ".join(map(identifier, MEASURES))
    db.run_script("pavecast.history.cycles", "evidence.sql", blanked=blanked, measures=measures)
