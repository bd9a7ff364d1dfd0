"""The surveys that are new evidence: a carried-forward value says nothing about its own date."""

from pavecast.base.warehouse import Warehouse, identifier, literal
from pavecast.history.measures import read_measures
from pavecast_contracts.measures import Measure, measure_columns


def show_evidence(db: Warehouse) -> None:
    """Create the view `evidence`: `surveys` without copies, or values far off an index's scale."""
    measures = read_measures(db)
    names = measure_columns(measures)
    blanked = ", ".join(
        f"CASE WHEN {_is_evidence(name, measures.get(name))} THEN {identifier(name)} END "
        f"AS {identifier(name)}"
        for name in names
    )
    sizes = ", ".join(f"abs({identifier(name)})" for name in names)
    db.run_script("pavecast.history.cycles", "evidence.sql", blanked=blanked, measures=sizes)


def _is_evidence(name: str, measure: Measure | None) -> str:
    listed = f"contains(',' || carried_forward || ',', {literal(f',{name},')})"
    is_new = f"(carried_forward IS NULL OR NOT {listed})"
    if measure is None or measure.scale_from != "surveys":
        return is_new

    low, high = (f"'{end!r}'::DOUBLE" for end in measure.limits)
    return f"{is_new} AND {identifier(name)} BETWEEN {low} AND {high}"
