"""The measures of one network."""

from pavecast.base.warehouse import Warehouse
from pavecast_contracts.measures import BUILT_IN, Measure


def read_measures(db: Warehouse) -> dict[str, Measure]:
    """Ours and the agency's, by name, as far as `surveys` has a column for each."""
    surveyed = db.columns("surveys")
    return {name: measure for name, measure in BUILT_IN.items() if name in surveyed}
