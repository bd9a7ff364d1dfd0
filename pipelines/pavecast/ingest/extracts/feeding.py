"""Find what every entry of a mapping reads among the sheets of an extract."""

from __future__ import annotations

from collections.abc import Sequence

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.matching import Feed, feeds_for
from pavecast.ingest.extracts.sheet import Sheet
from pavecast_contracts.layouts import Source, resolve, shipped_layouts
from pavecast_contracts.mapping import Layout, LayoutName


def all_feeds(
    layout: Layout, name: LayoutName, sheets: Sequence[Sheet], own_measures: Sequence[str] = ()
) -> list[Feed]:
    """The feeds of a layout, which may amend the built-in one of this name.

    A table that a user joined has the telling columns of several of a built-in layout's tables,
    but the keys of only one. It is read as that one, and the others become doubts.
    """
    shipped = resolve(Source(layout=name)).tables if name in shipped_layouts() else {}
    feeds: list[Feed] = []
    refused: list[tuple[str, Sheet, ExtractError]] = []

    for table, entries in (layout.lookups | layout.tables).items():
        for entry in entries:
            if not entry.match or entry not in shipped.get(table, ()):
                feeds += feeds_for(table, entry, sheets, own_measures)
                continue
            for sheet in sheets:
                try:
                    feeds += feeds_for(table, entry, [sheet])
                except ExtractError as error:
                    refused.append((entry.name or table, sheet, error))

    surveyed = {feed.sheet for feed in feeds if feed.table == "surveys"}
    for kind, sheet, refusal in refused:
        if sheet not in surveyed:
            raise refusal
        sheet.doubts[f"partly_read_{kind.lower()}"] = (
            f"{sheet.label} has columns of {kind} too, which were not read. {refusal}",
            "None, if they are not needed. Else export that table by itself.",
        )
    return feeds
