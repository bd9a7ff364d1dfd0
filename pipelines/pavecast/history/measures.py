"""The measures of one network."""

import json

from pavecast.base.memo import remembered
from pavecast.base.warehouse import Warehouse
from pavecast_contracts.measures import BUILT_IN, GIVE_WAY, Measure


@remembered("measures")
def read_measures(db: Warehouse) -> dict[str, Measure]:
    """Ours and the agency's, by name, surveyed or not. Each is a column of `observations`.

    Tables that were stored without `measures` have those of ours that `surveys` has a column for.
    """
    if not db.has("measures"):
        types = db.columns("surveys")
        return {name: measure for name, measure in BUILT_IN.items() if types.get(name) == "DOUBLE"}

    measures = {}
    for row in db.records("FROM measures"):
        name, classes = row.pop("measure"), json.loads(row.pop("classes") or "{}")
        measures[name] = Measure(name, classes=tuple(classes.items()), **row)
    return measures


def federal_columns(db: Warehouse) -> dict[str, str]:
    """SQL for each of `GIVE_WAY` in `surveys`: NULL where the agency has the name for its own."""
    measures = read_measures(db).values()
    ours = {each.name for each in measures if each.unit or each.scale_from == "pavecast"}
    return {name: name if name in ours else "NULL::DOUBLE" for name in GIVE_WAY}
