"""The baseline: the last extent plus the average drift of cycles on its side of the threshold."""

from __future__ import annotations

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from pavecast.models.cracking.progression.histories import MEASURE, PAST, Thresholds, with_stages
from pavecast_contracts.model_file import Predictor
from pavecast_models.errors import FitError
from pavecast_models.progression.outlook import HIGH, LOW, Outlook

KIND = "extent_drift"
NAME = "the last value plus the average drift"
SHARES = np.linspace(0.01, 0.99, 99)
SURVEYS_AHEAD = 8
SHORTEST_YR = 0.5  # surveys nearer together than this still differ by their noise


@dataclass(frozen=True, eq=False)
class Drift:
    """Each array has a row for cycles short of the threshold, and one for those past it."""

    thresholds: Thresholds
    per_yr: np.ndarray
    errors: np.ndarray  # at `SHARES`, over the root of the years ahead

    @classmethod
    def fitted(cls, surveys: pd.DataFrame, thresholds: Thresholds) -> Drift:
        rows = with_stages(surveys, thresholds)
        values, by_cycle = rows[["time_yr", MEASURE]], rows.groupby("cycle")[["time_yr", MEASURE]]
        changes = pd.concat(
            (by_cycle.shift(-ahead) - values).assign(past=rows["stage"] == PAST).dropna()
            for ahead in range(1, SURVEYS_AHEAD + 1)
        )

        per_yr, errors = np.zeros(2), np.zeros((2, len(SHARES)))
        for side in (0, 1):
            own = changes[changes["past"] == side]
            years, rise = (own if len(own) else changes)[["time_yr", MEASURE]].to_numpy().T
            if years.sum() > 0:
                per_yr[side] = rise.sum() / years.sum()
                errors[side] = np.quantile((rise - per_yr[side] * years) / _root(years), SHARES)
        return cls(thresholds, per_yr, errors)

    def outlook(self, surveys: pd.DataFrame, years: np.ndarray) -> Outlook:
        last = with_stages(surveys, self.thresholds).drop_duplicates("cycle", keep="last")
        side = (last["stage"] == PAST).to_numpy(int)
        centre = last[[MEASURE]].to_numpy(float) + self.per_yr[side, None] * years

        def bound(share: float) -> np.ndarray:
            error = np.array([np.interp(share, SHARES, errors) for errors in self.errors])
            return np.clip(centre + error[side, None] * _root(years), 0, 100)

        def chance_above(extent_pct: float) -> np.ndarray:
            needed = (extent_pct - centre) / _root(years)
            short, past = (np.interp(needed, each, 1 - SHARES, 1, 0) for each in self.errors)
            return np.where(side[:, None], past, short)

        mean = np.clip(centre, 0, 100)
        lower, upper = np.minimum(bound(LOW), mean), np.maximum(bound(HIGH), mean)
        return Outlook(mean, lower, upper, chance_above)

    def stored(self) -> Predictor:
        state = {"per_yr": self.per_yr.tolist(), "errors": self.errors.tolist()}
        return Predictor(kind=KIND, state=state | {"thresholds": asdict(self.thresholds)})

    @classmethod
    def read(cls, predictor: Predictor | None) -> Drift:
        if predictor is None or predictor.kind != KIND:
            raise FitError("The model file holds no baseline for the extent of cracking.")

        state = predictor.state
        arrays = (np.array(state[name], dtype=float) for name in ("per_yr", "errors"))
        return cls(Thresholds(**state["thresholds"]), *arrays)


def _root(years: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(years, SHORTEST_YR))
