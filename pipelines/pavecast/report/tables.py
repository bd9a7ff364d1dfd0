"""Tables of text, ready for the template."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pavecast.report.units import axis_title
from pavecast.report.wording import cell, is_number
from pavecast_contracts.model_file import Exhibit

MOST_ROWS = 100


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    headers: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    hidden_rows: int


def table(
    title: str,
    headers: Sequence[str],
    rows: Sequence[Sequence[Any]],
    caption: str = "",
    right: Sequence[str] = (),
) -> Table:
    """Numbers are rounded and set to the right, as is the text under the `right` headers.

    Columns with nothing in them are left out.
    """
    shown = rows[:MOST_ROWS]
    columns = [
        (header, values)
        for header, values in zip(headers, zip(*shown, strict=False), strict=False)
        if any(value not in (None, "") for value in values)
    ]
    cells = [[cell(value, header) for value in values] for header, values in columns]
    return Table(
        title=title,
        caption=caption,
        headers=[header for header, _ in columns],
        numeric=[header in right or any(map(is_number, values)) for header, values in columns],
        rows=[list(row) for row in zip(*cells, strict=True)],
        hidden_rows=len(rows) - len(shown),
    )


def exhibit_table(exhibit: Exhibit) -> Table:
    headers = [axis_title(quantity) for quantity in exhibit.columns.values()]
    return table(exhibit.title, headers, exhibit.rows, exhibit.caption)
