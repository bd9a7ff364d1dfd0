"""What the readers of typed records share: Parquet, databases and GIS layers.

These have no header to look for, and a row's line is its position, counted from 1.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from pavecast.ingest.extracts.discovery import ExtractFile
from pavecast.ingest.extracts.header import Header, without_unit
from pavecast.ingest.extracts.limits import check_columns
from pavecast.ingest.extracts.sheet import Block, Sheet

BLOCK_ROWS = 50_000

# How many rows there are, and what gives the column at a position.
Run = tuple[int, Callable[[int], pa.Array]]


def sheet_of_records(
    file: ExtractFile,
    names: Sequence[str],
    runs: Callable[[], Iterator[Run]],
    name: str | None = None,
    crs: str | None = None,
) -> Sheet:
    """A sheet whose columns are each converted only if they are read, as geometry is costly."""
    check_columns(file.label, len(names))
    names = tuple(header.strip() for header in names)
    units = {index: unit for index, header in enumerate(names) if (unit := without_unit(header)[1])}
    typed: set[int] = set()

    def blocks() -> Iterator[Block]:
        first_line = 1
        for rows, column in runs():
            yield Block(first_line + np.arange(rows), _Columns(len(names), column, typed))
            first_line += rows

    header = Header(names, units, rows=0, known=0)
    return Sheet(file, header, blocks, name=name, crs=crs, typed=typed)


class _Columns(Sequence[pa.Array]):
    def __init__(self, count: int, column: Callable[[int], pa.Array], typed: set[int]) -> None:
        self._positions, self._column, self._typed = range(count), column, typed

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, index: Any) -> pa.Array:
        column = self._column(self._positions[index])
        if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
            self._typed.add(index)
        return column


def column_of(values: Sequence[Any] | np.ndarray) -> pa.Array:
    """Values of one type keep it. A mixture, as SQLite and JSON allow, becomes text."""
    if isinstance(values, np.ndarray) and values.dtype != object:
        return pa.array(values, from_pandas=True)

    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {int, float} or kinds in ({str}, {bool}):
        with suppress(pa.ArrowException, OverflowError, UnicodeError):
            return pa.array(values)
    return pa.array(list(map(_text, values)), pa.string())


def _text(value: Any) -> str | None:
    if value is None:
        return None
    if isinstance(value, bytes):
        return "binary data"
    if isinstance(value, float):
        return f"{value:.15g}"

    text = json.dumps(value) if isinstance(value, dict | list | bool) else str(value)
    return text.encode(errors="replace").decode()
