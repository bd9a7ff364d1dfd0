"""Recognise which built-in layout, if any, a folder of extracts is in."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.discovery import list_files, may_feed
from pavecast.ingest.extracts.feeding import all_feeds
from pavecast.ingest.extracts.matching import vocabulary
from pavecast.ingest.extracts.opening import Opened, open_files
from pavecast.ingest.extracts.sheet import Sheet
from pavecast.ingest.raw.inventory import listing, some
from pavecast_contracts.layouts import Source, resolve, shipped_layouts
from pavecast_contracts.mapping import LayoutName, TableMapping


def survey_sheets(extracts: Path) -> tuple[list[Sheet], list[str]]:
    """Every sheet that can be opened, and a note on all that cannot or should not be."""
    known = set().union(*(vocabulary(resolve(Source(layout=name))) for name in shipped_layouts()))
    everything, troubles, files = Opened([], []), [], []
    for file in list_files(extracts):
        try:
            opened = open_files([file] * may_feed(file, [TableMapping()]), known)
        except ExtractError as error:
            troubles.append(str(error))
            continue
        files.append(file)
        everything.sheets.extend(opened.sheets)
        everything.unread.extend(opened.unread)

    labels = {sheet.label for sheet in everything.sheets}
    if left := [label for label in listing(files, everything) if label not in labels]:
        troubles.append(f"Left out: {some(left)}.")
    return everything.sheets, troubles


def layout_troubles(name: LayoutName, sheets: Sequence[Sheet]) -> list[str]:
    """What a built-in layout would stop at among these sheets, or would not read."""
    try:
        feeds = all_feeds(resolve(Source(layout=name)), name, sheets)
    except ExtractError as error:
        return [f"TO DO {error}"]

    read = {feed.sheet for feed in feeds}
    unread = [sheet.label for sheet in sheets if sheet not in read]
    return [f"The {name} layout reads nothing from {some(unread)}."] if unread else []


def fitting_layouts(sheets: Sequence[Sheet]) -> list[LayoutName]:
    """The layouts that find their surveys among these sheets, best first."""
    scores = {name: _sheets_read(name, sheets) for name in shipped_layouts()}
    return sorted((name for name in scores if scores[name]), key=lambda name: -scores[name])


def _sheets_read(name: LayoutName, sheets: Sequence[Sheet]) -> int:
    layout = resolve(Source(layout=name))
    tables: dict[Sheet, set[str]] = {}
    for sheet in sheets:
        with suppress(ExtractError):
            for feed in all_feeds(layout, name, [sheet]):
                tables.setdefault(sheet, set()).add(feed.table)

    return len(tables) if any("surveys" in fed for fed in tables.values()) else 0
