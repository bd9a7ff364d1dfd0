"""Find which headers could be which columns. The name must fit, and the values must agree."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pavecast.ingest.draft.clues import HARMLESS, HEADERS, MEASURE_WORDS, SIDES
from pavecast.ingest.draft.samples import Family, Page, Sample, as_written
from pavecast.ingest.extracts.header import name_key
from pavecast_contracts.tables import TABLES

COLUMNS = {
    column.name: column
    for table in TABLES.values()
    for column in table.columns
    if not column.derived and column.name != "geometry"
}
_WORDS_ONLY = ("street", "from_street", "to_street")
_LONGEST_KEY = 60


@dataclass(frozen=True, eq=False)
class Match:
    """What one sheet has for a column: one header, or the parts that add or average to it."""

    samples: tuple[Sample, ...]
    tier: int = 0  # 0 is the most telling name
    averaged: bool = False
    objection: str | None = None  # why it cannot be taken without asking

    @property
    def sample(self) -> Sample:
        return self.samples[0]

    @property
    def numbers(self) -> np.ndarray:
        parts = [sample.values for sample in self.samples]
        values = np.mean(parts, axis=0) if self.averaged else np.sum(parts, axis=0)
        return values[np.isfinite(values)]


@dataclass(frozen=True, eq=False)
class Found:
    """For each column that a sheet may have, the candidates, best first."""

    page: Page
    candidates: dict[str, list[Match]]

    def best(self, name: str) -> Sample | None:
        return self.candidates[name][0].sample if name in self.candidates else None

    @cached_property
    def years(self) -> np.ndarray:
        """The year of each row, or 0."""
        if date := self.best("survey_date"):
            return date.row_years
        return np.full(self.page.size, self.page.sheet.year_in_name or 0)


@dataclass(frozen=True, eq=False)
class Findings:
    """What was found in each sampled sheet of a family."""

    family: Family
    sheets: list[Found]

    def __contains__(self, name: str) -> bool:
        return bool(self.matches(name))

    def matches(self, name: str) -> list[Match]:
        """The best of each sheet that has one."""
        return [found.candidates[name][0] for found in self.sheets if name in found.candidates]


def find_columns(family: Family) -> Findings:
    return Findings(family, [_find(page) for page in family.pages if page.size])


def _find(page: Page) -> Found:
    samples = [sample for sample in page.samples if len(sample.texts)]
    candidates = {}
    for name in COLUMNS | HEADERS:
        is_measure = name in MEASURE_WORDS
        if matches := _measure(name, samples) if is_measure else _named(name, samples):
            candidates[name] = matches

    candidates.pop("survey_date", None)
    if dates := _survey_dates(page, samples, candidates):
        candidates["survey_date"] = dates
    return Found(page, candidates)


def misfits(page: Page) -> dict[str, str]:
    """Headers that are named as a date or a measure is, but hold something else; with that name."""
    patterns = {name: HEADERS[name][0] for name in ("survey_date", "work_date", "constructed_date")}
    patterns |= {
        name: f"({HARMLESS}){{0,2}}({core})({HARMLESS}){{0,2}}"
        for name, (core, _) in MEASURE_WORDS.items()
    }
    return {
        sample.header: name
        for sample in page.samples
        for name, pattern in patterns.items()
        if len(sample.texts) and sample.is_named(pattern) and not _could_hold(sample, name)
    }


def _named(name: str, samples: list[Sample]) -> list[Match]:
    patterns = HEADERS.get(name, (name_key(name),))
    is_number = name in COLUMNS and COLUMNS[name].type == "DOUBLE"
    is_yearly = is_number and name not in TABLES["sections"].names

    matches = []
    for sample in samples if is_yearly else map(as_written, samples):
        tiers = [tier for tier, pattern in enumerate(patterns) if sample.is_named(pattern)]
        tiers = [0] if sample.keys[0] == name_key(name) else tiers
        if tiers and (is_yearly or not sample.years) and _could_hold(sample, name):
            matches.append(Match((sample,), tiers[0]))
    return sorted(matches, key=lambda match: match.tier)


def _could_hold(sample: Sample, name: str) -> bool:
    column = COLUMNS.get(name)
    if name == "section_id":
        return not sample.header.startswith("_")  # a database's own row number
    if name in _WORDS_ONLY:
        return not sample.is_numeric and not sample.is_dated
    if name == "route" and sample.is_numeric:
        return bool((sample.numbers % 1 == 0).all()) and sample.keys[0] != "interstate"
    if name == "direction":
        return len(sample.texts) <= 12
    if column is None or column.type in ("VARCHAR", "BOOLEAN"):
        return True
    if column.type in ("DATE", "INTEGER"):
        return sample.is_dated
    if not sample.is_numeric:
        return False

    # With a unit, almost any number could be right: that is for the unit's guess to say.
    low, high = column.usual or column.limits or (-np.inf, np.inf)
    ordinary = sample.ordinary
    return bool(column.unit) or not len(ordinary) or low <= np.median(ordinary) <= high


def _measure(name: str, samples: list[Sample]) -> list[Match]:
    """The whole measure if a column has it, else its parts, else a column that mentions it."""
    core, parts = MEASURE_WORDS[name]
    filler, part = f"(?:{HARMLESS}){{0,4}}", parts or "(?!)"
    pattern = re.compile(
        f"{filler}(?P<before>{part})??{filler}(?:{core}){filler}(?P<after>{part})??{filler}"
    )

    wholes: list[Sample] = []
    pieces: list[Sample] = []
    mentions: list[Sample] = []
    for sample in samples:
        keys = [key for key in sample.keys if len(key) <= _LONGEST_KEY]
        fit = next(filter(None, map(pattern.fullmatch, keys)), None)
        is_exact = sample.keys[0] == name_key(name)
        if not (is_exact or fit or any(re.fullmatch(core, word) for word in sample.words)):
            continue
        if not _could_hold(sample, name) or _is_years(sample) or _is_small_scale(name, sample):
            continue

        if is_exact or (fit and not fit["before"] and not fit["after"]):
            wholes.append(sample)
        else:
            (pieces if fit else mentions).append(sample)

    if wholes:
        return [_whole(name, wholes)]
    if pieces:
        return [_from_parts(pieces, averaged=parts == SIDES)]
    return [
        Match((sample,), 1, objection="its name has words that may change its meaning")
        for sample in mentions
    ]


def _is_years(sample: Sample) -> bool:
    numbers = sample.ordinary
    return len(numbers) > 0 and bool(np.isin(numbers, range(1950, 2100)).all())


def _is_small_scale(name: str, sample: Sample) -> bool:
    """An index out of 5 or 10 is the agency's own, whatever it is called."""
    return name == "pci" and 0 < sample.ordinary.max(initial=0) <= 10


def _whole(name: str, wholes: list[Sample]) -> Match:
    """Of several, that with the plainest name, or else the one that says it is the mean."""
    for telling in (name_key(name), name.split("_")[0], ".*(avg|ave|mean|total|overall).*|mri"):
        chosen = [sample for sample in wholes if re.fullmatch(telling, sample.keys[0])]
        if len(chosen) == 1:
            return Match((chosen[0],))

    others = " or ".join(sample.header for sample in wholes[1:])
    return Match((wholes[0],), objection=f"it could as well be {others}" if others else None)


def _from_parts(pieces: list[Sample], averaged: bool) -> Match:
    pieces = [piece for piece in pieces if piece.years == pieces[0].years]
    objection = None
    if len(pieces) > (2 if averaged else 3):
        objection = "these may not all be parts of one measure"
    elif len(pieces) == 1 and not averaged:
        objection = "this looks like one severity, and the measure is the sum of them all"
    return Match(tuple(pieces), averaged=averaged, objection=objection)


def _survey_dates(page: Page, samples: list[Sample], found: dict[str, list[Match]]) -> list[Match]:
    """A date that only a vague name or none announces must lie in the year that is stated."""
    named = _named("survey_date", samples)
    years = [match.sample for match in named if match.tier == 2]
    stated = years[0].row_years if years else page.sheet.year_in_name

    def agrees(sample: Sample) -> bool:
        dated = sample.row_years > 0
        return bool(dated.any()) and np.mean((sample.row_years == stated)[dated]) >= 0.8

    taken = {match.sample.header for matches in (named, *found.values()) for match in matches}
    unnamed = [
        sample
        for sample in samples
        if sample.header not in taken
        and not sample.years
        and not sample.is_numeric
        and not re.search("edit|creat|updat|modif|load|export|import|print", sample.keys[0])
        and sample.is_dated
    ]
    named = [match for match in named if match.tier != 1 or not years or agrees(match.sample)]
    agreeing = [Match((sample,), 1) for sample in unnamed if agrees(sample)]
    if named or agreeing or page.sheet.year_in_name:
        return sorted([*named, *agreeing], key=lambda match: match.tier)

    objection = "it holds dates, but nothing says that they are the surveys'"
    unnamed += [one for one in samples if one.header not in taken and _is_years(one)]
    return [Match((sample,), 4, objection=objection) for sample in unnamed if not sample.years]
