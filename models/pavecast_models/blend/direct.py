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

from pavecast_models.blend.pair_design import PairDesign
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

    def _standardised(self, terms: Terms, past: Past, surveys: np.ndarray) -> np.ndarray:
        """A row for each term, so that the work on each runs along memory."""
        correction, rate = terms
        rows = [correction[name][surveys] for name in self.corrections]
        rows += [rate[name][surveys] if name in rate else np.nan for name in self.rates]
        interacting = len(self.corrections) + np.flatnonzero(self._interacts)

        matrix = np.empty((len(rows) + len(interacting), len(surveys)))
        plain, (low, high) = matrix[: len(rows)], self.limits
        for place, row in enumerate(rows):
            plain[place] = row
        np.clip(plain, low[:, None], high[:, None], out=plain)
        plain -= self.centres[:, None]
        plain /= self.scales[:, None]
        plain[np.isnan(plain)] = 0

        worn = np.clip(past.recent[surveys] / past.usual_wear, 0, MOST_WORN) - 1
        np.multiply(plain[interacting], worn, out=matrix[len(rows) :])
        return matrix

    @property
    def _interacts(self) -> list[bool]:
        return [name not in _OF_WEAR for name in self.rates]

    @property
    def rate_terms(self) -> list[str]:
        return [*self.rates, *(f"{name}:wear" for name in self.rates if name not in _OF_WEAR)]

    def start_and_rate(
        self, wear: Wear, past: Past, inputs: pd.DataFrame, surveys: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """At some surveys, or at each: the wear now, and its yearly rise."""
        surveys = np.arange(len(wear)) if surveys is None else surveys
        parts = self._standardised(_terms(wear, past, inputs), past, surveys)
        parts *= self.effects[:, None]
        correction, rate = np.vsplit(parts, [len(self.corrections)])
        start = wear.values[surveys] + correction.sum(axis=0)
        return start, np.maximum(self.constant + rate.sum(axis=0), 0)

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
    origins, origin = np.unique(pairs.origin, return_inverse=True)
    series = len(np.unique(wear.series[origins]))
    if series < MIN_SERIES:
        raise TooLittleDataError(f"{series} surfaces were surveyed twice; {MIN_SERIES} are needed.")

    terms, years, last = _terms(wear, past, inputs), pairs.years, wear.values[pairs.origin]
    blank = _usable_terms(terms, origins)
    corrections = len(blank.corrections)
    plain, yearly = np.vsplit(blank._standardised(terms, past, origins), [corrections])
    yearly = np.vstack([yearly, np.ones(len(origins))])

    # Errors grow with the horizon, and a site's many pairs are alike.
    weights = 1 / ((1 + years) * np.bincount(pairs.sites)[pairs.sites] ** 0.25)
    weights /= weights.mean()
    change = wear.values[pairs.target] - last
    design = PairDesign(plain.T, yearly.T, origin, years, change, weights, pairs.cell)

    penalties = [CORRECTION_PENALTY] * corrections + [RATE_PENALTY] * len(blank.rate_terms) + [1e-9]
    sizes = np.r_[
        np.ones(corrections), np.full(len(blank.rate_terms) + 1, np.mean(weights * years**2))
    ]
    ridge = np.diag(np.array(penalties) * sizes * len(last) / series)

    def solve(gram: np.ndarray) -> np.ndarray:
        return np.linalg.solve(gram[:-1, :-1] + ridge, gram[:-1, -1])

    fold = np.unique(wear.folds[origins], return_inverse=True)[1]
    grams = design.grams(fold)
    whole = grams.sum(axis=0)

    without = np.array([solve(whole - gram * (len(grams) > 1)) for gram in grams])
    own_fold = fold, np.arange(len(origins))
    start = (without[:, :corrections] @ plain)[own_fold]
    rate = np.maximum((without[:, corrections:] @ yearly)[own_fold], 0)
    unseen = last + start[origin] + rate[origin] * years

    effects = solve(whole)
    scores = design.scores(effects, pairs.sites)
    errors = np.sqrt((np.linalg.solve(whole[:-1, :-1] + ridge, scores.T) ** 2).sum(axis=1))
    fitted = replace(blank, effects=effects[:-1], std_errors=errors[:-1])
    return replace(fitted, constant=float(effects[-1])), unseen


def _usable_terms(terms: Terms, origins: np.ndarray) -> Direct:
    """A regression of no effects, on the terms that are known often enough and vary."""
    names: tuple[list[str], list[str]] = ([], [])
    columns = []
    for is_rate, own in enumerate(terms):
        for name, values in own.items():
            known = np.sort(values[origins])
            known = known[np.isfinite(known)]
            if len(known) <= MIN_KNOWN_SHARE * len(origins):
                continue

            ranks = np.arange(len(known))
            low, high = np.interp(ranks[-1] * np.array([0.001, 0.999]), ranks, known)
            known = np.clip(known, low, high)
            mean, sd = known.mean(), known.std()
            if sd > 1e-9 * (1 + abs(mean)):
                names[is_rate].append(name)
                columns.append((mean * is_rate, sd, low, high))

    centres, scales, *limits = np.array(columns).reshape(-1, 4).T
    return Direct(*names, centres, scales, np.array(limits), 0 * scales, 0 * scales, 0.0)
