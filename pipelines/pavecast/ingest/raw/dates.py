"""Dates in their usual spellings. One known only to the month or year is stored as its middle."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from pavecast.ingest.extracts.matching import full_year
from pavecast_contracts.mapping import DateOrder

# Written out, because the calendar module's names follow the computer's language.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = r"(?i)[ T_,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]\.?m\.?)?( ?(Z|UTC|[+-]\d\d(:?\d\d)?))?$"
_JAVASCRIPT = re.compile(r"(.+) (\d\d):(\d\d):\d\d gmt([+-]\d\d)(\d\d)( \(.*\))?")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/. -])(\d{1,2})\2(\d{4}|\d\d)")
_TIMESTAMP = re.compile(r"(-?\d{10,14})(?:\.0+)?|/date\((-?\d{10,13})(?:[+-]\d{4})?\)/")
_UNIX_EPOCH = datetime(1970, 1, 1)
_EXCEL_EPOCH = date(1899, 12, 30)
_ISO = re.compile(r"\d{4}-\d\d-\d\d")

# Databases and spreadsheets write "no date" as one in 1753, 1899, 1900 or 9999, and a
# spreadsheet shows a year that is formatted as a date as a day in 1905.
_YEARS = (1906, 2200)

Parsed = tuple[date, str]


def without_time(texts: pa.Array) -> pa.Array:
    """Drop the time of day, which would make every value distinct."""
    return pc.replace_substring_regex(texts, _TIME, "")


def order_evidence(texts: Iterable[str]) -> dict[DateOrder, list[str]]:
    """For each order of day and month, the values that can be read in it only."""
    evidence: dict[DateOrder, list[str]] = {"day-first": [], "month-first": []}
    for text in texts:
        if match := _DAY_AND_MONTH.fullmatch(text):
            first, second = int(match[1]), int(match[3])
            if 1 <= second <= 12 < first <= 31:
                evidence["day-first"].append(text)
            elif 1 <= first <= 12 < second <= 31:
                evidence["month-first"].append(text)
    return evidence


def may_start_with_year(texts: Sequence[str]) -> bool:
    """Whether dates such as 19-05-03 vary more in their last part than in their first."""
    matches = [match for text in texts if (match := _DAY_AND_MONTH.fullmatch(text))]
    first, last = ({int(match[part]) for match in matches} for part in (1, 4))
    return len(first) < len(last) and max(first) > 12 and min(last) >= 1 and max(last) <= 31


def is_half_converted(texts: Sequence[str]) -> bool:
    """Whether these look opened in a spreadsheet that expects the other order of day and month.

    It turns into dates, wrongly, just those that fit its order, and leaves the rest as text.
    """
    converted = [int(text[8:]) for text in texts if _ISO.fullmatch(text)]
    left = [text for text in texts if _DAY_AND_MONTH.fullmatch(text)]
    only_one_way = sum(map(len, order_evidence(left).values()))
    return 0 < max(converted, default=0) <= 12 and 0 < len(left) == only_one_way


def parse_date(text: str, format: str | None, order: Callable[[str], DateOrder]) -> Parsed:
    """A date and its precision, or ValueError. `order` is asked only for dates like 01/02/2024."""
    text = unicodedata.normalize("NFKC", text)
    parsed = _by_format(text, format) if format else _recognise(text.lower(), order)
    if not _YEARS[0] <= parsed[0].year <= _YEARS[1]:
        raise ValueError(
            f"not between {_YEARS[0]} and {_YEARS[1]}; if it means no date, list it in `missing`"
        )
    return parsed


def _by_format(text: str, format: str) -> Parsed:
    try:
        day = datetime.strptime(re.sub(r"^(\d{4,8})\.0+$", r"\1", text), format).date()
        if "%y" in format:
            day = day.replace(year=full_year(f"{day:%y}"))
    except (ValueError, re.error):
        # A workbook's date cell reaches us in ISO form, whatever the spreadsheet shows.
        if not _ISO.fullmatch(text):
            raise ValueError(f"not a date of the form {format}") from None
        day = _date(*map(int, text.split("-")))[0]

    has_day = re.search("%[djxc]", format)
    has_month = has_day or re.search("%[mbB]", format)
    return _date(day.year, day.month if has_month else None, day.day if has_day else None)


def _recognise(text: str, order: Callable[[str], DateOrder]) -> Parsed:
    if _ISO.fullmatch(text):
        return _date(int(text[:4]), int(text[5:7]), int(text[8:]))

    text = _WEEKDAY.sub("", text)
    if match := _JAVASCRIPT.fullmatch(text):
        return _from_javascript(match, order)

    if match := _DAY_AND_MONTH.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), full_year(match[4])
        if first == second or min(first, second) > 12 or order(text) == "day-first":
            return _date(year, second, first)
        return _date(year, first, second)

    if match := _TIMESTAMP.fullmatch(text):
        return _from_timestamp(match[1] or match[2])
    if match := re.fullmatch(r"([12])[,. '](\d{3})(?:[.,]0+)?", text):  # a year, grouped as 2,019
        return _date(int(match[1] + match[2]))
    if match := re.fullmatch(r"(\d+)([.,]\d+)?", text):
        with suppress(ValueError):
            return _from_digits(match[1], float((match[2] or "0").replace(",", ".")))
    if match := re.fullmatch(r"(\d{4})([/. -])(\d{1,2})\2(\d{1,2})", text):
        return _date(int(match[1]), int(match[3]), int(match[4]))
    if match := re.fullmatch(r"(\d{4})[/-](\d{1,2})", text):
        return _date(int(match[1]), int(match[2]))
    if match := re.fullmatch(r"(\d{1,2})[/.-](\d{4})", text):
        return _date(int(match[2]), int(match[1]))
    return _with_month_name(text)


def _from_javascript(match: re.Match[str], order: Callable[[str], DateOrder]) -> Parsed:
    """An online spreadsheet shows a plain date, midnight UTC, in its viewer's time zone."""
    day, _ = _recognise(match[1], order)
    minutes = int(match[4]) * 60 + int(match[4][0] + match[5])
    utc = datetime.combine(day, time(int(match[2]), int(match[3]))) - timedelta(minutes=minutes)
    return (utc.date() if utc.time() == time() else day), "day"


def _from_timestamp(digits: str) -> Parsed:
    """Milliseconds since 1970, as GIS servers write dates; or seconds; or 201806101430."""
    number = int(digits)
    is_spelt_out = len(digits) % 2 == 0 and 1906 <= int(digits[:4]) <= 2099
    if is_spelt_out and (len(digits) != 12 or number % 1_800_000):
        with suppress(ValueError):
            return _date(int(digits[:4]), int(digits[4:6]), int(digits[6:8]))
    if len(digits.lstrip("-")) == 14 or (len(digits) == 10 and not 0 < number < 1_906_000_000):
        raise ValueError("not a date")

    moment = _UNIX_EPOCH + timedelta(milliseconds=number * (1000 if len(digits) == 10 else 1))
    # East of Greenwich, the midnight that starts a year is still in the old one by UTC.
    if (moment.month, moment.day, moment.minute % 30, moment.second) == (12, 31, 0, 0):
        moment += timedelta(hours=13 if moment.hour != 12 else 0)
    return moment.date(), "day"


def _from_digits(digits: str, fraction: float) -> Parsed:
    if len(digits) == 5 and int(digits) < 80_000:
        return _EXCEL_EPOCH + timedelta(days=int(digits)), "day"
    if fraction or len(digits) not in (4, 6, 8):
        raise ValueError("not a date")
    return _date(int(digits[:4]), *(int(part) for part in (digits[4:6], digits[6:]) if part))


def _with_month_name(text: str) -> Parsed:
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    numbers = [word for word in words if word.isdecimal()]
    months = [
        number
        for word in words
        for number, month in enumerate(_MONTHS, start=1)
        if len(word) >= 3 and month.startswith(word)
    ]

    if len(months) == 1 and len(words) == len(numbers) + 1:
        match [len(number) for number in numbers]:
            case [4]:
                return _date(int(numbers[0]), months[0])
            case [4, 1 | 2]:
                return _date(int(numbers[0]), months[0], int(numbers[1]))
            case [1 | 2, 2 | 4]:
                return _date(full_year(numbers[1]), months[0], int(numbers[0]))
    raise ValueError("not a date that is recognised; `format` can describe it")


def _date(year: int, month: int | None = None, day: int | None = None) -> Parsed:
    try:
        if month is None:
            return date(year, 7, 1), "year"
        if day is None:
            return date(year, month, 15), "month"
        return date(year, month, day), "day"
    except ValueError:
        raise ValueError("no such date, or day and month in the other order") from None
