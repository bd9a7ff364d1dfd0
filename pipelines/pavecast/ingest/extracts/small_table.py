"""Read a small table that a user wrote for one purpose, with no mapping."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pavecast.base.errors import ExtractError, UsageError
from pavecast.ingest.extracts.discovery import ExtractFile
from pavecast.ingest.extracts.header import column_name, name_key
from pavecast.ingest.extracts.opening import open_sheets

# A leading zero marks a code, such as 0101, and not a number.
_NUMBER = re.compile(r"[+-]?(?!0\d)(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_FLAGS = {"true": True, "false": False}


def read_rows(path: Path, expected: Sequence[str] = (), may_be_empty: bool = False) -> pd.DataFrame:
    """A CSV, Parquet or Excel table. The `expected` names help to find its header."""
    if not path.is_file():
        raise UsageError(f"There is no file {path}.")
    try:
        sheets = open_sheets([ExtractFile(str(path), path)], set(map(name_key, expected)))
        if len(sheets) != 1:
            raise UsageError(f"{path} holds {len(sheets)} tables, and must hold one.")
        sheet = sheets[0]
        named = {index: name for index, name in enumerate(sheet.header.names) if name}
        batches = list(sheet.read(list(named)))
    except ExtractError as error:
        raise UsageError(str(error)) from error

    spelt = {name_key(name): name for name in expected}
    names = [spelt.get(name_key(name), column_name(name)) for name in named.values()]
    if not batches and not may_be_empty:
        raise UsageError(f"{path} has a header but no rows.")
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise UsageError(f"{path} has two columns named `{repeated}`. Rename or remove one.")
    if sheet.header.units:
        raise UsageError(
            f"{path} states units in its header, and none are converted here. Give each column "
            "its plain name, with values in the unit that ends the name."
        )
    for batch in batches:
        for line, reason in zip(batch.lines, batch.broken, strict=True):
            if reason:
                raise UsageError(f"{path}, line {line}: {reason}.")

    columns = {}
    for index, name in zip(named, names, strict=True):
        cells = [cell for batch in batches for cell in batch.cells[index].to_pylist()]
        columns[name] = typed_cells(name, cells, decimal_comma=sheet.separator == ";")
        if sheet.separator == ";" and (cell := _ambiguous(cells, columns[name])):
            raise UsageError(
                f"{path}: in a file with semicolons, the point in `{name}` {cell} may mark "
                f"thousands or decimals. Write {cell.replace('.', '')} or {cell.replace('.', ',')}."
            )
    return pd.DataFrame(columns)


def _ambiguous(cells: list[str], values: list[Any]) -> str | None:
    """A number such as 120.000, unless another in its column shows that points mark decimals."""
    pointed = [
        cell
        for cell, value in zip(cells, values, strict=True)
        if isinstance(value, float) and cell and "." in cell
    ]
    return pointed[0] if pointed and all(map(_THOUSANDS.fullmatch, pointed)) else None


def typed_cells(name: str, cells: list[str], decimal_comma: bool = False) -> list[Any]:
    """A column as numbers or flags where every cell is one, and else as text. Blank is None."""
    filled = [cell for cell in cells if cell]
    numbers = {cell: cell.replace(",", ".") if decimal_comma else cell for cell in filled}
    if not name.endswith("_id") and all(map(_NUMBER.fullmatch, numbers.values())):
        whole = all(text.lstrip("+-").isdigit() and len(text) < 16 for text in numbers.values())
        parse = int if whole else float
        return [parse(numbers[cell]) if cell else float("nan") for cell in cells]
    if all(cell.lower() in _FLAGS for cell in filled):
        return [_FLAGS.get(cell.lower()) for cell in cells]
    return [cell or None for cell in cells]
