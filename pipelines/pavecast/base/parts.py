"""Rows that are computed in parts, in any process, and then joined into one Parquet file.

A part's rows wait in Arrow's own format, which costs far less to write and read than Parquet.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq


@contextmanager
def part_writer(path: Path, schema: pa.Schema) -> Iterator[pa.RecordBatchStreamWriter]:
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with path.open("wb") as file, pa.ipc.new_stream(file, schema, options=options) as writer:
        yield writer


def part_schema(path: Path) -> pa.Schema:
    with path.open("rb") as file:
        return pa.ipc.open_stream(file).schema


def part_rows(paths: Iterable[Path]) -> Iterator[pa.RecordBatch]:
    for path in paths:
        with path.open("rb") as file:
            yield from pa.ipc.open_stream(file)


def join_rows(
    rows: Iterable[pa.RecordBatch], schema: pa.Schema, path: Path, compression: str
) -> int:
    """Write a group of rows for each batch, and return how many rows there were."""
    count = 0
    with pq.ParquetWriter(
        path,
        schema,
        compression=compression,
        use_dictionary=[each.name for each in schema if each.type != pa.float64()],
        store_schema=False,
        write_batch_size=100_000,
    ) as writer:
        for batch in rows:
            writer.write_batch(batch)
            count += len(batch)
    return count
