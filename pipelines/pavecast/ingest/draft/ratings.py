"""Find an agency's own ratings, and draft each as a declared measure with its scale."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pavecast.ingest.draft.clues import (
    CLASS_WORDS,
    FALLING_RATINGS,
    NO_RATING,
    OTHER_RATINGS,
    RATING_WORDS,
)
from pavecast.ingest.draft.columns import COLUMNS, Findings, Found
from pavecast.ingest.draft.guesses import (
    MOST_CODES,
    Guess,
    distinct_texts,
    guess_missing,
    origin_of,
)
from pavecast.ingest.draft.identity import Identity
from pavecast.ingest.draft.samples import Sample
from pavecast.ingest.extracts.header import column_name, name_key
from pavecast_contracts.dictionary import RESERVED

_CLASSES = {name_key(word): word for word in CLASS_WORDS}
_TOPS = (5, 10, 100)

# Enough changes, or a strong enough link with roughness, to tell which way a rating wears.
_FEWEST_PAIRS = 10
_CLEAR_SHARE = 0.7
_CLEAR_CORRELATION = 0.4


@dataclass(frozen=True)
class Rating:
    """One sheet's column of a rating."""

    findings: Findings
    found: Found
    sample: Sample


def find_ratings(findings: Findings) -> dict[str, list[Rating]]:
    """By the name that each will have in `surveys`."""
    ratings: dict[str, list[Rating]] = {}
    for found in findings.sheets:
        taken = {sample.header for own in found.candidates.values() for sample in own[0].samples}
        for sample in found.page.samples:
            if sample.header not in taken and len(sample.texts) and _is_rating(sample):
                ratings.setdefault(_name(sample), []).append(Rating(findings, found, sample))
    return ratings


def _name(sample: Sample) -> str:
    name = column_name(sample.name)
    if name in COLUMNS or name in RESERVED:
        return f"{name}_rating"
    return name if sample.header != "{year}" and re.fullmatch(r"\w+", name, re.A) else "rating"


def _is_named(sample: Sample, cores: str) -> bool:
    return sample.is_named(f"({RATING_WORDS}){{0,3}}({cores})({RATING_WORDS}){{0,3}}")


def _is_rating(sample: Sample) -> bool:
    is_announced = sample.header == "{year}" or _is_named(
        sample, f"{FALLING_RATINGS}|{OTHER_RATINGS}"
    )
    if sample.is_numeric:
        return is_announced and 0 < _highest(sample.ordinary) <= max(_TOPS)
    if len(sample.texts) > MOST_CODES or sample.is_dated:
        return False

    # Sidewalks and drains are good and poor too.
    is_plain = is_announced or sample.is_named(f"({RATING_WORDS}|grade|state|status|category)+")
    return is_announced or (is_plain and not _unknown(_classes([sample])))


def _highest(numbers: np.ndarray) -> float:
    """A slip or two does not stretch the scale."""
    return float(np.quantile(numbers, 0.98, method="lower")) if len(numbers) else 0.0


def _classes(samples: Sequence[Sample]) -> list[str]:
    texts = distinct_texts(samples)
    return [text for text in texts if not re.fullmatch(NO_RATING, name_key(text))]


def _unknown(classes: list[str]) -> list[str]:
    return [text for text in classes if name_key(text) not in _CLASSES]


def guess_rating_column(ratings: Sequence[Rating]) -> Guess:
    samples = [rating.sample for rating in ratings]
    guess = Guess({"from": origin_of(samples)}, ["the agency's own rating, declared above"])
    if samples[0].is_numeric:
        guess_missing(guess, samples, 1 if _is_named(samples[0], "paser") else 0)
    elif unrated := sorted(set(distinct_texts(samples)) - set(_classes(samples))):
        guess.mapping["missing"] = unrated
    return guess


def guess_scale(ratings: Sequence[Rating], identities: dict[Findings, Identity | None]) -> Guess:
    """The rating's entry under `measures`."""
    samples = [rating.sample for rating in ratings]
    label = "Rating" if samples[0].header == "{year}" else samples[0].name.strip(" _-")
    guess = Guess({"label": label})
    if samples[0].is_numeric:
        _guess_range(guess, ratings, identities)
    else:
        _guess_classes(guess, samples)
    return guess


def _guess_classes(guess: Guess, samples: Sequence[Sample]) -> None:
    classes = _classes(samples)
    if _unknown(classes):
        counts = pd.concat([sample.rows for sample in samples]).value_counts()
        guess.mapping["classes"] = sorted(classes, key=lambda text: (-counts[text], text))
        guess.withhold(
            "put the classes in order, best first, and add the `trigger` that calls for work; "
            "list any code that is no class under the column's `missing`"
        )
        return

    # An export of only the worst roads still has the whole scale behind it.
    spelt = {_CLASSES[name_key(text)]: text.lower() for text in classes}
    usual = {"good", "fair", "poor"}
    if {"very good", "very poor"} & set(spelt) and "excellent" not in spelt:
        usual |= {"very good", "very poor"}
    scale = [spelt.get(word, word) for word in CLASS_WORDS if word in spelt or word in usual]
    guess.mapping |= {"classes": scale, "trigger": spelt.get("poor", "poor")}
    guess.grounds.append("the classes and their order, from their words; that poor calls for work")


def _guess_range(
    guess: Guess, ratings: Sequence[Rating], identities: dict[Findings, Identity | None]
) -> None:
    sample = ratings[0].sample
    numbers = np.concatenate([rating.sample.numbers for rating in ratings])
    highest = _highest(np.concatenate([rating.sample.ordinary for rating in ratings]))
    is_paser = _is_named(sample, "paser")
    top = 10 if is_paser else next(top for top in _TOPS if highest <= top)
    if (numbers % 1).any() and highest == numbers.max() == 4:
        top = 4  # many new roads have the very top of a scale
    counts_from_one = top < 100 and (numbers % 1 == 0).all() and 0 not in numbers
    bottom = int(is_paser or counts_from_one)

    evidence = _wear(ratings, identities) or _against_roughness(ratings)
    if not evidence and _is_named(sample, FALLING_RATINGS):
        evidence = True, "its name"
    falls, grounds = evidence or (True, "")

    guess.mapping |= {"best": top, "worst": bottom} if falls else {"best": bottom, "worst": top}
    guess.grounds.append(f"the scale, from values up to {highest:g}")
    if evidence:
        guess.grounds.append(f"which end is best, from {grounds}")
    else:
        guess.withhold("nothing shows which end is best: swap the two if need be")
    guess.to_do.append("add the `trigger` that calls for work, or it will set no priorities")


def _wear(
    ratings: Sequence[Rating], identities: dict[Findings, Identity | None]
) -> tuple[bool, str] | None:
    """Roads wear a little in most years, and are mended in few."""
    frames = []
    for rating in ratings:
        sample, size = rating.sample, rating.found.page.size
        if identity := identities.get(rating.findings):
            rows = identity.rows[identity.rows["sheet"] == rating.found]
            values = sample.values.reshape(-1, size)[:, rows.index]
            years = sample.years or [rows["year"]]
            frames += [
                pd.DataFrame({"key": rows["key"], "year": year, "value": value})
                for year, value in zip(years, values, strict=True)
            ]
    if not frames:
        return None

    history = pd.concat(frames).dropna().groupby(["key", "year"])["value"].mean()
    changes = history.groupby("key").diff().dropna()
    changes = changes[changes != 0]
    share = float((changes < 0).mean())
    if len(changes) < _FEWEST_PAIRS or max(share, 1 - share) < _CLEAR_SHARE:
        return None
    way = "falls" if share > 0.5 else "rises"
    return share > 0.5, f"{max(share, 1 - share):.0%} of its changes being {way}"


def _against_roughness(ratings: Sequence[Rating]) -> tuple[bool, str] | None:
    for rating in ratings:
        roughness = rating.found.best("iri_m_km")
        if roughness and roughness.years == rating.sample.years:
            ranks = pd.DataFrame({"iri": roughness.values, "own": rating.sample.values}).dropna()
            link = ranks.rank().corr(min_periods=_FEWEST_PAIRS).to_numpy()[0, 1]
            if abs(link) >= _CLEAR_CORRELATION:
                return bool(link < 0), f"its correlation of {link:.2f} with roughness"
    return None
