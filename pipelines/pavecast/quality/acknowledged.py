"""Mark the findings that the settings acknowledge, for as long as they have not grown."""

from collections.abc import Sequence

from pavecast.base.warehouse import Warehouse
from pavecast.quality.settings import Acknowledgement

_MATCHES = (
    "check_name = $check AND ($table::VARCHAR IS NULL OR table_name = $table) "
    "AND ($column::VARCHAR IS NULL OR column_name = $column)"
)
_OPEN = f"{_MATCHES} AND NOT passed AND severity <> 'error'"


def acknowledge(db: Warehouse, known: Sequence[Acknowledgement]) -> None:
    """Fill the column `acknowledged` of `quality`."""
    for each in known:
        place = each.model_dump(include={"check", "table", "column"})
        found = db.value(f"SELECT sum(failed_rows) FROM quality WHERE {_OPEN}", place)

        if found is None:
            db.execute(
                """
                INSERT INTO quality BY NAME SELECT
                    'unused_acknowledgement' AS check_name, $table AS table_name,
                    $column AS column_name, 'info' AS severity, false AS passed, 1 AS failed_rows,
                    1 AS total_rows, '[]' AS examples,
                    'The settings acknowledge ' || $check || ', which was not found.' AS message,
                    'Remove it if the fault is mended, or correct its names.' AS remedy
                """,
                place,
            )
        elif found <= each.rows:
            update = f"UPDATE quality SET acknowledged = $reason WHERE {_OPEN}"
            db.execute(update, place | {"reason": each.reason})
        else:
            grown = f" It has grown to {found:,} rows, from the {each.rows:,} acknowledged."
            update = f"UPDATE quality SET message = message || $grown WHERE {_OPEN}"
            db.execute(update, place | {"grown": grown})
