"""Compare two releases: inputs, row counts, findings, statuses, scores and parameters."""

from typing import Any

from pavecast.base.warehouse import Warehouse
from pavecast.release.reader import Release


def _facts(release: Release) -> Any:
    db = release.db
    db.run_script("pavecast.publish", "facts.sql")
    for network, entry in release.manifest.networks.items():
        rows = [("input", name, digest[:12], None) for name, digest in entry.inputs.items()]
        counts = [("rows", table, None, count) for table, count in entry.tables.items()]
        for row in [*rows, *counts]:
            db.execute("INSERT INTO facts VALUES (?, ?, ?, '', ?, ?, NULL)", [network, *row])
    return db.connection.sql("FROM facts").to_arrow_table()


def compare(old: Release, new: Release) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Column names, and a row for each difference."""
    with Warehouse() as db:
        db.put("old_facts", _facts(old))
        db.put("new_facts", _facts(new))
        cursor = db.run_script("pavecast.publish", "diff.sql")
        return [column[0] for column in cursor.description], cursor.fetchall()
