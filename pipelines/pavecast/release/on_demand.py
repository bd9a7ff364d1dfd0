"""Forecast a release's sections again, from any one model file."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from pavecast.base.errors import UsageError
from pavecast.base.projection import Batch
from pavecast.base.warehouse import Warehouse
from pavecast.forecast.choice import Forecast
from pavecast.forecast.coming_work import from_its_own_date
from pavecast.forecast.rows import FORECASTS, forecast_rows
from pavecast.forecast.settings import ForecastSettings
from pavecast.history.batches import read_batches
from pavecast.history.calendar import forecast_dates
from pavecast.models.baselines import project
from pavecast.models.registry import get_model
from pavecast.release.folder import ReleaseFolder
from pavecast_contracts.model_file import ModelFile


def forecast_sections(
    file: ModelFile,
    release: ReleaseFolder,
    network: str,
    section_ids: Sequence[str] | None,
    settings: ForecastSettings | None,
) -> pd.DataFrame:
    folder = release.path / "networks" / network
    if network not in release.networks or not folder.is_dir():
        raise UsageError(
            f"Release {release.id} has no tables for a network {network}. Give `network` as one "
            f"of: {', '.join(release.networks)}."
        )

    with Warehouse(folder) as db, threadpool_limits(1):
        if section_ids is not None:
            section_ids = [section_ids] if isinstance(section_ids, str) else list(section_ids)
            _require_sections(db, section_ids)
        if settings is None:
            assumed = db.frame("SELECT horizon_yr, traffic_growth_pct FROM forecast_assumptions")
            settings = ForecastSettings(**assumed.to_dict("records")[0])

        dates = forecast_dates(db, settings.horizon_yr)
        model, growth, tables = get_model(file.model), settings.traffic_growth_pct, []

        def forecast(batch: Batch) -> list[Forecast]:
            return [Forecast(file.model, each) for each in project(model, file.fit, batch)]

        for batch in read_batches(db, dates, growth, section_ids):
            forecasts = from_its_own_date(batch, forecast(batch), forecast, dates)
            tables += [forecast_rows(batch, each, dates) for each in forecasts]

    frame = pa.concat_tables([FORECASTS.empty_table(), *tables]).to_pandas()
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("category"), object))
    return frame.sort_values(["section_id", "measure", "year"], ignore_index=True)


def _require_sections(db: Warehouse, section_ids: list[str]) -> None:
    unknown = db.value(
        "SELECT min(id) FROM (SELECT unnest(?::VARCHAR[]) AS id) "
        "WHERE id NOT IN (SELECT section_id FROM sections)",
        [section_ids],
    )
    if unknown is not None:
        raise UsageError(f"The release has no section {unknown!r}.")
