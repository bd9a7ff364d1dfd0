"""A fitted Markov chain: its estimates, and the chances of each class at any horizon."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, ndtr, ndtri

from pavecast_models.errors import FitError
from pavecast_models.formula import Design
from pavecast_models.markov.chain import Chain
from pavecast_models.markov.histories import class_numbers, read_histories
from pavecast_models.markov.likelihood import rating_chances

RATER_ERROR = "Log odds(rater error)"


@dataclass(frozen=True, eq=False)
class MarkovResult:
    """A road leaves class k at the yearly rate exp(`Log rate[k]` + terms' effects).

    A positive effect means faster wear. If any rating rose, the last estimate is the log odds of
    a rater's giving the class above the true one, which is as likely as the class below.
    """

    design: Design
    classes: tuple[str, ...]
    estimates: np.ndarray
    estimate_covariance: np.ndarray
    first_chances: np.ndarray  # of each true class at a first rating
    max_rise: int
    shrinkage: float | None
    log_likelihood: float
    counts: Mapping[str, int]

    @property
    def params(self) -> pd.Series:
        names = [*(f"Log rate[{name}]" for name in self.classes[:-1]), *self.design.terms]
        names += [RATER_ERROR] * (self.counts["rises"] > 0)
        return pd.Series(self.estimates, names, name="estimate", copy=True)

    @property
    def covariance(self) -> pd.DataFrame:
        names = self.params.index
        return pd.DataFrame(self.estimate_covariance, names, names, copy=True)

    @property
    def std_errors(self) -> pd.Series:
        errors = np.sqrt(np.diag(self.estimate_covariance))
        return pd.Series(errors, self.params.index, name="std_error")

    @property
    def rating_chances(self) -> pd.DataFrame:
        """For each true class, a row of the chances of each rating."""
        slip = float(expit(self.estimates[-1])) if self.counts["rises"] else 0.0
        return self._square(rating_chances(len(self.classes), slip))

    def summary(self) -> pd.DataFrame:
        """Each estimate with its error, Wald test and 95% interval."""
        values, errors = self.params, self.std_errors
        margin = ndtri(0.975) * errors
        columns = {
            "estimate": values,
            "std_error": errors,
            "z": values / errors,
            "p_value": 2 * ndtr(-(values / errors).abs()),
            "lower_95": values - margin,
            "upper_95": values + margin,
        }
        return pd.DataFrame(columns).rename_axis("term")

    def predict_years_in_class(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Each row's mean stay in each class but the last."""
        rates = np.outer(self.speeds(frame), self._chain.rates)
        return pd.DataFrame(1 / rates, frame.index, list(self.classes[:-1]))

    def transition_matrix(
        self, frame: pd.DataFrame | None = None, years: float = 1
    ) -> pd.DataFrame:
        """From each true class to each, as the mean of the rows. With no terms, give none."""
        frame = pd.DataFrame(index=[0]) if frame is None else frame
        if not len(frame):
            raise FitError("A transition matrix needs at least one row.")

        times, counts = np.unique(self._times(frame, years), return_counts=True)
        starts = [np.tile(row, (len(times), 1)) for row in np.eye(len(self.classes))]
        rows = [counts @ self._chain.advance(start, times) for start in starts]
        return self._square(np.array(rows) / len(frame))

    def predict_classes(self, frame: pd.DataFrame, start: Any, years: ArrayLike) -> pd.DataFrame:
        """The chance of each true class, `years` on: one number, or one for each row.

        `start` is one true class for all rows, or one for each; or a table of their chances, such
        as `current_classes` gives. For the chances of a rating, multiply by `rating_chances`.
        """
        count = len(self.classes)
        if np.ndim(start) == 2:
            chances = np.asarray(start, dtype=float)
        else:
            numbers = class_numbers(
                start if np.ndim(start) else [start] * len(frame), self.classes, "start"
            )
            chances = np.vstack([np.eye(count), np.zeros(count)])[numbers]

        is_valid = chances.shape == (len(frame), count) and (chances >= 0).all()
        if not (is_valid and np.allclose(chances.sum(axis=1), 1)):
            raise FitError("`start` must give every row a class, or chances that add up to 1.")
        later = self._chain.advance(chances, self._times(frame, years))
        return pd.DataFrame(later, frame.index, list(self.classes))

    def current_classes(
        self, frame: pd.DataFrame, rating: str, time: str, subject: str = "section_id"
    ) -> pd.DataFrame:
        """The chance of each true class at each subject's last rating, given all its ratings.

        The index is that of those last rows in the frame.
        """
        chances, subjects = self._filtered(frame, rating, time, subject)
        return chances[np.diff(subjects, append=-1) != 0]

    def classes_so_far(
        self, frame: pd.DataFrame, rating: str, time: str, subject: str = "section_id"
    ) -> pd.DataFrame:
        """The same at every rating, given those up to it; in order of subject and time."""
        return self._filtered(frame, rating, time, subject)[0]

    def speeds(self, frame: pd.DataFrame) -> np.ndarray:
        """Each row's yearly rate of leaving the class that is left soonest."""
        rates = len(self.classes) - 1
        effects = self.estimates[rates : rates + len(self.design.terms)]
        logs = self.estimates[:rates].max() + self.design.matrix(frame) @ effects
        return np.exp(np.clip(logs, -100, 100))

    def advance(self, chances: np.ndarray, wear: np.ndarray) -> np.ndarray:
        """Each row's chances of the true classes after its `wear`: years times `speeds`."""
        return self._chain.advance(chances, wear)

    def _filtered(
        self, frame: pd.DataFrame, rating: str, time: str, subject: str
    ) -> tuple[pd.DataFrame, np.ndarray]:
        table = self.rating_chances.to_numpy()
        rise = self.max_rise if self.counts["rises"] else 0
        histories = read_histories(frame, rating, time, subject, self.classes, rise)

        # A class that no fitted history began in is unlikely, but not impossible.
        emitted = table.T[histories.classes]
        chances = emitted * (self.first_chances + 1e-3)
        chances /= chances.sum(axis=1, keepdims=True)
        for later in histories.later_ratings():
            years = histories.times[later] - histories.times[later - 1]
            times = self._times(frame.iloc[histories.rows[later - 1]], years)
            joint = (self._chain.advance(chances[later - 1], times) + 1e-200) * emitted[later]
            chances[later] = joint / joint.sum(axis=1, keepdims=True)

        index = frame.index[histories.rows]
        return pd.DataFrame(chances, index, list(self.classes)), histories.subjects

    def to_dict(self) -> dict[str, Any]:
        """Plain lists and numbers, for JSON."""
        return vars(self) | {
            "design": self.design.to_dict(),
            "classes": list(self.classes),
            "estimates": self.estimates.tolist(),
            "estimate_covariance": self.estimate_covariance.tolist(),
            "first_chances": self.first_chances.tolist(),
            "counts": dict(self.counts),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> MarkovResult:
        try:
            design, classes = Design.from_dict(stored["design"]), tuple(stored["classes"])
            count = len(classes) - 1 + len(design.terms) + (stored["counts"]["rises"] > 0)
            shapes = {
                "estimates": (count,),
                "estimate_covariance": (count, count),
                "first_chances": (len(classes),),
            }
            arrays = {key: np.array(stored[key], float).reshape(shapes[key]) for key in shapes}
            return cls(**{**stored, **arrays, "design": design, "classes": classes})
        except FitError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise FitError(f"The stored Markov model is damaged: {error!r}.") from None

    @property
    def _chain(self) -> Chain:
        """With a fastest rate of 1, so that a term far from 0, such as a year, cannot overflow."""
        log_rates = self.estimates[: len(self.classes) - 1]
        return Chain(np.exp(log_rates - log_rates.max()))

    def _times(self, frame: pd.DataFrame, years: ArrayLike) -> np.ndarray:
        years = np.asarray(years, dtype=float)
        if years.shape not in ((), (len(frame),)) or not (np.isfinite(years) & (years >= 0)).all():
            raise FitError("`years` must be 0 or more: one number, or one for each row.")
        return years * self.speeds(frame)

    def _square(self, table: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(table, list(self.classes), list(self.classes))
