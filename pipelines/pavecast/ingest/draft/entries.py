"""Draft the columns of one entry: one family of files, feeding one table."""

from __future__ import annotations

import re

import numpy as np

from pavecast.ingest.draft.clues import PAVED, REBUILT, UNITS
from pavecast.ingest.draft.columns import COLUMNS, Findings
from pavecast.ingest.draft.geometry import guess_geometry
from pavecast.ingest.draft.guesses import Guess, distinct_texts, guess_column, origin_of
from pavecast.ingest.draft.identity import Identity
from pavecast.ingest.draft.units import System, guess_unit, length_unit, limits_unit
from pavecast_contracts.layouts import declared_columns
from pavecast_contracts.mapping import LOCATION
from pavecast_contracts.tables import SECTIONS, TABLES

Guesses = dict[str, Guess]

_FEWEST_SITES = 50
_PLACED_APART = ("section_id", "length_km", "geometry", *LOCATION)


def unknown(question: str) -> Guess:
    return Guess({"from": "?"}, to_do=[question], withheld=True)


def guess_place(
    table: str, findings: Findings, identity: Identity | None, system: System, is_drawn: bool
) -> Guesses:
    """The columns that say which section a row is of, and where that lies.

    `is_drawn` says whether any file has geometry, which makes better sites than streets do.
    """
    guesses: Guesses = {}
    is_located = identity is not None and identity.kind == "limits"
    if identity is None:
        guesses["section_id"] = unknown("name the column, or give route, begin_km and end_km")
    else:
        guesses["route" if is_located else "section_id"] = identity.guess()

    describes = table in ("sections", "surveys")
    if not is_located and not describes:
        return guesses

    roads = [match.sample for match in findings.matches("route") or findings.matches("street")]
    if roads and len(roads[0].texts) > 0.95 * len(roads[0].rows) and "street" in findings:
        roads = [match.sample for match in findings.matches("street")]  # the route is a second id
    if identity and identity.kind == "streets" and len(identity.parts) == 1:
        roads = []
    if roads and not is_located:
        guesses["route"] = Guess({"from": origin_of(roads)}, ["the column, from its name"])
    if "direction" in findings:
        guesses["direction"] = _guess_direction(findings)

    are_streets = is_drawn and roads and len(roads[0].rows) < 3 * len(roads[0].texts)
    has_limits = any(one.best("begin_km") and one.best("end_km") for one in findings.sheets)
    if is_located or (roads and has_limits and not are_streets):
        guesses |= _guess_limits(findings, system)

    if describes:
        guesses |= _guess_extent(findings, system, guesses.get("begin_km"), is_drawn)
        if roads and not is_drawn and "begin_km" not in guesses and "site_id" not in findings:
            guesses["site_id"] = _guess_sites(len(distinct_texts(roads)), guesses["route"])
    return guesses


def _guess_direction(findings: Findings) -> Guess:
    guess = guess_column("direction", findings.matches("direction"))
    texts = distinct_texts([match.sample for match in findings.matches("direction")])
    if both := [text for text in texts if text.lower() in ("b", "both")]:
        guess.mapping["missing"] = both
        guess.grounds.append(f"that {both[0]} is both directions")
    return guess


def _guess_limits(findings: Findings, system: System) -> Guesses:
    unit, evidence = limits_unit(findings, system)
    guesses = {name: guess_column(name, findings.matches(name)) for name in ("begin_km", "end_km")}
    for guess in guesses.values():
        _set_distance(guess, unit, evidence)
    return guesses


def _set_distance(guess: Guess, unit: str, evidence: str | None) -> None:
    guess.mapping["unit"] = unit
    if evidence:
        guess.grounds.append(f"the unit {unit}, from {evidence}")
    else:
        guess.withhold("check the unit: nothing shows whether it is km, mi, m or ft")


def _guess_extent(
    findings: Findings, system: System, limits: Guess | None, is_drawn: bool
) -> Guesses:
    guesses = {}
    if "length_km" in findings:
        settled = limits.mapping["unit"] if limits and not limits.withheld else None
        unit, evidence = length_unit(findings, system, settled)
        # Limits or geometry give a length of their own, so a doubtful one is not worth a question.
        if evidence or not (settled or is_drawn):
            guesses["length_km"] = guess_column("length_km", findings.matches("length_km"))
            _set_distance(guesses["length_km"], unit, evidence)

    if geometry := guess_geometry(findings.sheets[-1].page):
        guesses["geometry"] = geometry
        if len(findings.family.sheets) > 1:
            geometry.mapping["optional"] = True
    return guesses


def _guess_sites(routes: int, route: Guess) -> Guess:
    """With no chainage or geometry, only the route says which sections may be neighbours."""
    guess = Guess(dict(route.mapping))
    if routes >= _FEWEST_SITES:
        guess.grounds.append("each route is one site, so that neighbours are held out together")
    else:
        guess.withhold(
            f"name a column that groups neighbours more finely than {routes} routes do; "
            "without one, validation flatters the models"
        )
    return guess


def guess_values(table: str, findings: Findings, system: System) -> Guesses:
    """The table's other columns, as far as they were found."""
    guesses = {}
    for name in declared_columns(table):
        if name not in _PLACED_APART and (matches := findings.matches(name)):
            guesses[name] = guess_column(name, matches)
            if name in UNITS:
                guess_unit(guesses[name], name, matches, system)
    return guesses


def complete(table: str, findings: Findings, guesses: Guesses, is_survey: bool) -> Guesses:
    """Add what dates and types the rows where no column was found, and put the key first."""
    for name, guess in guesses.items():
        count = len(findings.matches(name))
        if 0 < count < len(findings.sheets) and name not in TABLES[table].key:
            guess.mapping["optional"] = True

    if table == "works":
        _complete_work(findings, guesses, is_survey)
    elif table not in ("sections", "structures"):
        _complete_date("survey_date" if table == "surveys" else "year", findings, guesses)

    first = [name for name in ("section_id", *LOCATION, *TABLES[table].key) if name in guesses]
    return {name: guesses[name] for name in (*first, *guesses)}


def _is_wide(guess: Guess) -> bool:
    return "{year}" in str([guess.mapping.get("from"), guess.mapping.get("sum")])


def _complete_date(name: str, findings: Findings, guesses: Guesses) -> None:
    has_year = all(found.page.sheet.year_in_name for found in findings.sheets)
    if any(map(_is_wide, guesses.values())):
        for other, guess in guesses.items():
            # A value that is not wide would be repeated for every year.
            if not _is_wide(guess) and other not in (*SECTIONS.names, name):
                guess.withhold("this column has no year; give it an entry of its own")
        guesses[name] = Guess({"from": "{year}"}, ["the year in each column's name"])
        return

    if name not in guesses and "survey_date" in findings:
        guesses[name] = guess_column("survey_date", findings.matches("survey_date"))
    if name not in guesses:
        by_name = Guess({"from": "{year}"}, ["the year in the file's or sheet's name"])
        guesses[name] = (
            by_name if has_year else unknown("name the column, or write { value = 2020 }")
        )
    elif has_year and 0 < len(findings.matches(name)) < len(findings.sheets):
        guesses[name].mapping["optional"] = True
        guesses[name].other_origins.append({"from": "{year}"})
        guesses[name].grounds.append("in files without it, the year in their name")


def _complete_work(findings: Findings, guesses: Guesses, is_survey: bool) -> None:
    dates = findings.matches("work_date") or findings.matches("survey_date")
    if "work_date" not in guesses:
        named = guess_column("work_date", dates) if dates else None
        guesses["work_date"] = named or unknown("name the column")

    found = next((one for one in findings.sheets if one.best("work_date")), None)
    date = found.best("work_date") if found else None
    if found and date and is_survey and found.years.max() > 0:
        years = date.row_years[date.row_years > 0]
        if len(years) and np.median(years) > max(one.years.max() for one in findings.sheets):
            guesses["work_date"].withhold(
                "these dates follow the surveys: is the work only planned?"
            )

    if "work_type" not in guesses:
        key = date.keys[0] if date else ""
        kind = "construction" if re.search(REBUILT, key) else "overlay"
        guess = guesses["work_type"] = Guess({"value": kind})
        if re.search(f"{PAVED}|{REBUILT}", key):
            guess.grounds.append(f"that all this work is {kind}, from the name of its date")
        else:
            guess.withhold(
                f"say which this work is: {', '.join(COLUMNS['work_type'].values or ())}"
            )
