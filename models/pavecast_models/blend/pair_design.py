"""The sums of squares of a regression on pairs of surveys, without a row for each pair.

A pair's terms are its first survey's, some of them times the years to its second. A survey begins
many pairs, so their weights are added up before they meet the terms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

# The variance of a pair of years' shock, as a share of a single pair's error variance.
YEAR_VARIANCE = 0.03


@dataclass(frozen=True)
class PairDesign:
    """A pair's row is `[plain[origin], years * yearly[origin], change]`, less its cell's shock."""

    plain: np.ndarray  # these two have a row for each first survey
    yearly: np.ndarray
    origin: np.ndarray  # the rest have a value for each pair
    years: np.ndarray
    change: np.ndarray
    weights: np.ndarray
    cell: np.ndarray  # numbers the pairs of survey years

    @cached_property
    def _terms(self) -> tuple[np.ndarray, np.ndarray]:
        return np.ascontiguousarray(self.plain), np.ascontiguousarray(self.yearly)

    def _sums(self, groups: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
        """Each group's weighted sum of its pairs' rows, shocks and all."""
        places, shape = (groups, self.origin), (count, len(self.plain))
        sums = [
            sparse.coo_array((each, places), shape) @ terms
            for each, terms in zip((weights, weights * self.years), self._terms, strict=True)
        ]
        return np.column_stack([*sums, np.bincount(groups, weights * self.change, count)])

    @cached_property
    def _shocks(self) -> np.ndarray:
        """The part of each cell's mean row that the shock of its years may explain."""
        totals = np.bincount(self.cell, self.weights)
        shares = (1 - 1 / np.sqrt(1 + YEAR_VARIANCE * totals)) / totals
        return shares[:, None] * self._sums(self.cell, self.weights, len(totals))

    def grams(self, fold: np.ndarray) -> np.ndarray:
        """The weighted cross-products in each fold. `fold` numbers each first survey's, from 0."""
        folds, (cells, width) = fold.max() + 1, self._shocks.shape
        groups = fold[self.origin] * cells + self.cell
        sums = self._sums(groups, self.weights, folds * cells).reshape(folds, cells, width)
        totals = np.bincount(groups, self.weights, folds * cells).reshape(folds, cells, 1)

        # The sum of w (x - s)(x - s)' is that of w x x', less this and its transpose.
        shared = self._shocks.T @ (sums - totals * self._shocks / 2)
        return self._products(fold) - shared - shared.transpose(0, 2, 1)

    def _products(self, fold: np.ndarray) -> np.ndarray:
        """Of the rows with their shocks."""
        by_years = self.weights * self.years
        moments = [np.bincount(self.origin, each) for each in (self.weights, by_years)]
        moments.append(np.bincount(self.origin, by_years * self.years))
        of_change = self._sums(fold[self.origin], self.weights * self.change, fold.max() + 1)

        products = np.empty((*of_change.shape, of_change.shape[1]))
        products[:, -1] = products[:, :, -1] = of_change
        for number, product in enumerate(products):
            rows = np.flatnonzero(fold == number)
            plain, yearly = (terms.take(rows, axis=0) for terms in self._terms)
            weight, by_year, by_square = (each[rows, None] for each in moments)
            mixed = (by_year * plain).T @ yearly
            plain, yearly = plain * np.sqrt(weight), yearly * np.sqrt(by_square)
            product[:-1, :-1] = np.block([[plain.T @ plain, mixed], [mixed.T, yearly.T @ yearly]])
        return products

    def scores(self, effects: np.ndarray, clusters: np.ndarray) -> np.ndarray:
        """For each cluster of pairs, the weighted sum of each term times the residual."""
        corrections, count = self.plain.shape[1], clusters.max() + 1
        start, rate = self.plain @ effects[:corrections], self.yearly @ effects[corrections:]
        residuals = self.change - start[self.origin] - self.years * rate[self.origin]
        residuals -= (self._shocks @ np.append(-effects, 1))[self.cell]

        weighted = self.weights * residuals
        by_cell = sparse.coo_array((weighted, (clusters, self.cell)), (count, len(self._shocks)))
        return (self._sums(clusters, weighted, count) - by_cell @ self._shocks)[:, :-1]
