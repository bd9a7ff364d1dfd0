"""Recognise which built-in layout, if any, a folder of extracts is in."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.discovery import list_files, may_feed
from pavecast.ingest.extracts.feeding import all_feeds
from pavecast.ingest.extracts.matching import vocabulary
from pavecast.ingest.extracts.opening import open_sheets
from pavecast.ingest.extracts.sheet import Sheet
from pavecast_contracts.layouts import Source, resolve, shipped_layouts
from pavecast_contracts.mapping import LayoutName, TableMapping


def survey_sheets(extracts: Path) -> tuple[list[Sheet], list[str]]:
    """Every sheet that can be opened, and the trouble with each file that cannot."""
    known = set().union(*(vocabulary(resolve(Source(layout=name))) for name in shipped_layouts()))
    sheets, troubles = [], []
    for file in list_files(extracts):
        if may_feed(file, [TableMapping()]):
            try:
                sheets += open_sheets([file], known)
            except ExtractError as error:
                troubles.append(str(error))
    return sheets, troubles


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
