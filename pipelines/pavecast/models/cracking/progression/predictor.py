"""The fitted model, as its file holds it, and the extents that it gives for a cycle's history."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from pavecast.models.cracking.progression.histories import (
    CLEAN,
    MEASURE,
    PAST,
    SHOWING,
    Thresholds,
    past_extents,
    with_stages,
)
from pavecast_contracts.model_file import Predictor
from pavecast_models.errors import FitError
from pavecast_models.lifetime import LifetimeResult
from pavecast_models.progression import Growth
from pavecast_models.progression.fit import TERMS
from pavecast_models.progression.outlook import Outlook, past_threshold, short_of_threshold

KIND = "crack_progression"
ONSET_TERMS = ("onset_jump", "alligator_first_logit")

# For some cycles' last surveys, the chance of initiation within 0, 1, 2... years; NaN if unknown.
Initiation = Callable[[pd.DataFrame, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Progression:
    thresholds: Thresholds
    estimates: np.ndarray  # the logs of the law of growth's terms, then `ONSET_TERMS`
    covariance: np.ndarray
    waits: dict[str, LifetimeResult]  # the years until the threshold is passed, by stage
    longest_yr: float  # for which any cycle was followed past the threshold

    @property
    def growth(self) -> Growth:
        return Growth(*np.exp(self.estimates[: len(TERMS)]).tolist())

    @property
    def onset_jump(self) -> float:
        return max(float(self.estimates[-2]), 0.0)

    @property
    def alligator_first(self) -> float:
        """The share of initiations that are alligator cracking, and not longitudinal alone."""
        return float(expit(self.estimates[-1]))

    def outlook(
        self, surveys: pd.DataFrame, years: np.ndarray, initiation: Initiation | None = None
    ) -> Outlook:
        """`years` has a row for each cycle in `surveys`, and counts from its last survey.

        A row is NaN where the fit saw too few cycles leave that cycle's stage.
        """
        surveys = with_stages(surveys, self.thresholds)
        last = surveys.drop_duplicates("cycle", keep="last")
        past = (last["stage"] == PAST).to_numpy()

        parts = []
        if past.any():
            parts.append((past, past_threshold(self.growth, past_extents(surveys)[0], years[past])))
        if not past.all():
            short = last[~past]
            grid = np.arange(int(years[~past].max()) + 2.0)
            outlook = short_of_threshold(
                self.growth,
                self.thresholds.alligator_pct,
                self.onset_jump,
                short[MEASURE].to_numpy(float),
                self._crossed(short, grid, initiation),
                years[~past],
            )
            parts.append((~past, outlook))
        return _joined(parts, years.shape)

    def _crossed(
        self, last: pd.DataFrame, grid: np.ndarray, initiation: Initiation | None
    ) -> np.ndarray:
        """The chance of being past the threshold by each year."""
        crossed = np.full((len(last), len(grid)), np.nan)
        clean = (last["stage"] == CLEAN).to_numpy()
        if initiation and clean.any():
            crossed[clean] = self._after_initiation(initiation(last[clean], grid), grid)

        # With too few cycles that showed cracks, those that do are treated as clean.
        for stage, rows in ((SHOWING, ~clean), (CLEAN, np.ones_like(clean))):
            rows = rows & np.isnan(crossed).any(axis=1)
            if stage in self.waits and rows.any():
                crossed[rows] = self._waited(stage, last[rows], grid)
        return crossed

    def _after_initiation(self, initiated: np.ndarray, grid: np.ndarray) -> np.ndarray:
        """Where longitudinal cracking comes first, alligator cracking follows after a wait."""
        if SHOWING not in self.waits:
            return initiated

        since = np.maximum(grid - grid[:-1, None] - 0.5, 0)
        longitudinal = pd.DataFrame({"alligator_share": [0.0], "longitudinal_share": [1.0]})
        followed = self._waited(SHOWING, longitudinal, since.ravel()).reshape(since.shape)
        later = np.diff(initiated, axis=1) @ followed
        return self.alligator_first * initiated + (1 - self.alligator_first) * later

    def _waited(self, stage: str, rows: pd.DataFrame, years: np.ndarray) -> np.ndarray:
        return 1 - self.waits[stage].predict_survival(rows, years).to_numpy()

    def stored(self) -> Predictor:
        state = {
            "thresholds": asdict(self.thresholds),
            "estimates": self.estimates.tolist(),
            "covariance": self.covariance.tolist(),
            "waits": {stage: result.to_dict() for stage, result in self.waits.items()},
            "longest_yr": self.longest_yr,
        }
        return Predictor(kind=KIND, state=state)

    @classmethod
    def read(cls, predictor: Predictor | None) -> Progression:
        if predictor is None or predictor.kind != KIND:
            raise FitError("The model file holds no fitted crack_progression model.")

        state, count = predictor.state, len(TERMS) + len(ONSET_TERMS)
        try:
            return cls(
                Thresholds(**{name: float(value) for name, value in state["thresholds"].items()}),
                np.array(state["estimates"], dtype=float).reshape(count),
                np.array(state["covariance"], dtype=float).reshape(count, count),
                {stage: LifetimeResult.from_dict(each) for stage, each in state["waits"].items()},
                float(state["longest_yr"]),
            )
        except FitError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise FitError(f"The stored crack_progression model is damaged: {error!r}.") from None


def _joined(parts: Sequence[tuple[np.ndarray, Outlook]], shape: tuple[int, ...]) -> Outlook:
    def gathered(read: Callable[[Outlook], np.ndarray]) -> np.ndarray:
        values = np.empty(shape)
        for rows, part in parts:
            values[rows] = read(part)
        return values

    # A small chance of a great deal of cracking can pull the mean past a quantile.
    mean = gathered(lambda part: part.mean)
    return Outlook(
        mean,
        lambda: (
            np.minimum(gathered(lambda part: part.lower), mean),
            np.maximum(gathered(lambda part: part.upper), mean),
        ),
        lambda extent_pct: gathered(lambda part: part.chance_above(extent_pct)),
    )
