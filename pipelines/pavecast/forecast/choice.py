"""Ask the models for their projections, and keep one for each section and measure."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from pavecast.base.projection import Batch, Projection
from pavecast.history.batches import part_of
from pavecast.models.registry import MODULES, get_model
from pavecast_contracts.model_file import ModelFile

logger = logging.getLogger(__name__)

# Each pair forecasts the same measure. The first is preferred, unless only the second is validated.
RIVALS = (("iri_growth", "iri_increment"), ("crack_initiation", "crack_cox"))
# It goes first, as it gives the chance of cracking only where it knows more than they do.
BETTER_INFORMED = "crack_progression"


@dataclass(frozen=True)
class Forecast:
    """A projection, and the model that made it."""

    model: str
    projection: Projection


def project(file: ModelFile, batch: Batch) -> list[Projection]:
    """One model's projections, less any row that is not finite."""
    forecast = get_model(file.model).forecast
    if forecast is None or file.fit.status not in ("validated", "unvalidated"):
        return []

    projections = []
    for projection in forecast(file, batch):
        values = projection.mean + projection.lower + projection.upper
        projections.append(_only(projection, np.isfinite(values).all(axis=1)))
    return [projection for projection in projections if len(projection.rows)]


def _only(projection: Projection, keep: np.ndarray) -> Projection:
    """Some of a projection's rows, with a flag for every year and its chances computed once."""
    flags = np.asarray(projection.extrapolated, dtype=bool)
    flags = np.broadcast_to(flags[:, None] if flags.ndim == 1 else flags, projection.mean.shape)
    chosen = slice(None) if keep.all() else keep
    above = projection.chance_above
    return replace(
        projection,
        rows=np.asarray(projection.rows)[chosen],
        mean=projection.mean[chosen],
        lower=projection.lower[chosen],
        upper=projection.upper[chosen],
        extrapolated=flags[chosen],
        chance_above=cache(lambda value: np.clip(above(value), 0, 1)[chosen]) if above else None,
    )


@dataclass
class Forecaster:
    """A network's models. One that cannot forecast stops no other, and is noted in `problems`."""

    models: Mapping[str, ModelFile]
    problems: dict[str, str] = field(default_factory=dict)

    def forecasts(self, batch: Batch) -> list[Forecast]:
        everyone = np.arange(len(batch.cycles))
        covered: dict[str, np.ndarray] = {}
        forecasts: list[Forecast] = []
        for name in self._in_order():
            rivals = {rival for pair in RIVALS if name in pair for rival in pair}
            done = [each.projection.rows for each in forecasts if each.model in rivals]
            wanted = np.setdiff1d(everyone, np.concatenate(done)) if done else everyone

            for projection in self._project(name, batch, wanted):
                taken = covered.setdefault(projection.measure, np.zeros(len(everyone), dtype=bool))
                fresh = _only(projection, ~taken[projection.rows])
                taken[fresh.rows] = True
                if len(fresh.rows):
                    forecasts.append(Forecast(name, fresh))
        return forecasts

    def _in_order(self) -> list[str]:
        seconds = {second for _, second in RIVALS}
        names = [name for name in MODULES if name in self.models]

        def rank(name: str) -> tuple[bool, ...]:
            unvalidated = self.models[name].fit.status != "validated"
            return unvalidated, name != BETTER_INFORMED, name in seconds

        return sorted(names, key=rank)

    def _project(self, name: str, batch: Batch, rows: np.ndarray) -> list[Projection]:
        if not len(rows):
            return []
        try:
            part = batch if len(rows) == len(batch.cycles) else part_of(batch, rows)
            return [
                replace(each, rows=rows[each.rows]) for each in project(self.models[name], part)
            ]
        except (OSError, MemoryError):
            raise  # the machine's fault, which must not be published as the model's
        except Exception as error:
            if name not in self.problems:
                logger.warning("%s could not forecast: %s", name, error)
                logger.debug("A forecast raised an error", exc_info=error)
                self.problems[name] = f"{type(error).__name__}: {error}"
            return []
