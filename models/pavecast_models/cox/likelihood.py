"""The partial likelihood and its derivatives, in time linear in the sorted rows.

Notation follows Therneau and Grambsch (2000). With d events tied, Efron's rule takes the share
j / d of their risk out of the j-th denominator; Breslow's takes none.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from pavecast_models.cox.risk_sets import RiskSets

_BLOCK = 4096  # rows at a time, so that the work stays in the cache
_POOL = 128  # neighbouring rows that `rough_information` treats as joining a risk set together


class PartialLikelihood:
    """Holds the sorted rows, with each column centred within its stratum."""

    def __init__(
        self, sets: RiskSets, matrix: np.ndarray, weights: np.ndarray | None, efron: bool
    ) -> None:
        """Takes over `matrix`, and sorts it in place."""
        self.sets = sets
        self.weights = np.ones(len(matrix)) if weights is None else weights[sets.order]
        self.columns = matrix.T

        starts = np.append(0, np.flatnonzero(np.diff(sets.strata)) + 1)
        sizes = np.diff(np.append(starts, len(matrix)))
        totals = np.add.reduceat(self.weights, starts)
        self.centres = np.empty((len(self.columns), len(starts)))
        spare = np.empty(len(matrix))
        for column, centre in zip(self.columns, self.centres, strict=True):
            # Taking off one of its own values first leaves a constant column exactly zero.
            column.take(sets.order, out=spare, mode="clip")
            origin = spare[starts]
            spare -= origin if len(starts) == 1 else np.repeat(origin, sizes)
            weighted = spare if weights is None else spare * self.weights
            shift = np.add.reduceat(weighted, starts) / totals
            np.subtract(spare, shift if len(starts) == 1 else np.repeat(shift, sizes), out=column)
            centre[:] = origin + shift

        self.event_weights = self.weights[sets.events]
        self.observed = np.zeros(len(matrix))
        self.observed[sets.events] = self.event_weights
        self.slot_weight = np.bincount(sets.event_slot, self.event_weights)

        # Efron's rule touches only the slots with several events.
        several = (sets.event_count > 1) & efron
        self.tied_slots = np.flatnonzero(several)
        self.tied_rows = sets.events[several[sets.event_slot]]
        self.tied_counts = counts = sets.event_count[self.tied_slots]
        self.tied_starts = np.cumsum(counts) - counts
        place = np.arange(len(self.tied_rows)) - self.for_tied_rows(self.tied_starts)
        self.tied_share = place / self.for_tied_rows(counts)
        self.tied_weight = self.for_tied_rows(self.slot_weight[self.tied_slots] / counts)

        self._latest: Evaluation | None = None

    def at(self, params: np.ndarray) -> Evaluation:
        """The sums at these coefficients. The latest are kept."""
        if self._latest is None or not np.array_equal(self._latest.params, params):
            self._latest = Evaluation(self, params)
        return self._latest

    @property
    def can_pool(self) -> bool:
        """Whether risk sets only grow, and are large enough for `rough_information`."""
        return self.sets.stop is None and bool(self.sets.last_row[-1] >= 100 * _POOL)

    def for_tied_rows(self, by_tie: np.ndarray) -> np.ndarray:
        return np.repeat(by_tie, self.tied_counts)

    def over_ties(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.tied_starts) if len(values) else values

    def column_sums(self, risk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each column's risk-weighted sums: over each risk set, and each set of tied events."""
        at_risk = np.empty((len(self.columns), self.sets.slots))
        tied = np.empty((len(self.columns), len(self.tied_slots)))
        if self.sets.stop is not None:
            for position, column in enumerate(self.columns):
                weighted = column * risk
                at_risk[position] = self.sets.over_rows(weighted)
                tied[position] = self.over_ties(weighted[self.tied_rows])
            return at_risk, tied

        # Nobody leaves a risk set, so a running sum can take a few whole slots at a time.
        so_far = np.zeros((len(self.columns), 1))
        for slots, rows, ties, tied_rows in self._blocks:
            weighted = self.columns[:, rows] * risk[rows]
            if ties.stop > ties.start:
                events = weighted.take(self.tied_rows[tied_rows] - rows.start, axis=1)
                starts = self.tied_starts[ties] - tied_rows.start
                tied[:, ties] = np.add.reduceat(events, starts, axis=1)

            weighted[:, :1] += so_far
            ends = self.sets.last_row[slots] - rows.start
            if 8 * len(ends) < ends[-1]:  # a plain sum of a long run is quicker than a running one
                joining = np.add.reduceat(weighted, np.append(0, ends[:-1] + 1), axis=1)
                at_risk[:, slots] = np.cumsum(joining, axis=1)
            else:
                at_risk[:, slots] = np.cumsum(weighted, axis=1, out=weighted).take(ends, axis=1)
            so_far = at_risk[:, slots][:, -1:]
        return at_risk, tied

    @cached_property
    def _blocks(self) -> list[tuple[slice, ...]]:
        """Runs of slots with about `_BLOCK` rows, with their rows, tied slots and tied rows."""
        last_row = self.sets.last_row
        slots = np.append(np.flatnonzero(np.diff(last_row // _BLOCK, prepend=-1)), len(last_row))
        rows = np.append(0, last_row + 1)[slots]
        edges = (
            slots,
            rows,
            self.tied_slots.searchsorted(slots),
            self.tied_rows.searchsorted(rows),
        )
        runs = ([slice(*ends) for ends in pairwise(each.tolist())] for each in edges)
        return list(zip(*runs, strict=True))


class Evaluation:
    """The likelihood's sums at one set of coefficients; the costly ones only when asked for.

    Methods take `emphasis`, a weight for each slot, which the test of proportional hazards uses.
    """

    def __init__(self, data: PartialLikelihood, params: np.ndarray) -> None:
        self.data, self.sets, self.params = data, data.sets, params.copy()
        index = params @ data.columns
        observed_index = data.observed @ index
        self.risk = np.exp(index, out=index)
        self.risk *= data.weights

        # The denominator of each slot, and of each tied event.
        self._total = total = self.sets.over_rows(self.risk)
        self._denominator = data.for_tied_rows(-data.over_ties(self.risk[data.tied_rows]))
        self._denominator *= data.tied_share
        self._denominator += data.for_tied_rows(total[data.tied_slots])

        logs = data.slot_weight * np.log(total)
        logs[data.tied_slots] = 0.0
        tied_logs = data.tied_weight @ np.log(self._denominator)
        self.value = float(observed_index - logs.sum() - tied_logs)

        # Sums over a slot's events of weight / denominator, and of that times the share.
        self._once = data.tied_weight / self._denominator
        self.hazard = data.slot_weight / total
        self.hazard[data.tied_slots] = data.over_ties(self._once)
        self.hazard_share = data.over_ties(self._once * data.tied_share)

        self._expected = self._over_time(self.hazard, self.hazard_share)

    @cached_property
    def _squared(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Sums over a slot's events of weight * share**k / denominator**2, for k of 0, 1 and 2."""
        data, twice = self.data, self._once / self._denominator
        squared = self.hazard / self._total
        squared[data.tied_slots] = data.over_ties(twice)
        twice *= data.tied_share
        return squared, data.over_ties(twice), data.over_ties(twice * data.tied_share)

    @cached_property
    def _column_sums(self) -> tuple[np.ndarray, np.ndarray]:
        return self.data.column_sums(self.risk)

    @cached_property
    def _second_moments(self) -> np.ndarray:
        return _gram(self.data.columns, self._expected)

    @cached_property
    def gradient(self) -> np.ndarray:
        return self.data.columns @ self.martingale()

    def _over_time(self, by_slot: np.ndarray, by_tie: np.ndarray) -> np.ndarray:
        """Each row's risk times a sum over its time at risk, less what a tied event is spared."""
        total = self.sets.over_slots(by_slot)
        total[self.data.tied_rows] -= self.data.for_tied_rows(by_tie)
        total *= self.risk
        return total

    def expected(self, emphasis: np.ndarray | None = None) -> np.ndarray:
        """Each row's expected number of events."""
        if emphasis is None:
            return self._expected
        tied = emphasis[self.data.tied_slots]
        return self._over_time(self.hazard * emphasis, self.hazard_share * tied)

    def martingale(self) -> np.ndarray:
        """Observed less expected events: the likelihood's slope in each row's linear predictor."""
        return self.data.observed - self._expected

    def information(self, emphasis: np.ndarray | None = None) -> np.ndarray:
        weight = np.ones(self.sets.slots) if emphasis is None else emphasis
        tied_weight = weight[self.data.tied_slots]

        at_risk, tied = self._column_sums
        squared, squared_share, squared_share2 = self._squared

        means = _gram(at_risk, squared * weight)
        mixed = at_risk[:, self.data.tied_slots] * (squared_share * tied_weight) @ tied.T
        means += _gram(tied, squared_share2 * tied_weight) - mixed - mixed.T
        if emphasis is None:
            return self._second_moments - means
        return _gram(self.data.columns, self.expected(emphasis)) - means

    def rough_information(self) -> np.ndarray:
        """Good enough to steer a climb, and singular where the exact one is. See `can_pool`.

        A risk set's mean changes slowly, so a pool's events share the one at its middle row.
        """
        data, at_risk = self.data, self.sets.last_row[-1] + 1
        pools, ahead = divmod(at_risk, _POOL)  # a few rows go ahead of the first whole pool

        def pooled(values: np.ndarray) -> np.ndarray:
            return values[..., ahead:at_risk].reshape(*values.shape[:-1], pools, _POOL)

        def halfway(by_pool: np.ndarray, before: np.ndarray) -> np.ndarray:
            return before[..., None] + np.cumsum(by_pool, axis=-1) - by_pool / 2

        risk, first_risk = pooled(self.risk), self.risk[:ahead]
        sums = halfway(np.vecdot(pooled(data.columns), risk), data.columns[:, :ahead] @ first_risk)
        means = sums / halfway(risk.sum(axis=1), first_risk.sum())

        events = pooled(data.observed).sum(axis=1)
        events[0] += data.observed[:ahead].sum()
        return self._second_moments - _gram(means, events)

    def score_parts(
        self, emphasis: np.ndarray | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each column, the rows' score residuals (Lin and Wei, 1989) and their compensators.

        The compensator is also the total score's slope in each row's linear predictor.
        """
        data, sets = self.data, self.sets
        weight = np.ones(sets.slots) if emphasis is None else emphasis
        tied_weight = weight[data.tied_slots]
        expected = self.expected(emphasis)
        observed = data.observed * weight.take(sets.first, mode="clip")
        squared, squared_share, squared_share2 = self._squared
        squared, to_mean = squared * weight, self.hazard / data.slot_weight

        for column, at_risk, tied in zip(data.columns, *self._column_sums, strict=True):
            drift = at_risk * squared
            drift[data.tied_slots] -= tied * squared_share * tied_weight
            spared = at_risk[data.tied_slots] * squared_share - tied * squared_share2
            compensator = self._over_time(drift, spared * tied_weight)
            compensator -= column * expected

            mean = at_risk * to_mean
            mean[data.tied_slots] -= tied * self.hazard_share / data.slot_weight[data.tied_slots]
            scores = column - mean.take(sets.first, mode="clip")
            scores *= observed
            scores += compensator
            yield scores, compensator


def _gram(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    total = np.zeros((len(columns), len(columns)))
    for start in range(0, len(weights), _BLOCK):
        block = columns[:, start : start + _BLOCK]
        total += (block * weights[start : start + _BLOCK]) @ block.T
    return total
