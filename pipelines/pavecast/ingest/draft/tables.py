"""Decide which input tables each family of files feeds, and draft an entry for each."""

from __future__ import annotations

from collections.abc import Sequence

from pavecast.ingest.draft.columns import Findings, find_columns
from pavecast.ingest.draft.entries import Guesses, complete, guess_place, guess_values, unknown
from pavecast.ingest.draft.geometry import guess_geometry
from pavecast.ingest.draft.identity import Identity, identify_other, identify_surveys
from pavecast.ingest.draft.ratings import Rating, find_ratings, guess_rating_column, guess_scale
from pavecast.ingest.draft.samples import families_of
from pavecast.ingest.draft.sites import guess_site_length
from pavecast.ingest.draft.units import unit_system
from pavecast.ingest.draft.writing import Draft
from pavecast.ingest.extracts.sheet import Sheet
from pavecast_contracts.mapping import LOCATION
from pavecast_contracts.tables import MEASURES, TABLES

_Ratings = dict[str, list[Rating]]


def draft_mapping(sheets: Sequence[Sheet], network: str) -> Draft:
    everything = [
        findings for findings in map(find_columns, families_of(sheets)) if findings.sheets
    ]
    ratings = {findings: find_ratings(findings) for findings in everything}
    system = unit_system(everything)
    drawn = [one for one in everything if guess_geometry(one.sheets[-1].page)]

    surveys = [one for one in everything if ratings[one] or _has_measure(one)]
    surveys = surveys or sorted(everything, key=_likeness_to_surveys)[-1:]
    identities = identify_surveys(surveys)
    surveyed = [identity for identity in identities.values() if identity]
    identities |= {one: identify_other(one, surveyed) for one in everything if one not in surveys}

    draft = Draft(network)
    survey_entries = []
    for findings in sorted(everything, key=lambda one: one not in surveys):
        identity, is_survey = identities[findings], findings in surveys
        entries = {}
        for table in _tables_fed(findings, identity, is_survey, findings in drawn):
            guesses = guess_place(table, findings, identity, system, bool(drawn))
            guesses |= guess_values(table, findings, system)
            if table == "surveys":
                guesses |= _guess_ratings(findings, ratings[findings], guesses)
            entries[table] = complete(table, findings, guesses, is_survey)
        if entries:
            draft.add_entries(findings.family, entries)
        if is_survey:
            survey_entries.append((findings, entries["surveys"]))

    if sites := guess_site_length(survey_entries):
        draft.add_setting("linear.site_km", sites)
    for name, columns in reversed(_by_name([ratings[one] for one in surveys]).items()):
        draft.add_setting(f"measures.{name}", guess_scale(columns, identities))

    draft.name_unread(sheets)
    return draft


def _has_measure(findings: Findings) -> bool:
    return any(not match.tier for name in MEASURES for match in findings.matches(name))


def _likeness_to_surveys(findings: Findings) -> tuple[bool, bool, int]:
    mentions_measure = any(name in findings for name in MEASURES)
    return mentions_measure, "survey_date" in findings, len(findings.sheets[0].candidates)


def _by_name(ratings: Sequence[_Ratings]) -> _Ratings:
    pooled: _Ratings = {}
    for own in ratings:
        for name, columns in own.items():
            pooled.setdefault(name, []).extend(columns)
    return pooled


def _tables_fed(
    findings: Findings, identity: Identity | None, is_survey: bool, is_drawn: bool
) -> list[str]:
    def has_values_of(table: str) -> bool:
        names = set(TABLES[table].names) - {"section_id", "year", *LOCATION}
        return any(name in findings for name in names)

    # Beside a survey, a treatment with no date of its own is one that is recommended.
    has_work = "work_date" in findings or ("work_type" in findings and not is_survey)
    tables = ["surveys"] * is_survey + ["works"] * has_work
    tables += filter(has_values_of, ("structures", "traffic", "climate"))

    # Rows with limits of their own would redraw the sections, if they fed that table too.
    may_list = identity and not is_survey and not (tables and identity.kind == "limits")
    describes = is_drawn or has_values_of("sections") or (not tables and "route" in findings)
    return ["sections"] * bool(may_list and describes) + tables


def _guess_ratings(findings: Findings, ratings: _Ratings, guesses: Guesses) -> Guesses:
    own = {name: guess_rating_column(columns) for name, columns in ratings.items()}
    for name, columns in ratings.items():
        if len(columns) < len(findings.sheets):
            own[name].mapping["optional"] = True

    if not own and not set(guesses) & set(MEASURES):
        return {"iri_m_km": unknown("name a measure, such as this, and its unit")}
    return own
