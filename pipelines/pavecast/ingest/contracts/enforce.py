"""Hold all six input tables to their contracts."""

from collections.abc import Mapping

from pavecast.base.warehouse import Warehouse
from pavecast.ingest.contracts.expectations import check_expectations
from pavecast.ingest.contracts.rejects import check_rejects
from pavecast.ingest.contracts.result import ContractResult
from pavecast_contracts.measures import BUILT_IN, Measure, surveys_table
from pavecast_contracts.tables import TABLES


def check_contracts(
    db: Warehouse, max_reject_share: float, measures: Mapping[str, Measure] = BUILT_IN
) -> list[ContractResult]:
    """Rejects come first for each table, as they explain most broken expectations."""
    results = []
    for table in (TABLES | {"surveys": surveys_table(measures)}).values():
        results += check_rejects(db, table.name, max_reject_share)
        results += check_expectations(db, table)
    return results
