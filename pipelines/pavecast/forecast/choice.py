"""Ask the models for their projections, and keep one for each section and measure."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pavecast.base.errors import pass_on_interrupt
from pavecast.base.projection import Batch, Projection
from pavecast.models.baselines import project
from pavecast.models.registry import CLASSES, get_model
from pavecast_contracts.model_file import ModelFile

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Forecast:
    """A projection, and the model that made it."""

    model: str
    projection: Projection


@dataclass
class Forecaster:
    """A network's models. One that cannot forecast stops no other, and is noted in `problems`.

    Where two forecast the same measure, the second serves only the sections that the first cannot.
    """

    models: Mapping[str, ModelFile]
    problems: dict[str, str] = field(default_factory=dict)

    @property
    def in_order(self) -> list[str]:
        """Those that forecast: the chains, the blends, then the validated, then the rest."""
        names = [
            name
            for name, file in self.models.items()
            if file.fit.predictor and get_model(name).published
        ]

        def rank(name: str) -> tuple[bool, bool, bool]:
            is_blend = get_model(name).fallback == "itself"
            is_doubted = not is_blend and self.models[name].fit.status != "validated"
            return not name.endswith(CLASSES), not is_blend, is_doubted

        return sorted(names, key=rank)

    def forecasts(self, batch: Batch) -> list[Forecast]:
        covered: dict[str | None, np.ndarray] = {}
        forecasts: list[Forecast] = []

        def taken(measure: str | None) -> np.ndarray:
            return covered.setdefault(measure, np.zeros(len(batch.cycles), dtype=bool))

        for name in self.in_order:
            wanted = np.flatnonzero(~taken(self.models[name].fit.measure))
            for projection in self._project(name, batch, wanted):
                fresh = projection.only(~taken(projection.measure)[projection.rows])
                taken(projection.measure)[fresh.rows] = True
                if len(fresh.rows):
                    forecasts.append(Forecast(name, fresh))
        return forecasts

    def _project(self, name: str, batch: Batch, rows: np.ndarray) -> list[Projection]:
        if not len(rows):
            return []
        try:
            part = batch if len(rows) == len(batch.cycles) else batch.take(rows)
            projections = project(get_model(name), self.models[name].fit, part)
            return [replace(each, rows=rows[each.rows]) for each in projections]
        except (OSError, MemoryError):
            raise  # the machine's fault, which must not be published as the model's
        except Exception as error:
            pass_on_interrupt(error)
            if name not in self.problems:
                logger.warning("%s could not forecast: %s", name, error)
                logger.debug("A forecast raised an error", exc_info=error)
                self.problems[name] = f"{type(error).__name__}: {error}"
            return []
