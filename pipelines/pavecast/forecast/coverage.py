"""Account for every section: which model forecast it, or why none did."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from pavecast.base.projection import Batch
from pavecast.forecast.choice import Forecast
from pavecast.forecast.history import last_survey_dates

FORECAST_GAPS = pa.schema({"section_id": pa.string(), "reason": pa.string()})
FORECAST_COVERAGE = pa.schema(
    {
        "measure": pa.string(),
        "model": pa.string(),
        "basis": pa.string(),
        "sections": pa.int64(),
        "extrapolated_sections": pa.int64(),
        "problem": pa.string(),
    }
)

NO_CYCLE = "It has no surveys or work."
NO_MODEL = "No model that forecasts could be fitted to this network."
NO_SURVEY = "It has not been surveyed since its last work, and no model forecasts from age alone."
NO_AGE = "The age of its surface is unknown, and it has no measure that is forecast without one."
NOT_COVERED = "No fitted model covers its pavement type, measures and inputs."


def gaps(batch: Batch, forecasts: Sequence[Forecast], any_model: bool) -> pa.Table:
    """The batch's sections with no forecast of any measure."""
    missing = np.ones(len(batch.cycles), dtype=bool)
    for forecast in forecasts:
        missing[forecast.projection.rows] = False

    causes = {
        NO_MODEL: np.full(len(missing), not any_model),
        NO_SURVEY: np.isnat(last_survey_dates(batch)),
        NO_AGE: batch.cycles["start_date"].isna().to_numpy(),
    }
    reasons = np.select([cause[missing] for cause in causes.values()], list(causes), NOT_COVERED)
    return pa.table([batch.cycles["section_id"][missing], reasons], schema=FORECAST_GAPS)


@dataclass
class Coverage:
    """Counts of sections by measure, model and basis, over all batches."""

    # The sections, and those of them that are extrapolated from the first year on.
    counts: dict[str, dict[str, dict[str, np.ndarray]]] = field(default_factory=dict)

    def add(self, forecasts: Sequence[Forecast]) -> None:
        for forecast in forecasts:
            projection = forecast.projection
            own = self.counts.setdefault(projection.measure, {}).setdefault(forecast.model, {})
            found = np.array([len(projection.rows), projection.extrapolated[:, 1].sum()])
            own[projection.basis] = found + own.get(projection.basis, 0)

    def table(self, problems: Mapping[str, str]) -> pa.Table:
        rows = sorted(
            (measure, model, basis, *counts.tolist(), None)
            for measure, models in self.counts.items()
            for model, bases in models.items()
            for basis, counts in bases.items()
        )
        failures = [(None, model, None, 0, 0, problem) for model, problem in problems.items()]
        names = FORECAST_COVERAGE.names
        records = [dict(zip(names, row, strict=True)) for row in [*rows, *failures]]
        return pa.Table.from_pylist(records, FORECAST_COVERAGE)
