"""The `history_*` tables. A release adds its rows to its predecessor's, so pruning loses none."""

import logging
from pathlib import Path

from pavecast.base.durable import file_hash
from pavecast.base.warehouse import Warehouse, file_literal
from pavecast.release.manifest import Manifest
from pavecast.release.store import ReleaseStore

logger = logging.getLogger(__name__)

WATCHED = ("row_counts", "quality", "distributions", "models", "parameters", "metrics")
TABLES = (*(f"history_{view}" for view in WATCHED), "findings")


def _newest_intact(store: ReleaseStore, previous: str | None, name: str) -> Path | None:
    for earlier in store.lineage(previous):
        path = store.folder / earlier.id / name
        if path.is_file() and file_hash(path) == earlier.files.get(name):
            return path
        logger.warning("%s is damaged, so the history leaves out that release.", path)
    return None


def extend_history(db: Warehouse, manifest: Manifest, store: ReleaseStore) -> list[str]:
    """Create the tables from the new release's views, and return their names."""
    for view in WATCHED:
        query = f"SELECT $id AS release_id, $created::TIMESTAMP AS created_at, * FROM {view}"
        if earlier := _newest_intact(store, manifest.previous, f"tables/history_{view}.parquet"):
            query = (
                f"FROM read_parquet({file_literal(earlier)}, hive_partitioning = false) "
                f"UNION ALL BY NAME {query}"
            )
        db.execute(
            f"CREATE TABLE history_{view} AS {query}",
            {"id": manifest.id, "created": manifest.created_at},
        )
    follow_findings(db, manifest.id)
    return list(TABLES)


def follow_findings(db: Warehouse, release_id: str) -> None:
    """Create `findings` from `history_quality`, whose earliest rows lack `acknowledged`."""
    db.execute("ALTER TABLE history_quality ADD COLUMN IF NOT EXISTS acknowledged VARCHAR")
    db.set_variables({"release_id": release_id})
    db.run_script(__package__, "findings.sql")
