"""Read a release's views as plain records."""

import json
from dataclasses import dataclass
from typing import Any

from pavecast.base.warehouse import Warehouse
from pavecast.report.units import convert, printed_unit
from pavecast.report.wording import number
from pavecast.settings.report import UnitSystem
from pavecast_contracts.model_file import Quantity

Row = dict[str, Any]
LENGTH = Quantity(label="Length", unit="km")


@dataclass(frozen=True)
class NetworkReader:
    """One network's rows, and the units to show them in. Queries name it as `$network`."""

    db: Warehouse
    network: str
    units: UnitSystem

    def rows(self, sql: str, **parameters: Any) -> list[Row]:
        return self.db.records(sql, {"network": self.network, **parameters})

    def classes(self, measure: str) -> dict[float, str]:
        """A measure's classes by their numbers, best first. Most measures have none."""
        if not self.db.value("FROM duckdb_views() SELECT 1 WHERE view_name = 'measures'"):
            return {}
        found = self.rows(
            "SELECT classes FROM measures WHERE network = $network AND measure = $measure",
            measure=measure,
        )
        named = json.loads(found[0]["classes"] or "{}") if found else {}
        return {value: name for name, value in named.items()}

    def value(self, quantity: Quantity, value: Any) -> Any:
        return convert(quantity, [value], self.units)[1][0]

    def unit(self, quantity: Quantity) -> str:
        return printed_unit(convert(quantity, [], self.units)[0])

    def amount(self, quantity: Quantity, value: float | None) -> str:
        """A value with its unit."""
        unit = "" if value is None else self.unit(quantity)
        gap = "" if unit in ("", "%") else "\N{NO-BREAK SPACE}"
        return f"{number(self.value(quantity, value))}{gap}{unit}"
