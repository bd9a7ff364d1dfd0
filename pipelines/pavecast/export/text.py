"""Rows as CSV or JSON, for a screen or a file. Users' text stays text in each."""

import csv
import json
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, TextIO

_NUMBER = re.compile(r"[+-]?[\d.]+")


def _spreadsheet_safe(value: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")):
        return value if _NUMBER.fullmatch(value) else f"'{value}"
    return None if isinstance(value, float) and math.isnan(value) else value


class _LineFeeds:
    """Ends each row with a line feed alone."""

    def __init__(self, file: TextIO) -> None:
        self.file = file

    def write(self, row: str) -> None:
        self.file.write(row.removesuffix("\r\n") + "\n")


def write_csv(columns: Sequence[str], rows: Iterable[Sequence[Any]], file: TextIO) -> None:
    # Before Python 3.13, a carriage return is quoted only if it is part of the line terminator.
    writer = csv.writer(_LineFeeds(file), lineterminator="\r\n")
    writer.writerow(map(_spreadsheet_safe, columns))
    writer.writerows(map(_spreadsheet_safe, row) for row in rows)


def json_value(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if isinstance(value, dict):
        return {str(key): json_value(item) for key, item in value.items()}
    return json_value(value.tolist()) if hasattr(value, "tolist") else value


def distinct(columns: Sequence[str], any_case: bool = False) -> list[str]:
    """A join can repeat a name, and a JSON object would keep only the last of them."""
    names: dict[str, str] = {}
    for column in columns:
        name, repeat = column, 0
        while (key := name.lower() if any_case else name) in names:
            repeat += 1
            name = f"{column}_{repeat}"
        names[key] = name
    return list(names.values())


def write_json(columns: Sequence[str], rows: Iterable[Sequence[Any]], file: TextIO) -> None:
    names = distinct(columns)
    separator = "\n"
    file.write("[")
    for row in rows:
        record = dict(zip(names, map(json_value, row), strict=True))
        file.write(f"{separator}  {json.dumps(record, default=str)}")
        separator = ",\n"
    file.write("\n]\n")
