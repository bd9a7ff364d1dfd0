"""Plan again from a release's own tables and model files, with other settings."""

from __future__ import annotations

import logging

import pyarrow as pa

from pavecast.base.contract import ModelSettings, Training
from pavecast.base.errors import UsageError
from pavecast.base.warehouse import Warehouse
from pavecast.forecast.settings import ForecastSettings
from pavecast.history.measures import read_measures
from pavecast.models.registry import EFFECTS
from pavecast.models.run import run_model
from pavecast.plan.build import build_programme
from pavecast.plan.case import Brief
from pavecast.release.folder import ReleaseFolder
from pavecast.release.loaded_model import read_model_file
from pavecast.release.reader import model_path

logger = logging.getLogger(__name__)


def plan_release(
    release: ReleaseFolder, network: str, forecast: ForecastSettings, brief: Brief, **extent: bool
) -> dict[str, pa.Table]:
    """The forecasts are the release's own. Only the limits and triggers come from `forecast`.

    `extent` is passed on to `build_programme`.
    """
    entry = release.manifest.networks.get(network)
    if entry is None or not entry.models:
        raise UsageError(f"Release {release.id} has no results for {network}. Run `pavecast run`.")

    models = {
        name: read_model_file(release.path / model_path(network, name)) for name in entry.models
    }
    with Warehouse(release.path / "networks" / network) as db:
        [assumed] = db.records("SELECT traffic_growth_pct, recent_years FROM forecast_assumptions")
        if not any(name.endswith(EFFECTS) for name in models):
            logger.warning(
                "The release was made without a programme, so each kind of work gets its average "
                "effect. `pavecast run` learns the effects and validates them."
            )
            measures = {file.fit.measure for file in models.values() if file.fit.predictor}
            for name in (each + EFFECTS for each in read_measures(db) if each in measures):
                models[name] = run_model(name, Training(db, ModelSettings()), network)
        return build_programme(db, models, forecast.model_copy(update=assumed), brief, **extent)
