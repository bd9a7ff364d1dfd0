"""Read Parquet files. A row's line is its position, counted from 1."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.discovery import ExtractFile
from pavecast.ingest.extracts.header import Header, without_unit
from pavecast.ingest.extracts.limits import check_columns, check_size
from pavecast.ingest.extracts.sheet import Block, Sheet

_BLOCK_ROWS = 500_000


def open_parquet(file: ExtractFile) -> Sheet:
    with _reader(file) as reader:
        fields = list(reader.schema_arrow)
        groups = map(reader.metadata.row_group, range(reader.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
    check_columns(file.label, len(fields))
    check_size(file.label, size, size)

    # Geometry, lists and the index that pandas saves are no columns of a table.
    kept = [
        position
        for position, field in enumerate(fields)
        if not (pa.types.is_nested(field.type) or "binary" in str(field.type))
        and not field.name.startswith("__index_level_")
    ]
    names = tuple(fields[position].name.strip() for position in kept)
    if not any(names):
        raise ExtractError(f"{file.label} is empty. Export it again, or remove it.")
    units = {index: unit for index, name in enumerate(names) if (unit := without_unit(name)[1])}

    def blocks() -> Iterator[Block]:
        first_line = 1
        with _reader(file) as reader:
            for batch in reader.iter_batches(_BLOCK_ROWS, use_threads=False):
                lines = np.arange(first_line, first_line + len(batch))
                first_line += len(batch)
                yield Block(lines, [batch.column(position) for position in kept])

    types = [fields[position].type for position in kept]
    typed = {
        index
        for index, kind in enumerate(types)
        if pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    }
    return Sheet(file, Header(names, units, rows=0, known=0), blocks, typed=typed)


@contextmanager
def _reader(file: ExtractFile) -> Iterator[pyarrow.parquet.ParquetFile]:
    with file.open() as stream:
        try:
            yield pyarrow.parquet.ParquetFile(stream)
        except pa.ArrowException as error:
            raise ExtractError(
                f"{file.label} cannot be read as Parquet ({error}). Copy or export it again."
            ) from None
