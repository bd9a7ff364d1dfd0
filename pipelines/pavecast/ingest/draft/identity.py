"""Decide what tells one section from another: an id, a route and limits, or a street and its ends.

An id must name one stretch of road within a year, and recur in the next.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pavecast.ingest.draft.columns import Findings, Found
from pavecast.ingest.draft.guesses import Guess, origin_of
from pavecast.ingest.draft.samples import Sample
from pavecast.ingest.extracts.header import name_key

_VAGUE = 2  # the tier of names such as ID
_RANDOM = re.compile(r"\{?[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}\}?", re.IGNORECASE)
_QUALIFIERS = ("county", "route", "street", "direction")

# Real files have a few repeated and overlapping rows, whatever their key.
_TOLERATED = 0.1


@dataclass(eq=False)
class Identity:
    """One way to tell a family's sections apart. `parts` has each part's sample in each sheet."""

    kind: str  # id, vague id, row number, streets or limits
    findings: Findings
    parts: list[list[Sample]]
    grounds: list[str] = field(default_factory=list)
    objection: str | None = None

    @property
    def signature(self) -> tuple[str, ...]:
        """The same for the families of one table that have the same columns."""
        if self.kind == "limits":
            return (self.kind,)
        headers = [part[0].header for part in self.parts]
        # Beside `ID`, `id` is another column.
        return tuple(headers if self.kind in ("vague id", "row number") else map(name_key, headers))

    @cached_property
    def rows(self) -> pd.DataFrame:
        frames = []
        for position, found in enumerate(self.findings.sheets):
            first, *others = (part[position].rows for part in self.parts)
            if self.kind == "limits":
                others += [found.candidates["begin_km"][0].sample.rows]
            key = first.str.cat(others, sep="\n", na_rep="") if others else first
            columns = {
                name: sample.rows
                for name in (*_QUALIFIERS, "begin_km")
                if (sample := found.best(name))
            }
            frames.append(
                pd.DataFrame({"key": key, "year": found.years, "sheet": found, **columns})
            )
        return pd.concat(frames).dropna(subset="key")

    def guess(self) -> Guess:
        """Of `section_id`, or for limits of `route`."""
        origins = [origin_of(part) for part in self.parts]
        parts = [origin if isinstance(origin, str) else {"from": origin} for origin in origins]
        guess = Guess({"from": origins[0]} if len(parts) == 1 else {"join": parts}, self.grounds)
        if self.kind == "streets" and len(parts) > 1:
            guess.mapping["separator"] = " / "
        if self.objection:
            guess.withhold(self.objection)
        return guess


def identify_surveys(everything: Sequence[Findings]) -> dict[Findings, Identity | None]:
    """The best identity of each family of surveys, on the evidence of them all."""
    options = {findings: list(_options(findings)) for findings in everything}
    alike: dict[tuple[str, ...], list[Identity]] = {}
    for option in (option for own in options.values() for option in own):
        alike.setdefault(option.signature, []).append(option)
    rows = {key: pd.concat([option.rows for option in group]) for key, group in alike.items()}
    recurrence = {key: _recurrence(frame) for key, frame in rows.items()}

    chosen = {}
    for findings, own in options.items():
        most = max(
            (recurrence[one.signature] for one in own if one.kind != "row number"), default=0
        )
        for option in own:
            if option.kind != "limits":
                _weigh(option, rows[option.signature], recurrence[option.signature], most)

        def rank(option: Identity) -> tuple[bool, int]:
            is_shared = rows[option.signature].groupby("key")["sheet"].nunique().mean() > 1.2
            return option.objection is not None, _preference(option, is_shared)

        chosen[findings] = min(own, key=rank) if own else _last_resort(findings)
    return chosen


def identify_other(findings: Findings, surveyed: Sequence[Identity]) -> Identity | None:
    """Of a table that is joined to the surveys: its keys must be found among theirs."""
    options = list(_options(findings, once_a_year=False))
    known = {key for one in surveyed if one.kind != "limits" for key in _bare(one.rows["key"])}
    is_linear = any("begin_km" in one.findings and "route" in one.findings for one in surveyed)

    for option in options:
        if option.kind == "limits" and not is_linear:
            option.objection = "the surveys have no route and limits to lay these rows over"
        elif option.kind != "limits" and not known.intersection(_bare(option.rows["key"])):
            option.objection = "none of its values is a section of the surveys"
        elif option.kind != "limits":
            option.grounds.append("its values, which are found in the surveys")
    return min(options, key=lambda o: (bool(o.objection), _preference(o, False)), default=None)


def _bare(keys: pd.Series) -> list[str]:
    return [key.lstrip("0") for key in keys.unique()]


def _preference(option: Identity, is_shared: bool) -> int:
    if option.kind == "vague id" and is_shared:
        return 1
    if option.kind == "limits":
        # Streets that are each a route of their own are better told by a name.
        routes = option.parts[0][0]
        return 2 if len(routes.rows) >= 1.5 * len(routes.texts) else 4
    return {"id": 0, "vague id": 3, "streets": 5, "row number": 6}[option.kind]


def _recurrence(rows: pd.DataFrame) -> float:
    """The share of section-years whose section was seen in an earlier year."""
    seen = rows.drop_duplicates(["key", "year"])
    return 1 - seen["key"].nunique() / len(seen) if len(seen) else 0.0


def _weigh(option: Identity, rows: pd.DataFrame, recurrence: float, most: float) -> None:
    campaigns = rows.groupby("sheet", sort=False)["year"].median().nunique()
    has_history = campaigns > 1 or recurrence > _TOLERATED

    if option.kind == "row number" and has_history:
        option.objection = "it looks like the row's number, which may change from year to year"
    elif option.kind == "row number":
        option.grounds.append("the row's number, as nothing else tells sections apart")
    elif (most > _TOLERATED and recurrence < most / 2) or (campaigns > 1 and not recurrence):
        option.objection = "its values do not recur between years, as a section's would"
    elif _varies(rows, "begin_km", ["key", "year"]):
        option.objection = "one of its values covers several stretches of road"
    elif option.kind == "vague id" and _varies(rows, "route", ["key"]):
        option.objection = "its values move from one route to another"
    elif recurrence > _TOLERATED:
        option.grounds.append("its values, which recur between years")

    if repeats := int(option.rows.duplicated(["key", "year", "sheet"]).sum()):
        option.grounds.append(f"that {repeats:,} rows are repeat surveys within a year")


def _varies(rows: pd.DataFrame, name: str, within: list[str]) -> bool:
    return name in rows and (rows.groupby(within)[name].nunique() > 1).mean() > _TOLERATED


def _options(findings: Findings, once_a_year: bool = True) -> Iterator[Identity]:
    yield from _ids(findings)
    if limits := _limits(findings):
        yield limits

    street = _in_every_sheet(findings, "street") or _in_every_sheet(findings, "route")
    ends = [_in_every_sheet(findings, name) for name in ("from_street", "to_street")]
    if street and all(ends):
        yield Identity("streets", findings, [street, *ends], ["a street between two others"])
    elif street and not limits:
        whole = Identity("streets", findings, [street], ["that each street is one section"])
        if not once_a_year or _is_unique(whole):
            yield whole


def _is_unique(option: Identity) -> bool:
    return not option.rows.duplicated(["key", "year", "sheet"]).any()


def _last_resort(findings: Findings) -> Identity | None:
    """The first column that has each value once a year, whatever it is called."""
    columns = [{one.header: one for one in found.page.samples} for found in findings.sheets]
    taken = {match.sample.header for own in findings.sheets[0].candidates.values() for match in own}
    for header, sample in sorted(columns[0].items(), key=lambda item: item[1].is_numeric):
        is_whole = not sample.years and not (sample.numbers % 1).any()
        if header not in taken and is_whole and all(header in own for own in columns):
            option = Identity("vague id", findings, [[own[header] for own in columns]])
            if len(sample.texts) and _is_unique(option):
                option.objection = "its values would tell sections apart, but its name is unknown"
                return option
    return None


def _in_every_sheet(findings: Findings, name: str, rank: int = 0) -> list[Sample]:
    """Each sheet's candidate of this rank, or nothing."""
    matches = [found.candidates.get(name, []) for found in findings.sheets]
    has_all = all(len(own) > rank for own in matches)
    return [own[rank].sample for own in matches] if has_all else []


def _candidates(findings: Findings, name: str) -> Iterator[tuple[int, list[Sample]]]:
    for rank, match in enumerate(findings.sheets[0].candidates.get(name, [])):
        if samples := _in_every_sheet(findings, name, rank):
            yield match.tier, samples


def _ids(findings: Findings) -> Iterator[Identity]:
    for tier, samples in _candidates(findings, "section_id"):
        kind = "id" if tier < _VAGUE else "vague id"
        if tier == _VAGUE and all(map(_is_row_number, samples)):
            kind = "row number"
        option = Identity(kind, findings, [samples], ["the column, from its name"])

        # Sections are often numbered afresh on each route, or share a number across directions.
        for name in _QUALIFIERS:
            qualifier = _in_every_sheet(findings, name)
            if qualifier and _varies(option.rows, name, ["key", "year"]):
                grounds = [*option.grounds, f"with {qualifier[0].header}, as its values repeat"]
                option = Identity(kind, findings, [qualifier, *option.parts], grounds)
        yield option


def _is_row_number(sample: Sample) -> bool:
    """Or a key that a database made up for the row."""
    steps = np.diff(sample.values)
    counts_up = sample.is_numeric and (not len(steps) or np.mean(steps == 1) >= 0.9)
    return counts_up or bool(_RANDOM.fullmatch(sample.texts[0].as_py()))


def _limits(findings: Findings) -> Identity | None:
    """Of the columns that could be the route, the first under which the rows do not overlap."""
    if not _in_every_sheet(findings, "begin_km") or not _in_every_sheet(findings, "end_km"):
        return None

    routes = [[route] for name in ("route", "street") for _, route in _candidates(findings, name)]
    extras = [extra for name in ("county", "lane") if (extra := _in_every_sheet(findings, name))]
    choices = [*routes, *([*route, extra] for route in routes for extra in extras)]
    if not choices:
        return None

    overlaps = [_overlap(findings.sheets[-1], [part[-1] for part in parts]) for parts in choices]
    best = next(rank for rank, share in enumerate(overlaps) if share <= min(overlaps) + 0.005)
    grounds = ["the column, from its name"] * (choices[best][0][0].keys[0] != "route")
    if best:
        grounds.append(f"under {choices[0][0][0].header} alone, {overlaps[0]:.0%} of rows overlap")
    return Identity("limits", findings, choices[best], grounds)


def _overlap(found: Found, route: list[Sample]) -> float:
    """The share of a sheet's rows that begin inside another of their road and year."""
    limits = [found.candidates[name][0].sample.values for name in ("begin_km", "end_km")]
    road = [sample.rows.fillna("") for sample in (*route, found.best("direction")) if sample]
    rows = pd.DataFrame({"low": np.fmin(*limits), "high": np.fmax(*limits), "year": found.years})
    rows["road"] = rows.groupby(["year", *road]).ngroup()

    rows = rows.sort_values(["road", "low", "high"])
    reach = rows.groupby("road")["high"].cummax().groupby(rows["road"]).shift()
    return float((reach > rows["low"] + 0.01 * (rows["high"] - rows["low"])).mean())
