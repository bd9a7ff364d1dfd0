"""What Dagster's catalogue shows of a table or a model."""

import math
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import dagster as dg
from pyarrow.parquet import ParquetFile

from pavecast_contracts.descriptions import declared_columns, describe_columns

PREVIEW_ROWS = 3
PREVIEW_CHARACTERS = 80

_SQL_TYPES = {"string": "varchar", "date32[day]": "date", "bool": "boolean"}
_SQL_TYPES |= {"int32": "integer", "int64": "bigint", "timestamp[us]": "timestamp"}


def declared_metadata(table: str) -> dict[str, Any]:
    """What is known before the table is first made."""
    columns = [
        dg.TableColumn(name, "unknown", text) for name, text in declared_columns(table).items()
    ]
    schema = {"dagster/column_schema": dg.TableSchema(columns)} if columns else {}
    return {"dagster/table_name": table, **schema}


def table_metadata(path: Path) -> dict[str, Any]:
    with ParquetFile(path) as file:
        fields, count = file.schema_arrow, file.metadata.num_rows
        batches = islice(file.iter_batches(PREVIEW_ROWS), 1) if count else []
        rows = [row for batch in batches for row in batch.to_pylist()]

    meanings = describe_columns(path.stem, fields.names)
    columns = [
        dg.TableColumn(name, _SQL_TYPES.get(str(kind), str(kind)), meanings[name])
        for name, kind in zip(fields.names, fields.types, strict=True)
    ]
    preview = [{name: _shown(value) for name, value in row.items()} for row in rows]
    return {
        "dagster/row_count": count,
        "dagster/column_schema": dg.TableSchema(columns),
        "path": dg.MetadataValue.path(path),
        "preview": dg.MetadataValue.json(preview),
    }


def _shown(value: Any) -> str | None:
    return None if value is None else str(value)[:PREVIEW_CHARACTERS]


def model_metadata(details: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """Dagster plots each number against the time of its run."""
    flat: dict[str, Any] = {}
    for name, value in details.items():
        flat |= value if isinstance(value, dict) else {name: value}

    scores = {
        name: float(value)
        for name, value in flat.items()
        if type(value) in (int, float) and math.isfinite(value)
    }
    said = {name: details[name] for name in ("status", "reason")}
    return scores | said | {"path": dg.MetadataValue.path(path)}
