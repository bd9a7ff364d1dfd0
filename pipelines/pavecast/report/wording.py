"""Numbers and names as a reader should see them."""

import math
import re
from typing import Any

from markupsafe import Markup, escape

BLANK = "\N{EN DASH}"
LONGEST_TEXT = 600


def number(value: Any, digits: int = 3) -> str:
    """About `digits` significant figures, but every whole digit below a million."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return BLANK
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return shorten(str(value), LONGEST_TEXT)

    size = abs(value)
    if size >= 1e12 or 0 < size < 1e-4:
        return f"{value:.{digits - 1}e}"
    if size >= 1e6:
        return f"{number(value / 1e6, digits)} million"
    if size >= 10**digits:
        return f"{value:,.0f}"
    return f"{float(f'{value:.{digits}g}') + 0:,g}"


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def cell(value: Any, column: str) -> str:
    """A table's cell. A calendar year takes no thousands separator."""
    if isinstance(value, Markup):
        return value
    if not is_number(value):
        return number(value)
    if "year" in column.lower() and 1850 <= value <= 2300 and value == int(value):
        return str(int(value))
    return number(value, 4 if abs(value) >= 100 else 3)


def percent(share: float | None) -> str:
    """A chance, never rounded to a certainty."""
    if share is None:
        return BLANK
    if share > 0.99 or share < 0.01:
        return "over 99%" if share > 0.5 else "under 1%"
    return f"{share:.0%}"


def plain(name: str) -> str:
    """`log_likelihood` as `Log likelihood`."""
    words = [_CAPITALS.get(word, word) for word in name.split("_")]
    text = " ".join(words)
    return text[:1].upper() + text[1:]


_CAPITALS = {
    word.lower(): word
    for word in ("IRI", "RMSE", "MAE", "ESAL", "OLS", "GLS", "REML", "PCI", "AADT", "SIQF", "R2")
} | {"chesher": "Chesher", "weibull": "Weibull"}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def shorten(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "\N{HORIZONTAL ELLIPSIS}"


def prose(text: str, length: int = 2000) -> Markup:
    """Escaped text, with what stands between backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(shorten(text, length)))))


def remaining_life_text(row: dict[str, Any], horizon_yr: int) -> tuple[str, str]:
    """A row of `remaining_life` as its estimate and its 90% interval."""

    def years(value: float | None) -> str:
        return f"over {horizon_yr}" if value is None else f"{value:.1f}".removesuffix(".0")

    estimate, lower, upper = (
        years(row[key]) for key in ("remaining_life_yr", "lower_yr", "upper_yr")
    )
    return estimate, lower if lower == upper else f"{lower} to {upper}"
