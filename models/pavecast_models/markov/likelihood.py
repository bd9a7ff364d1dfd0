"""The likelihood of histories of ratings, and each history's scores.

Where raters err the true classes are hidden (Jackson, Sharples, Thompson, Duffy and Couto, 2003).
A rating is at most one class out, so the forward and backward recursions carry three states for
each rating, whatever the number of classes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax

from pavecast_models.markov.chain import Chain
from pavecast_models.markov.histories import Histories

_BLOCK = 4096  # pairs at a time, so that the work stays in the cache


def rating_chances(classes: int, slip: float) -> np.ndarray:
    """[true, rated]. `slip` is the chance of each class next to the true one."""
    table = slip * (np.eye(classes, k=1) + np.eye(classes, k=-1))
    return table + np.diag(1 - table.sum(axis=1))


@dataclass(frozen=True)
class Parameters:
    log_rates: np.ndarray
    effects: np.ndarray
    slip: float  # as in `rating_chances`
    first_chances: np.ndarray  # of the true class at a history's first rating


class Likelihood:
    """Its parameters are the log rates, then the effects. With `hidden`, the log odds of a rater's
    error follow, and then the logits of the true class at a first rating."""

    def __init__(
        self, histories: Histories, columns: np.ndarray, classes: int, hidden: bool
    ) -> None:
        """`columns` has a row for each pair of ratings in turn, known at the earlier one."""
        self.histories, self.columns = histories, columns
        self.classes, self.hidden = classes, hidden
        self.firsts = np.flatnonzero(histories.is_first)
        self.ends = np.flatnonzero(~histories.is_first)
        self.years = histories.times[self.ends] - histories.times[self.ends - 1]
        self._later = histories.later_ratings()

        # For each rating, the true classes that could lie behind it.
        self._offsets = np.arange(-1, 2) if hidden else np.arange(1)
        behind = np.arange(classes)[:, None] + self._offsets
        self._exists = (behind >= 0) & (behind < classes)
        self._behind = np.clip(behind, 0, classes - 1)

        moves = histories.classes[self.ends - 1] * classes + histories.classes[self.ends]
        self._blocks = []
        for move in np.unique(moves).tolist():
            pairs = np.flatnonzero(moves == move)
            pieces = np.split(pairs, range(_BLOCK, len(pairs), _BLOCK))
            self._blocks += [(*divmod(move, classes), piece) for piece in pieces]

    def unpack(self, params: np.ndarray) -> Parameters:
        rates, effects, rest = np.split(
            params, np.cumsum([self.classes - 1, self.columns.shape[1]])
        )
        if not self.hidden:
            return Parameters(rates, effects, 0.0, np.ones(self.classes))
        return Parameters(rates, effects, float(expit(rest[0])), softmax(rest[1:]))

    def times(self, effects: np.ndarray) -> np.ndarray:
        """Each pair's years, stretched by its covariates."""
        return self.years * np.exp(self.columns @ effects)

    def __call__(self, params: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood, and a row of scores for each history."""
        found = self.unpack(params)
        rated = self.histories.classes
        table = rating_chances(self.classes, found.slip)
        emitted = (table[self._behind, np.arange(self.classes)[:, None]] * self._exists)[rated]
        parts = self._transitions(Chain(np.exp(found.log_rates)), self.times(found.effects))

        # Forward, each rating's states are scaled to add up to 1.
        forward, scale = emitted.copy(), np.ones(len(rated))
        forward[self.firsts] *= found.first_chances[self._behind[rated[self.firsts]]]
        scale[self.firsts] = forward[self.firsts].sum(axis=1)
        forward[self.firsts] /= scale[self.firsts, None]

        pair_of = np.cumsum(~self.histories.is_first) - 1
        steps = [parts[pair_of[later], :, :, 0] for later in self._later]
        for later, step in zip(self._later, steps, strict=True):
            joint = np.einsum("ni,nij->nj", forward[later - 1], step) * emitted[later]
            scale[later] = joint.sum(axis=1)
            forward[later] = joint / scale[later, None]

        backward, arriving = np.ones_like(forward), emitted / scale[:, None]
        for later, step in zip(reversed(self._later), reversed(steps), strict=True):
            arriving[later] *= backward[later]
            backward[later - 1] = np.einsum("nij,nj->ni", step, arriving[later])

        weights = forward[self.ends - 1, :, None] * arriving[self.ends, None, :]
        by_rate = np.einsum("nij,nijk->nk", weights, parts)[:, 1:]

        # Stretching time is raising every rate alike.
        by_pair = np.hstack([by_rate, by_rate.sum(axis=1, keepdims=True) * self.columns])
        scores = np.add.reduceat(by_pair, self.firsts - np.arange(len(self.firsts)))
        if self.hidden:
            scores = np.hstack([scores, self._rater_scores(found, table, forward * backward)])
        return float(np.log(scale).sum()), scores

    def _transitions(self, chain: Chain, times: np.ndarray) -> np.ndarray:
        """[pair, state before, state after, part], with the parts of `Chain.series`."""
        series = chain.series(chain.terms_for(times.max()))
        width = len(self._offsets)

        parts = np.empty((len(times), width, width, self.classes))
        for before, after, pairs in self._blocks:
            terms = chain.terms_for(times[pairs].max())
            local = series[:terms, self._behind[before]][:, :, self._behind[after]]
            summed = chain.weights(times[pairs], terms) @ local.reshape(terms, -1)
            parts[pairs] = summed.reshape(-1, width, width, self.classes)
        return parts

    def _rater_scores(self, found: Parameters, table: np.ndarray, true: np.ndarray) -> np.ndarray:
        """Those of the error and of the first classes, given the chances of the `true` ones."""
        behind = self._behind[self.histories.classes]
        if_right = (1 - 1 / np.diag(table))[behind]
        errors = (1 - found.slip) * (true * np.where(self._offsets == 0, if_right, 1)).sum(axis=1)

        first = np.zeros((len(self.firsts), self.classes))
        for state in range(len(self._offsets)):
            first[np.arange(len(first)), behind[self.firsts, state]] += true[self.firsts, state]
        return np.column_stack([np.add.reduceat(errors, self.firsts), first - found.first_chances])
