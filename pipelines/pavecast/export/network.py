"""One network's part of a release's views, of whatever age the release is."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pyarrow as pa

from pavecast.base.errors import UsageError
from pavecast.base.warehouse import Warehouse, identifier, literal
from pavecast.export.target import read_settings
from pavecast.history.measures import read_measures
from pavecast.release.reader import Release
from pavecast.report.units import convert, measure_quantity, printed_unit
from pavecast.settings import SETTINGS_FILE
from pavecast.settings.report import UnitSystem
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import Quantity

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class NetworkViews:
    """In `db` each view has only this network's rows, with their own types and no `network`."""

    release: Release
    name: str

    @cached_property
    def db(self) -> Warehouse:
        whole = self.release.db  # opening it says so, if the release is damaged
        db = Warehouse(self.release.path / "networks" / self.name, scratch=whole.scratch)
        for path in sorted(self.release.path.glob("tables/*.parquet")):
            db.attach(f"all_{path.stem}", path)
            db.execute(
                f"CREATE OR REPLACE VIEW {identifier(path.stem)} AS SELECT * EXCLUDE (network) "
                f"FROM {identifier(f'all_{path.stem}')} WHERE network = {literal(self.name)}"
            )
        return db

    @cached_property
    def views(self) -> set[str]:
        return {name for (name,) in self.db.execute("SHOW TABLES").fetchall()}

    def has(self, view: str) -> bool:
        return view in self.views and self.db.value(f"SELECT 1 FROM {view} LIMIT 1") is not None

    def table(self, sql: str, parameters: Any = None) -> pa.Table:
        return self.db.connection.sql(sql, params=parameters).to_arrow_table()

    @property
    def simulated(self) -> bool:
        return self.release.manifest.networks[self.name].simulated

    @property
    def stale(self) -> bool:
        return self.release.manifest.networks[self.name].stale

    @cached_property
    def assumptions(self) -> dict[str, Any]:
        return self.db.records("FROM forecast_assumptions")[0]

    @property
    def base_year(self) -> int | None:
        """None where nothing was surveyed."""
        return self.assumptions["base_date"] and self.assumptions["base_date"].year

    @cached_property
    def measures(self) -> dict[str, Measure]:
        return read_measures(self.db)

    @cached_property
    def forecast(self) -> list[str]:
        rows = self.db.execute("SELECT DISTINCT measure FROM forecasts ORDER BY 1").fetchall()
        return [name for (name,) in rows]

    @cached_property
    def surveyed(self) -> list[str]:
        """The measures that some survey has a value of."""
        numeric = [name for name, kind in self.db.columns("surveys").items() if kind == "DOUBLE"]
        named = {*self.measures, *self.forecast}
        named.update(row["measure"] for row in self.db.records("FROM network_condition"))
        return [
            name
            for name in numeric
            if name in named and self.db.value(f"SELECT count({identifier(name)}) FROM surveys")
        ]

    def quantity(self, measure: str) -> Quantity:
        return measure_quantity(measure, self.measures.get(measure))


def in_units(quantity: Quantity, units: UnitSystem) -> tuple[str, float]:
    """The unit as it is printed, and the factor that leads to it."""
    converted, (factor,) = convert(quantity, [1.0], units)
    return printed_unit(converted), factor


def chosen_networks(release: Release, names: Sequence[str] = ()) -> list[NetworkViews]:
    """Those named, or else all that have results."""
    for name in names:
        if name not in release.networks:
            raise UsageError(
                f"Release {release.id} has no network {name}. It has {', '.join(release.networks)}."
            )

    found = []
    for name in dict.fromkeys(names or release.networks):
        if f"networks/{name}/sections.parquet" in release.manifest.files:
            found.append(NetworkViews(release, name))
        else:
            logger.warning("%s is left out, as it has no results yet.", name)
    if not found:
        raise UsageError(f"Release {release.id} has no results to show.")
    return found


def usual_units(release: Release) -> UnitSystem:
    """Those of the release's report."""
    settings = read_settings(release.path / SETTINGS_FILE)
    return "us" if settings.get("report", {}).get("units") == "us" else "si"
