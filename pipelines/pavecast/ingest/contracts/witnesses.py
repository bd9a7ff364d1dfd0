"""Find the few sections whose rows decide a table's contract.

A range holds for every row if it holds for the least and the greatest value, a set of values if it
holds for one row of each, and so on. A suite passes on these sections just when it passes on all.
"""

from __future__ import annotations

from pavecast.base.warehouse import Warehouse, identifier
from pavecast_contracts.tables import Table

# The kinds of rule for which that is so.
DECIDED_CHECKS = {
    "columns",
    "not_empty",
    "unique_key",
    "not_blank",
    "possible_range",
    "known_values",
}


def witness_condition(db: Warehouse, table: Table) -> str:
    """SQL that selects the deciding sections' rows."""
    rows, present = identifier(table.name), db.columns(table.name)
    key = ", ".join(identifier(name) for name in table.key if name in present)
    picks = ["min(section_id)"]
    queries = [f"(SELECT section_id FROM {rows} GROUP BY {key} HAVING count(*) > 1 LIMIT 1)"]

    for column in (column for column in table.columns if column.name in present):
        name = identifier(column.name)
        if column.required:
            picks.append(f"min(section_id) FILTER ({name} IS NULL)")
        if column.limits:
            # NaN sorts above every number, and would hide the greatest.
            value = f"nullif({name}::DOUBLE, 'NaN'::DOUBLE)"
            picks += [f"arg_min(section_id, {value})", f"arg_max(section_id, {value})"]
        if column.values:
            queries.append(f"SELECT min(section_id) FROM {rows} GROUP BY {name}")

    queries.append(f"SELECT unnest([{', '.join(picks)}]) FROM {rows}")
    return f"section_id IS NULL OR section_id IN ({' UNION ALL '.join(queries)})"
