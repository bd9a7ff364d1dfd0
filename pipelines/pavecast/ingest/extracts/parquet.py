"""Read Parquet files, with the geometry of GeoParquet."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import pyarrow as pa
import pyarrow.parquet

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts import wkt
from pavecast.ingest.extracts.discovery import ExtractFile
from pavecast.ingest.extracts.limits import check_columns, check_size
from pavecast.ingest.extracts.records import Run, sheet_of_records
from pavecast.ingest.extracts.sheet import GEOMETRY, Sheet

_BLOCK_ROWS = 500_000


def open_parquet(file: ExtractFile) -> Sheet:
    with _reader(file) as reader:
        schema = reader.schema_arrow
        groups = map(reader.metadata.row_group, range(reader.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
    check_columns(file.label, len(schema))
    check_size(file.label, size, size)

    # Other binary values, lists and the index that pandas saves are no columns of a table.
    geometry, crs = _geometry(schema)
    kept = [
        (position, GEOMETRY if field.name == geometry else field.name)
        for position, field in enumerate(schema)
        if field.name == geometry
        or not (
            pa.types.is_nested(field.type)
            or "binary" in str(field.type)
            or field.name.startswith("__index_level_")
        )
    ]
    if not any(name.strip() for _, name in kept):
        raise ExtractError(f"{file.label} is empty. Export it again, or remove it.")

    def column(batch: pa.RecordBatch, index: int) -> pa.Array:
        position, name = kept[index]
        values = batch.column(position)
        is_wkb = name == GEOMETRY and geometry is not None
        return wkt.from_binary(values.to_pylist()) if is_wkb else values

    def runs() -> Iterator[Run]:
        with _reader(file) as reader:
            for batch in reader.iter_batches(_BLOCK_ROWS, use_threads=False):
                yield len(batch), partial(column, batch)

    return sheet_of_records(file, [name for _, name in kept], runs, crs=crs)


def _geometry(schema: pa.Schema) -> tuple[str | None, str | None]:
    """The column of WKB that GeoParquet's metadata names, and its coordinate system."""
    try:
        described = json.loads(schema.metadata[b"geo"])
        name = described["primary_column"]
        crs = described["columns"][name].get("crs")
        if "binary" in str(schema.field(name).type):
            return name, json.dumps(crs) if isinstance(crs, dict) else None
    except (KeyError, TypeError, ValueError, AttributeError):
        pass
    return None, None


@contextmanager
def _reader(file: ExtractFile) -> Iterator[pyarrow.parquet.ParquetFile]:
    with file.open() as stream:
        try:
            yield pyarrow.parquet.ParquetFile(stream)
        except pa.ArrowException as error:
            raise ExtractError(
                f"{file.label} cannot be read as Parquet ({error}). Copy or export it again."
            ) from None
