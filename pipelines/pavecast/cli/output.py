"""Print rows as a table, CSV or JSON. Users' text stays text in each."""

import math
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from enum import StrEnum
from itertools import islice
from typing import TYPE_CHECKING, Any

from pavecast.export.text import write_csv, write_json

if TYPE_CHECKING:
    from pavecast.release.manifest import Manifest

TABLE_ROWS = 200

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def print_rows(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], format: str = Format.table
) -> None:
    if Format(format) == Format.table:
        _print_table(columns, rows)
    else:
        (write_csv if format == Format.csv else write_json)(columns, rows, sys.stdout)


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def note(message: str) -> None:
    """Progress, warnings and errors go to standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def note_labels(manifest: "Manifest", only: Sequence[str] = ()) -> None:
    """Say which of a release's networks are not what they may seem."""
    networks = {name: manifest.networks[name] for name in only or manifest.networks}
    if simulated := [name for name, entry in networks.items() if entry.simulated]:
        note(f"Simulated data: {', '.join(simulated)}.")
    if stale := [name for name, entry in networks.items() if entry.stale]:
        note(f"Stale, as the last refresh failed: {', '.join(stale)}.")


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
    return printable(str(value))


def _print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A pipe gets every row, each on one line; a screen gets what fits."""
    on_screen = sys.stdout.isatty()
    found = list(islice(rows, TABLE_ROWS + 1 if on_screen else None))
    shown = found[:TABLE_ROWS] if on_screen else found

    numeric = [
        any(type(row[index]) in (int, float, Decimal) for row in shown)
        for index in range(len(columns))
    ]
    cells = [[_cell(value) for value in row] for row in (columns, *shown)]
    for line in (_wrapped_lines if on_screen else _plain_lines)(cells, numeric):
        print(line.rstrip())
    if len(found) > len(shown):
        note(f"Only the first {TABLE_ROWS} rows are shown. Use --format csv for all of them.")


def _plain_lines(cells: list[list[str]], numeric: list[bool]) -> Iterator[str]:
    """Rich takes minutes to lay out a large table."""
    cells = [[cell.replace("\n", "\\n") for cell in row] for row in cells]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    template = "   ".join(
        f"{{:{'>' if right else '<'}{width}}}" for right, width in zip(numeric, widths, strict=True)
    )
    heading = template.format(*cells[0])
    yield heading
    yield "─" * len(heading)
    yield from (template.format(*row) for row in cells[1:])


def _wrapped_lines(cells: list[list[str]], numeric: list[bool]) -> Iterator[str]:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name, right in zip(cells[0], numeric, strict=True):
        table.add_column(Text(name), justify="right" if right else "left", overflow="fold")
    for row in cells[1:]:
        table.add_row(*map(Text, row))

    console = Console()
    with console.capture() as captured:
        console.print(table)
    yield from captured.get().splitlines()
