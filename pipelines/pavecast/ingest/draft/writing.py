"""Write a draft as TOML, with a comment above each guess and each open question."""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from pavecast.ingest.draft.columns import misfits
from pavecast.ingest.draft.guesses import Guess
from pavecast.ingest.draft.samples import Family, as_written
from pavecast.ingest.extracts.sheet import Sheet
from pavecast.ingest.raw.inventory import some
from pavecast_contracts.tables import TABLES

_ORIGIN_KEYS = ("from", "sum", "scale")


@dataclass
class Draft:
    """TOML to follow `[networks.NAME]`, and its guesses and open points as sentences."""

    network: str
    lines: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    drafted: list[Family] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(f"{line}\n" for line in self.lines)

    def add_setting(self, key: str, guess: Guess) -> None:
        """One of the network's own, which must come before its tables."""
        self.lines[:0] = ["", *self._setting(key, key, guess)]

    def add_entries(self, family: Family, entries: dict[str, dict[str, Guess]]) -> None:
        """An entry that lacks its key is all comment, unless the network cannot do without it."""
        self.drafted.append(family)
        for table, guesses in entries.items():
            keys = TABLES[table].key
            keys += () if "section_id" in guesses else ("route", "begin_km", "end_km")
            is_idle = table != "surveys" and any(guesses[k].withheld for k in keys if k in guesses)

            opening = [f"[[networks.{self.network}.tables.{table}]]", *_file_lines(family)]
            self.lines += ["", *(_commented(line, is_idle) for line in opening)]
            for name, guess in guesses.items():
                self.lines += self._setting(f"columns.{name}", f"{table}.{name}", guess, is_idle)

        mappings = [_cases(guess) for guesses in entries.values() for guess in guesses.values()]
        used = set(_texts(mappings))
        samples = [one for one in family.pages[-1].samples if one.header not in used]
        if spare := [one.header for one in map(as_written, samples) if one.header not in used]:
            self.lines += _comment(f'Not read: {some(spare)}. Add one as columns.name = "HEADER".')
        for header, name in misfits(family.pages[-1]).items():
            if header not in used:
                doubt = f"{header} is named like {name}, but its values are not read as such"
                self.lines += _comment(f"TO DO: {doubt}.")
                self.guesses.append(f"TO DO {doubt}")

    def name_unread(self, sheets: Sequence[Sheet]) -> None:
        read = {sheet for family in self.drafted for sheet in family.sheets}
        if unread := [sheet.label for sheet in sheets if sheet not in read]:
            self.lines += ["", *_comment(f"TO DO: nothing was recognised in {some(unread)}.")]
            self.guesses.append(f"TO DO nothing was recognised in {some(unread)}")

    def _setting(self, key: str, place: str, guess: Guess, is_idle: bool = False) -> list[str]:
        line = _commented(f"{key} = {toml_value(_cases(guess))}", guess.withheld or is_idle)
        origin = ", ".join(_texts([guess.mapping.get(k, []) for k in ("from", "sum", "join")]))

        comments = []
        grounds = [] if guess.withheld else guess.grounds
        for mark, remarks in (("GUESS", grounds), ("TO DO", guess.to_do)):
            if text := "; ".join(dict.fromkeys(remarks)):
                comments += _comment(f"{mark}: {text}")
                self.guesses.append(f"{mark} {place}{f' = {origin}' if origin else ''}: {text}")
        return [*comments, line]


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = [f"{_toml_key(key)} = {toml_value(item)}" for key, item in value.items()]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _toml_key(key: str) -> str:
    return key if re.fullmatch("[A-Za-z0-9_-]+", key) else toml_value(key)


def _cases(guess: Guess) -> Any:
    """The shortest way to write a mapping."""
    shared = {key: value for key, value in guess.mapping.items() if key not in _ORIGIN_KEYS}
    if guess.other_origins:
        return [guess.mapping, *(origin | shared for origin in guess.other_origins)]
    if "site_km" in guess.mapping:
        return guess.mapping["site_km"]
    is_bare = list(guess.mapping) == ["from"] and isinstance(guess.mapping["from"], str)
    return guess.mapping["from"] if is_bare else guess.mapping


def _texts(value: Any) -> Iterator[str]:
    """Every text in a nest of lists and tables."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _file_lines(family: Family) -> list[str]:
    def one_or_all(items: list[str]) -> str:
        return toml_value(items[0] if len(items) == 1 else items)

    keys = {"files": family.files, "sheets": family.sheet_names}
    return [f"{key} = {one_or_all(names)}" for key, names in keys.items() if names]


def _commented(line: str, is_comment: bool) -> str:
    return f"# {line}" if is_comment else line


def _comment(text: str) -> list[str]:
    printable = "".join(char if char.isprintable() else " " for char in text)
    return [f"# {line}" for line in textwrap.wrap(printable, 98)]
