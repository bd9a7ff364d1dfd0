"""Ratings arranged as histories, each in order of time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pavecast_models.errors import FitError
from pavecast_models.formula.columns import as_numbers, as_text, get_column, label

DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class Histories:
    """An entry for each rating, by subject and then time."""

    rows: np.ndarray  # positions in the frame
    subjects: np.ndarray
    times: np.ndarray
    classes: np.ndarray  # from 0, the best
    is_first: np.ndarray  # of its history
    restarts: int  # rises too large for a rater's error, each of which began a new history

    @property
    def is_last(self) -> np.ndarray:
        return np.append(self.is_first[1:], True)

    def take(self, kept: np.ndarray) -> Histories:
        arrays = (self.rows, self.subjects, self.times, self.classes, self.is_first)
        rows, subjects, times, classes, is_first = (array[kept] for array in arrays)
        return Histories(rows, subjects, times, classes, is_first, self.restarts)

    def later_ratings(self) -> list[np.ndarray]:
        """The second rating of every history, then the third, and so on."""
        return _by_place(self.is_first)[1:]


def class_numbers(values: Any, classes: Sequence[str], name: str) -> np.ndarray:
    """Each value's place among the classes; -1 for a blank."""
    text = as_text(pd.Series(values))
    if unknown := sorted(set(text.labels) - set(classes)):
        raise FitError(
            f"`{name}` holds {unknown[0]!r}, which is none of the classes {', '.join(classes)}. "
            "List it in `classes`, or blank it."
        )
    return text.lookup([classes.index(each) for each in text.labels], -1).astype(np.intp)


def class_names(column: pd.Series, classes: Sequence[Any] | None) -> tuple[str, ...]:
    if classes is None:
        if not (isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered):
            raise FitError(f"Give the `classes` of `{column.name}` in order, best first.")
        classes = list(column.dtype.categories)

    names = tuple(label(each) for each in classes)
    if len(set(names)) < max(len(names), 2):
        raise FitError("`classes` must be two or more, each named once.")
    return names


def read_histories(
    frame: pd.DataFrame, rating: str, time: str, subject: str, classes: Sequence[str], max_rise: int
) -> Histories:
    """Rows with no rating are passed over."""
    numbers = class_numbers(get_column(frame, rating), classes, rating)
    subjects, times = pd.factorize(get_column(frame, subject))[0], _years(get_column(frame, time))

    rated = np.flatnonzero(numbers >= 0)
    for name, is_blank in ((subject, subjects[rated] < 0), (time, ~np.isfinite(times[rated]))):
        if is_blank.any():
            raise FitError(
                f"`{name}` is missing in {is_blank.sum()} rows, first at row "
                f"{frame.index[rated[is_blank.argmax()]]}. Fill it in, or leave those rows out."
            )

    rows = rated[np.lexsort((times[rated], subjects[rated]))]
    subjects, times, numbers = subjects[rows], times[rows], numbers[rows]
    is_first = np.diff(subjects, prepend=-1) != 0
    if (repeats := ~is_first[1:] & (np.diff(times) == 0)).any():
        row = rows[1:][repeats.argmax()]
        raise FitError(
            f"{subject} {frame[subject].iloc[row]} is rated twice at {frame[time].iloc[row]}. "
            "Keep one rating for each time."
        )

    worst, restarts = numbers.copy(), np.zeros(len(rows), dtype=bool)
    for later in _by_place(is_first)[1:]:
        restarts[later] = worst[later - 1] - numbers[later] > max_rise
        goes_on = later[~restarts[later]]
        worst[goes_on] = np.maximum(worst[goes_on - 1], numbers[goes_on])
    return Histories(rows, subjects, times, numbers, is_first | restarts, int(restarts.sum()))


def _years(column: pd.Series) -> np.ndarray:
    if pd.api.types.infer_dtype(column).startswith("date"):
        days = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")
        return (days / pd.Timedelta(days=DAYS_A_YEAR)).to_numpy(dtype=float)
    return as_numbers(column)


def _by_place(is_first: np.ndarray) -> list[np.ndarray]:
    positions = np.arange(len(is_first))
    places = positions - np.maximum.accumulate(np.where(is_first, positions, 0))
    return np.split(np.argsort(places, kind="stable"), np.cumsum(np.bincount(places))[:-1])
