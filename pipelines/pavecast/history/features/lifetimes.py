"""Censoring bounds on the age, and the ESALs, at which a cycle first cracks."""

from pavecast.base.rules import Rules
from pavecast.base.scripts import read_query
from pavecast.base.warehouse import Warehouse, literal

# A surface treatment covers these without mending them.
HIDDEN_BY_TREATMENT = (
    "alligator_pct",
    "longitudinal_pct",
    "transverse_m_km",
    "cracked_slabs_pct",
    "transverse_crack_count",
)

# A value on the threshold may miss it by this much after a change of unit, as 0.29 * 100 does.
_ROUNDING = 1e-9

_ASPHALT_SURFACES = "coalesce(pavement_type, '') NOT LIKE '%concrete'"
_JOINTED_SURFACES = "coalesce(pavement_type, 'jointed_concrete') = 'jointed_concrete'"


def build_lifetimes(db: Warehouse, rules: Rules) -> None:
    """Create `lifetimes`, with the events `cracking` and `slab_cracking`."""
    crack_limits = {
        "alligator_pct": rules.alligator_threshold_pct,
        "longitudinal_pct": rules.longitudinal_threshold_pct,
    }
    slab_limits = {"cracked_slabs_pct": rules.slab_threshold_pct}

    cracking = _bounds_query("cracking", crack_limits, surfaces=_ASPHALT_SURFACES)
    slab_cracking = _bounds_query("slab_cracking", slab_limits, surfaces=_JOINTED_SURFACES)
    db.execute(f"CREATE OR REPLACE TABLE lifetimes AS {cracking}")
    db.execute(f"INSERT INTO lifetimes {slab_cracking}")


def _bounds_query(event: str, thresholds: dict[str, float], surfaces: str) -> str:
    """The query for an event that occurs when any of the measures reaches its threshold."""
    return read_query(
        __package__,
        "censoring.sql",
        event=literal(event),
        reached=" OR ".join(
            f"{measure} >= {threshold - _ROUNDING!r}::DOUBLE"
            for measure, threshold in thresholds.items()
        ),
        rated=" OR ".join(f"{measure} IS NOT NULL" for measure in thresholds),
        surfaces=surfaces,
    )
