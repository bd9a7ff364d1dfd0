"""Censoring bounds on the age, and the ESALs, at which a cycle first cracks."""

import numpy as np
import pandas as pd

from pavecast.base.contract import Event
from pavecast.base.projection import Batch
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse, identifier, literal, read_script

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

# The cycles that are watched for an event, by its `surfaces`.
_SURFACES = {
    "asphalt": "coalesce(pavement_type, '') NOT LIKE '%concrete'",
    "jointed_concrete": "coalesce(pavement_type, 'jointed_concrete') = 'jointed_concrete'",
    None: "true",
}


def cracking_events(rules: Rules) -> dict[str, Event]:
    """The events of `lifetimes`, by name."""
    crack_limits = {
        "alligator_pct": rules.alligator_threshold_pct,
        "longitudinal_pct": rules.longitudinal_threshold_pct,
    }
    slab_limits = {"cracked_slabs_pct": rules.slab_threshold_pct}
    return {
        "cracking": Event("crack_probability", crack_limits, surfaces="asphalt"),
        "slab_cracking": Event("slab_crack_probability", slab_limits, surfaces="jointed_concrete"),
    }


def build_lifetimes(db: Warehouse, rules: Rules) -> None:
    cracking, slab_cracking = (bounds_query(*each) for each in cracking_events(rules).items())
    db.execute(f"CREATE OR REPLACE TABLE lifetimes AS {cracking}")
    db.execute(f"INSERT INTO lifetimes {slab_cracking}")


def _slack(event: Event) -> float:
    return -_ROUNDING if event.strictly else _ROUNDING


def bounds_query(name: str, event: Event) -> str:
    """The query for any event's rows, as `lifetimes` has them."""
    sign, reaches = (1, "<=") if event.falling else (-1, ">=")
    return read_script(
        __package__,
        "censoring.sql",
        event=literal(name),
        reached=" OR ".join(
            f"{identifier(measure)} {reaches} {threshold + sign * _slack(event)!r}::DOUBLE"
            for measure, threshold in event.thresholds.items()
        ),
        rated=" OR ".join(f"{identifier(measure)} IS NOT NULL" for measure in event.thresholds),
        surfaces=_SURFACES[event.surfaces],
    )


def reached(surveys: pd.DataFrame, event: Event) -> np.ndarray:
    """Which surveys found the event."""
    values = surveys.reindex(columns=list(event.thresholds)).to_numpy(float, na_value=np.nan)
    beyond = values - list(event.thresholds.values())
    return np.asarray(((-beyond if event.falling else beyond) >= -_slack(event)).any(axis=1))


def watched(batch: Batch, event: Event) -> np.ndarray:
    """The cycles that an event can befall. One of no stated type is concrete if it has slabs."""
    kinds = batch.cycles["pavement_type"]
    if event.surfaces is None:
        return np.ones(len(kinds), dtype=bool)

    slabs = batch.observations.loc[batch.observations["cracked_slabs_pct"].notna(), "row"]
    jointed = kinds.isin(["jointed_concrete"]) | (kinds.isna() & kinds.index.isin(slabs))
    asphalt = ~jointed & ~kinds.isin(["continuous_concrete"])
    return (asphalt if event.surfaces == "asphalt" else jointed).to_numpy()
