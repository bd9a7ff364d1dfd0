"""Settle a column's unit from evidence: its header, its size, its neighbours or its geometry."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pavecast.ingest.draft.clues import HEADERS, UNITS
from pavecast.ingest.draft.columns import COLUMNS, Findings, Found, Match
from pavecast.ingest.draft.geometry import drawn_lengths_km
from pavecast.ingest.draft.guesses import Guess
from pavecast.ingest.draft.samples import Sample
from pavecast.ingest.extracts.header import name_key
from pavecast_contracts.units import US_UNITS, conversion, find_unit, units_like

_DISTANCES = ("begin_km", "end_km", "length_km")
_DISTANCE_WORDS = {
    "km": "km|kmp",
    "mi": "mp|mpt|milepost|milepoint|milept|logmile|miles?|mi|arm|lm",
    "ft": "ft|feet",
    "m": "m",
}
_RUN_TOGETHER = {"inmile": "in/mi", "inmi": "in/mi", "cmkm": "cm/km", "mkm": "m/km", "mm": "mm"}
_NOT_A_SHARE = {"area", "sqft", "sf", "sy", "m2", "ft", "feet", "lf", "length", "count", "deduct"}

# No section is this many km or miles long, and few are fewer metres or feet.
_LONGEST_SECTION = 30


@dataclass(frozen=True)
class System:
    """Whether an extract's columns are in US or metric units, if all that show it agree."""

    stated: str | None  # by their headers
    shown: str | None  # by those, and by the size of their roughness and widths


def unit_system(everything: Sequence[Findings]) -> System:
    stated, shown = set(), set()
    for findings in everything:
        for name in (*UNITS, *_DISTANCES):
            for match in findings.matches(name):
                unit = written_unit(name, match.sample)
                if unit and name not in ("esal", "truck_pct") and unit != "%":
                    stated.add(_system_of(unit))
                elif name == "iri_m_km" and len(match.sample.ordinary):
                    shown.add("US" if np.median(match.sample.ordinary) > 15 else "metric")
                elif name == "width_m" and np.median(match.numbers) > UNITS[name][2][1]:
                    shown.add("US")

    def agreed(systems: set[str]) -> str | None:
        return min(systems) if len(systems) == 1 else None

    return System(agreed(stated), agreed(stated | shown))


def _system_of(unit: str) -> str:
    return "US" if unit in US_UNITS else "metric"


def written_unit(name: str, sample: Sample) -> str | None:
    """The unit in a header, in brackets or among its words."""
    unit, key = COLUMNS[name].unit or "", sample.keys[0]
    if sample.stated_unit or key == name_key(name):
        return sample.stated_unit or unit

    if name in _DISTANCES:
        for candidate, spelt in _DISTANCE_WORDS.items():
            ending = re.fullmatch(f"(.*?)({spelt})|({spelt})(.*)", key)
            rest = ending and (ending[1] or ending[4] or "")
            if rest in ("", "b", "e", "f", "t") or re.fullmatch(HEADERS[name][0], rest or "?"):
                return candidate
        return None

    words = sample.words
    endings = ["/".join(words[-2:]), *words[:0:-1], words[0]]
    written = [
        *map(find_unit, endings),
        *(_RUN_TOGETHER[e] for e in _RUN_TOGETHER if key.endswith(e)),
    ]
    return next((found for found in written if found in units_like(unit)), None)


def guess_unit(guess: Guess, name: str, matches: list[Match], system: System) -> None:
    """Of a column in UNITS. The header settles it, or else that only one usual unit fits."""
    own = COLUMNS[name].unit or ""
    samples = [match.sample for match in matches]
    if all(sample.keys[0] == name_key(name) and not sample.stated_unit for sample in samples):
        return

    written = {written_unit(name, sample) for sample in samples} - {None}
    if len(written) == 1 and (unit := written.pop()) in units_like(own):
        guess.mapping["unit"] = unit
        guess.grounds.append(f"the unit {unit}, as the file has it")
        return
    if any(sample.stated_unit for sample in samples) and not written:
        return guess.withhold(f"it is in {samples[0].stated_unit}; divide it with `per`")

    skipped = [0, *guess.mapping.get("missing", ())]
    levels = [match.numbers[~np.isin(match.numbers, skipped)] for match in matches]
    quartiles = [float(np.quantile(level, 0.75)) for level in levels if len(level)]
    if not quartiles:
        return guess.withhold("it has no values yet; set its unit")

    _unit_from_size(guess, name, float(np.median(quartiles)), system)
    if own == "%":
        _check_share(guess, samples, np.concatenate(levels))
    elif written or max(quartiles) > 8 * min(quartiles) > 0:
        guess.withhold("the files seem to differ in its unit; give each kind an entry of its own")


def _unit_from_size(guess: Guess, name: str, quartile: float, system: System) -> None:
    usual, rare, (low, high) = UNITS[name]

    def fits(unit: str) -> bool:
        factor, shift = conversion(unit, COLUMNS[name].unit or "")
        return low <= quartile * factor + shift <= high

    fitting, others = list(filter(fits, usual)), list(filter(fits, rare))
    known = system.stated if name == "iri_m_km" else system.shown
    in_system = [unit for unit in (*fitting, *others) if _system_of(unit) == known]
    is_out_of_place = known == "metric" and fitting and fitting[0] in US_UNITS
    if len(fitting) > 1 or is_out_of_place:
        likely = [unit for unit in in_system if unit in fitting]
    else:
        likely = fitting

    size = f"values near {quartile:g}"
    if len(likely) == 1:
        rivals = [unit for unit in (*fitting, *others) if unit != likely[0]]
        guess.mapping["unit"] = likely[0]
        guess.grounds.append(
            f"the unit {likely[0]}, from {size}"
            + (f"; {' or '.join(rivals)} would also fit" if rivals else "")
        )
    elif possible := list(dict.fromkeys((*in_system, *fitting, *others))):
        guess.mapping["unit"] = possible[0]
        guess.withhold(f"check the unit: {size} could be in {' or '.join(possible)}")
    else:
        guess.withhold(f"{size} fit none of {', '.join((*usual, *rare))}; set the unit")


def _check_share(guess: Guess, samples: list[Sample], numbers: np.ndarray) -> None:
    if any(_NOT_A_SHARE.intersection(sample.words) for sample in samples):
        guess.withhold("its name is not that of a percentage; divide it with `per`")
    elif guess.mapping.get("unit") == "%" and numbers.max() <= 1 and numbers.min() < 1:
        guess.withhold('no value is over 1: check whether the unit is "%" or "fraction"')


def limits_unit(findings: Findings, system: System) -> tuple[str, str | None]:
    """The likeliest unit of a family's limits, and the evidence for it, if there is any."""
    found = next(one for one in findings.sheets if one.best("begin_km") and one.best("end_km"))
    begin, length = found.candidates["begin_km"][0].sample, found.best("length_km")
    spans = _spans(found)

    if unit := written_unit("begin_km", begin):
        return unit, "its name"
    if unit := _unit_by_ratio(spans, drawn_lengths_km(found.page)):
        return unit, "the length of the geometry"
    stated = length and written_unit("length_km", length)
    if length and stated in units_like("km"):
        kilometres = length.values * conversion(stated or "km", "km")[0]
        if unit := _unit_by_ratio(spans, kilometres):
            return unit, f"the column {length.header}"

    is_chainage = any(word in ("chainage", "ch") for word in begin.words)
    is_station = "sta" in begin.keys[0].replace("start", "")  # may count hundreds of feet
    return _unit_by_size(spans, None if is_station else "metric" if is_chainage else system.shown)


def length_unit(findings: Findings, system: System, limits: str | None) -> tuple[str, str | None]:
    """As `limits_unit`, for a column of lengths. `limits` is their unit, if that is settled."""
    found = next(one for one in findings.sheets if one.best("length_km"))
    length = found.candidates["length_km"][0].sample

    if unit := written_unit("length_km", length):
        return unit, "its name"
    if unit := _unit_by_ratio(length.values, drawn_lengths_km(found.page)):
        return unit, "the length of the geometry"
    if limits and found.best("begin_km") and found.best("end_km"):
        unit = _unit_by_ratio(length.values, _spans(found) * conversion(limits, "km")[0])
        return (unit, "the limits") if unit else (limits, None)
    return _unit_by_size(length.values, system.shown)


def _spans(found: Found) -> np.ndarray:
    begin, end = (found.candidates[name][0].sample for name in ("begin_km", "end_km"))
    return np.abs(end.values - begin.values)


def _unit_by_ratio(lengths: np.ndarray, kilometres: np.ndarray) -> str | None:
    known = (lengths > 0) & (kilometres > 0)
    if not known.any():
        return None
    size = np.median(kilometres[known] / lengths[known])
    return next((u for u in _DISTANCE_WORDS if 0.8 < size / conversion(u, "km")[0] < 1.25), None)


def _unit_by_size(lengths: np.ndarray, system: str | None) -> tuple[str, str | None]:
    usual = float(np.median(lengths[lengths > 0])) if (lengths > 0).any() else 0.0
    long, short = ("mi", "ft") if system == "US" else ("km", "m")
    unit = short if usual > _LONGEST_SECTION else long

    # Sections of 10 or 20 may be kilometres long, or only metres.
    if not system or 8 < usual <= _LONGEST_SECTION:
        return unit, None
    return unit, f"lengths near {usual:.3g} and the other columns' {system} units"
