"""A direct regression of later wear on a surface's history, its neighbours and its road.

    wear in h years = last survey + correction + max(rate, 0) * h

The correction and the rate are linear in terms, and shrunk towards no effect. Each pair of survey
years has a random effect, so a term is learnt from how roads differ within the same years, and
cannot stand in for the calendar.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pavecast_models.blend.wear import Pairs, Wear
from pavecast_models.errors import TooLittleDataError

# Inputs that describe the neighbours, in wear: their level, last change and yearly rate.
SITE_LEVEL, SITE_STEP, SITE_RATE = NEIGHBOURS = ("site_level", "site_step", "site_rate")

RECENT_YR, LONG_YR = 1.5, 6.0  # the memories of the two smoothed histories
SLOPE_PRIOR_YR2 = 10.0  # a surface's own slope counts in full once its surveys span far more
MOST_WORN = 10.0  # times the usual wear, beyond which the terms count for no more
_OF_WEAR = ("wear", "root_of_wear", "square_of_wear")
MIN_SERIES = 20
MIN_KNOWN_SHARE = 0.1

# The variance of a pair of years' shock, as a share of a single pair's error variance.
YEAR_VARIANCE = 0.03

# A priori, a term of the correction explains one part in this many of the error variance, and one
# of the rate in that many.
CORRECTION_PENALTY, RATE_PENALTY = 30.0, 300.0

Terms = tuple[dict[str, np.ndarray], dict[str, np.ndarray]]


@dataclass(frozen=True)
class Past:
    """What each survey and those before it say. It has a value for each survey."""

    recent: np.ndarray  # the history, moved on at the plain rate and smoothed
    long: np.ndarray
    peak: np.ndarray
    slope: np.ndarray  # less the plain rate
    volatility: np.ndarray  # the log of its steps' size, over the network's
    usual_wear: float  # the network's

    @classmethod
    def of(cls, wear: Wear, drift: float, usual_step: float, usual_wear: float) -> Past:
        time, level = wear.elapsed_yr, wear.values - drift * wear.elapsed_yr
        sums = np.column_stack([np.ones(len(wear)), level, time, time * level, time**2])
        recent, long = wear.fading(sums[:, :2], RECENT_YR), wear.fading(sums, LONG_YR)

        count, total, time_total, product, squares = long.T
        scatter = squares - time_total**2 / count + SLOPE_PRIOR_YR2
        steps = wear.running(np.add, np.abs(wear.change - drift * wear.gap_yr)) / usual_step
        return cls(
            recent=recent[:, 1] / recent[:, 0] + drift * time,
            long=total / count + drift * time,
            peak=wear.running(np.maximum, wear.values),
            slope=(product - time_total * total / count) / scatter,
            volatility=np.log((steps + 2) / (wear.position + 2)),
            usual_wear=usual_wear,
        )


def _terms(wear: Wear, past: Past, inputs: pd.DataFrame) -> Terms:
    """Those of the correction, each 0 where a history holds no surprise; and those of the rate."""
    last, given = wear.values, {str(name): each.to_numpy(float) for name, each in inputs.items()}
    site_level, surprise = given.pop(SITE_LEVEL), last - past.recent
    correction = {
        "above_recent_history": surprise,
        "above_recent_history:rise": np.maximum(surprise, 0),
        "above_recent_history:volatility": surprise * past.volatility,
        "above_long_history": last - past.long,
        "below_peak": past.peak - last,
        "above_neighbours": (last - site_level) / (wear.position + 1),
        "neighbours_last_change": given.pop(SITE_STEP),
    }

    worn, first = np.maximum(past.recent, 0), np.repeat(last[wear.starts], wear.lengths)
    rate = {
        "wear": worn,
        "root_of_wear": np.sqrt(worn),
        "square_of_wear": worn**2,
        "own_slope": past.slope,
        "rise_so_far": np.log((worn + past.usual_wear / 3) / (first + past.usual_wear / 3)),
        "volatility": past.volatility,
        "neighbours_wear": site_level - last,
        "neighbours_slope": given.pop(SITE_RATE),
    }
    return correction, rate | given


@dataclass(frozen=True)
class Direct:
    """Terms are held within `limits`, and a missing one counts as its centre.

    Each array has the correction's terms, then the rate's. `effects` and `std_errors` go on with
    those of the rate again, times the wear: a worn road feels each of them more.
    """

    corrections: list[str]
    rates: list[str]
    centres: np.ndarray
    scales: np.ndarray
    limits: np.ndarray
    effects: np.ndarray  # of one standard deviation
    std_errors: np.ndarray
    constant: float

    def _standardised(self, terms: Terms, past: Past) -> np.ndarray:
        """A row for each term, so that the work on each runs along memory."""
        correction, rate = terms
        rows = [correction[name] for name in self.corrections]
        rows += [rate.get(name, np.array(np.nan)) for name in self.rates]
        interacting = len(self.corrections) + np.flatnonzero(self._interacts)

        matrix = np.empty((len(rows) + len(interacting), len(past.recent)))
        plain, (low, high) = matrix[: len(rows)], self.limits
        for place, row in enumerate(rows):
            plain[place] = row
        np.clip(plain, low[:, None], high[:, None], out=plain)
        plain -= self.centres[:, None]
        plain /= self.scales[:, None]
        plain[np.isnan(plain)] = 0

        worn = np.clip(past.recent / past.usual_wear, 0, MOST_WORN) - 1
        np.multiply(plain[interacting], worn, out=matrix[len(rows) :])
        return matrix

    @property
    def _interacts(self) -> list[bool]:
        return [name not in _OF_WEAR for name in self.rates]

    @property
    def rate_terms(self) -> list[str]:
        return [*self.rates, *(f"{name}:wear" for name in self.rates if name not in _OF_WEAR)]

    def start_and_rate(
        self, wear: Wear, past: Past, inputs: pd.DataFrame
    ) -> tuple[np.ndarray, np.ndarray]:
        """At each survey: the wear now, and its yearly rise."""
        parts = self._standardised(_terms(wear, past, inputs), past)
        parts *= self.effects[:, None]
        correction, rate = np.vsplit(parts, [len(self.corrections)])
        return wear.values + correction.sum(axis=0), np.maximum(self.constant + rate.sum(axis=0), 0)

    def to_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> Direct:
        names = ("centres", "scales", "limits", "effects", "std_errors")
        return cls(**{**state, **{name: np.array(state[name], dtype=float) for name in names}})


def fit_direct(
    wear: Wear, past: Past, inputs: pd.DataFrame, pairs: Pairs
) -> tuple[Direct, np.ndarray]:
    """The regression, and each pair's forecast by a fit that left out its site's fold."""
    series = len(np.unique(wear.series[pairs.origin]))
    if series < MIN_SERIES:
        raise TooLittleDataError(f"{series} surfaces were surveyed twice; {MIN_SERIES} are needed.")

    terms, years, last = _terms(wear, past, inputs), pairs.years, wear.values[pairs.origin]
    blank = _usable_terms(terms, np.unique(pairs.origin))
    standardised, corrections = blank._standardised(terms, past), len(blank.corrections)

    # A column for each pair. Its rows are the terms, the years, and the change that was found.
    design = np.empty((len(standardised) + 2, len(last)))
    np.take(standardised, pairs.origin, axis=1, out=design[:-2], mode="clip")
    design[corrections:-2] *= years
    design[-2:] = years, wear.values[pairs.target] - last

    # Errors grow with the horizon, and a site's many pairs are alike.
    weights = 1 / ((1 + years) * np.bincount(pairs.sites)[pairs.sites] ** 0.25)
    weights /= weights.mean()
    table = _within_years(design, weights, pairs)

    penalties = [CORRECTION_PENALTY] * corrections + [RATE_PENALTY] * len(blank.rate_terms) + [1e-9]
    sizes = np.r_[
        np.ones(corrections), np.full(len(blank.rate_terms) + 1, np.mean(weights * years**2))
    ]
    ridge = np.diag(np.array(penalties) * sizes * len(last) / series)

    def solve(gram: np.ndarray) -> np.ndarray:
        return np.linalg.solve(gram[:-1, :-1] + ridge, gram[:-1, -1])

    folds = wear.folds[pairs.origin]
    members = {fold: np.flatnonzero(folds == fold) for fold in np.unique(folds)}
    own_tables = (table.take(columns, axis=1) for columns in members.values())
    grams = [own @ own.T for own in own_tables]
    whole = np.sum(grams, axis=0)

    without = np.array([solve(whole - gram * (len(grams) > 1)) for gram in grams])
    rise = np.maximum(without[:, corrections:] @ design[corrections:-1], 0)
    by_fold = last + without[:, :corrections] @ design[:corrections] + rise
    unseen = by_fold[np.searchsorted(list(members), folds), np.arange(len(last))]

    effects = solve(whole)
    errors = _std_errors(table, effects, whole[:-1, :-1] + ridge, pairs.sites)
    fitted = replace(blank, effects=effects[:-1], std_errors=errors[:-1])
    return replace(fitted, constant=float(effects[-1])), unseen


def _usable_terms(terms: Terms, origins: np.ndarray) -> Direct:
    """A regression of no effects, on the terms that are known often enough and vary."""
    names: tuple[list[str], list[str]] = ([], [])
    columns = []
    for is_rate, own in enumerate(terms):
        for name, values in own.items():
            known = values[origins][np.isfinite(values[origins])]
            if len(known) <= MIN_KNOWN_SHARE * len(origins):
                continue

            low, high = np.quantile(known, [0.001, 0.999])
            known = np.clip(known, low, high)
            if known.std() > 1e-9 * (1 + abs(known.mean())):
                names[is_rate].append(name)
                columns.append((known.mean() * is_rate, known.std(), low, high))

    centres, scales, *limits = np.array(columns).reshape(-1, 4).T
    return Direct(*names, centres, scales, np.array(limits), 0 * scales, 0 * scales, 0.0)


def _within_years(design: np.ndarray, weights: np.ndarray, pairs: Pairs) -> np.ndarray:
    """Take off the part of each pair of years' mean that their shock may explain, and weight."""
    totals, roots = np.bincount(pairs.cell, weights), np.sqrt(weights)
    shares = (1 - 1 / np.sqrt(1 + YEAR_VARIANCE * totals)) / totals
    table = np.empty_like(design)
    for row, out in zip(design, table, strict=True):
        shocks = np.bincount(pairs.cell, weights * row) * shares
        np.multiply(row - shocks[pairs.cell], roots, out=out)
    return table


def _std_errors(
    table: np.ndarray, effects: np.ndarray, bread: np.ndarray, sites: np.ndarray
) -> np.ndarray:
    """Clustered by site."""
    residuals = table[-1] - effects @ table[:-1]
    scores = np.array([np.bincount(sites, row * residuals) for row in table[:-1]])
    return np.sqrt((np.linalg.solve(bread, scores) ** 2).sum(axis=1))
