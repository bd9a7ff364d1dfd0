"""One network's rows of a release, with its measures' names and the reader's units."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pavecast.base.warehouse import Warehouse
from pavecast.models.registry import get_model, is_model
from pavecast.report.units import convert, measure_quantity, printed_unit
from pavecast.report.wording import number, plain
from pavecast.settings.report import UnitSystem
from pavecast_contracts.measures import BUILT_IN, Measure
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
        declared = self.measures.get(measure)
        return {value: name for name, value in declared.classes} if declared else {}

    def has(self, view: str) -> bool:
        """Whether the release has this view, and the network has rows in it."""
        query = "SELECT 1 FROM duckdb_views() WHERE view_name = ?"
        if not self.db.value(query, [view]):
            return False
        return bool(self.rows(f"FROM {view} WHERE network = $network LIMIT 1"))

    @cached_property
    def measures(self) -> dict[str, Measure]:
        if not self.has("measures"):
            return BUILT_IN
        rows = self.rows(
            "SELECT measure AS name, label, best, worst, unit, classes FROM measures "
            "WHERE network = $network"
        )
        for row in rows:
            row["classes"] = tuple(json.loads(row["classes"] or "{}").items())
        return {row["name"]: Measure(**row) for row in rows}

    def quantity(self, measure: str) -> Quantity:
        return measure_quantity(measure, self.measures.get(measure))

    def short_name(self, measure: str) -> str:
        """`IRI` for `Roughness, IRI`."""
        label = self.quantity(measure).label
        first, _, rest = label.partition(", ")
        return label if not rest else rest if rest.isupper() else first

    def name_in_a_sentence(self, measure: str) -> str:
        name = self.short_name(measure)
        return name.lower() if name == name.capitalize() else name

    def in_plain_words(self, text: str) -> str:
        """A sentence with measures' names for their columns. One that is a word may mean itself."""

        def named(match: re.Match[str]) -> str:
            column = match[0].strip("`")
            label = self.quantity(column).label.lower() if column in self.measures else column
            return match[0] if column in label.split() else self.name_in_a_sentence(column)

        return re.sub(r"`?\b\w+\b`?", named, text)

    def title(self, model: str) -> str:
        """A model that is named for an agency's measure has that measure's label in its title."""
        title = get_model(model).title if is_model(model) else plain(model)
        measure = model.rpartition("_")[0]
        start, column, end = title.rpartition(f" {measure}")
        is_named = column and measure in self.measures and not end[:1].isalnum()
        return f"{start} {self.name_in_a_sentence(measure)}{end}" if is_named else title

    def value(self, quantity: Quantity, value: Any) -> Any:
        return convert(quantity, [value], self.units)[1][0]

    def unit(self, quantity: Quantity) -> str:
        return printed_unit(convert(quantity, [], self.units)[0])

    def amount(self, quantity: Quantity, value: float | None, digits: int = 3) -> str:
        """A value with its unit."""
        unit = "" if value is None else self.unit(quantity)
        gap = "" if unit in ("", "%") else "\N{NO-BREAK SPACE}"
        return f"{number(self.value(quantity, value), digits)}{gap}{unit}"
