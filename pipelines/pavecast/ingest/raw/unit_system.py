"""Tell metric exports from US ones, for layouts whose columns have the same names in both."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.matching import Feed
from pavecast.ingest.raw.ledger import Ledger
from pavecast.ingest.raw.numbers import parse_numbers
from pavecast_contracts.units import US_UNITS

_SYSTEMS = {"metric": "metric", "us": "US"}


def feeds_in_us_units(feeds: Sequence[Feed], setting: str, ledger: Ledger) -> set[Feed]:
    """A sheet's stated units decide, then its own values, the setting, and the other sheets."""
    either = [feed for feed in feeds if _has_us_units(feed)]
    verdicts = {feed: verdict for feed in either if (verdict := _own_verdict(feed))}

    for feed, verdict in verdicts.items():
        if setting not in ("auto", verdict):
            raise ExtractError(
                f"{feed.sheet.label} is plainly in {_SYSTEMS[verdict]} units, and the settings say "
                f'`units = "{setting}"`. Remove `units`, or export every table in one system.'
            )

    seen = {setting} if setting != "auto" else set(verdicts.values())
    for feed in either:
        if feed not in verdicts:
            if len(seen) != 1:
                raise ExtractError(
                    f"{feed.sheet.label} may be in metric or US units, and its values do not "
                    'settle it. Export every table in one system, and set `units = "metric"` or '
                    '`units = "us"`.'
                )
            verdicts[feed] = min(seen)

    in_us_units = {feed for feed, verdict in verdicts.items() if verdict == "us"}
    if labels := sorted({feed.sheet.label for feed in in_us_units}):
        message = f"Read in US units, and converted: {', '.join(labels)}."
        if len(in_us_units) == len(either):
            ledger.note("us_units", "info", message, "None, if that is right.")
        else:
            remedy = "Check that the export really mixes the two systems."
            ledger.note("us_units", "warning", f"{message} The rest were read as metric.", remedy)
    return in_us_units


def _has_us_units(feed: Feed) -> bool:
    cases = (case for cases in feed.columns.values() for case in cases)
    return any(nested.us_unit for case in cases for nested in case.walk())


def _numbers(cells: pa.DictionaryArray) -> np.ndarray:
    numbers, _ = parse_numbers(cells.dictionary, lambda text: "," if "," in text else ".")
    return numbers[cells.indices.to_numpy()]


def _own_verdict(feed: Feed) -> str | None:
    sheet, clue = feed.sheet, feed.entry.unit_clue
    stated = [sheet.header.units[at] for at in feed.positions() if at in sheet.header.units]
    if stated := [unit for unit in stated if unit not in ("%", "ESAL")]:
        return "us" if stated[0] in US_UNITS else "metric"

    if clue is None:
        return None
    names = [clue.column] if isinstance(clue.column, str) else clue.column
    index = next((sheet.find(name) for name in names if sheet.has(name)), None)
    if index is None:
        return None

    numbers = np.concatenate([[], *(_numbers(batch.cells[index]) for batch in sheet.read([index]))])
    numbers = numbers[np.isfinite(numbers) & (numbers != 0)]
    if not len(numbers):
        return None

    quartile = np.quantile(numbers, 0.75)
    ranges = {"metric": clue.metric, "us": clue.us}
    return next((name for name, (low, high) in ranges.items() if low <= quartile <= high), None)
