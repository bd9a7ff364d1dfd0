"""Show stored SI values in the reader's units."""

from collections.abc import Sequence
from typing import Any

from pavecast.settings.report import UnitSystem
from pavecast_contracts.measures import BUILT_IN, Measure
from pavecast_contracts.model_file import Chart, Exhibit, Quantity
from pavecast_contracts.units import conversion

# Each SI unit's US counterpart, and the factor and shift that lead to it.
_TO_US = {
    "m/km": ("in/mi", *conversion("m/km", "in/mi")),
    "m/km/yr": ("in/mi/yr", *conversion("m/km", "in/mi")),
    "mm": ("in", *conversion("mm", "in")),
    "mm/yr": ("in/yr", *conversion("mm", "in")),
    "m": ("ft", *conversion("m", "ft")),
    "km": ("mi", *conversion("km", "mi")),
    "per km": ("per mi", *conversion("mi", "km")),
    "1/km": ("per mi", *conversion("mi", "km")),
    "degC": ("degF", *conversion("degC", "degF")),
}
_CRACK_LENGTH = ("ft/mi", *conversion("m/km", "ft/mi"))
_PRINTED = {"degC": "°C", "degF": "°F", "yr": "years", "ESAL": "ESALs"}

_MEASURES = {
    "iri_m_km": Quantity(label="Roughness, IRI", unit="m/km"),
    "alligator_pct": Quantity(label="Alligator cracking", unit="%"),
    "longitudinal_pct": Quantity(label="Longitudinal cracking", unit="%"),
    "transverse_m_km": Quantity(label="Transverse cracking", unit="m/km"),
    "rut_mm": Quantity(label="Rut depth", unit="mm"),
    "pci": Quantity(label="Condition index, PCI"),
    "cracked_slabs_pct": Quantity(label="Cracked slabs", unit="%"),
    "punchout_count": Quantity(label="Punchouts"),
    "transverse_crack_count": Quantity(label="Transverse cracks"),
    "crack_probability": Quantity(label="Chance of having cracked"),
    "slab_crack_probability": Quantity(label="Chance that slabs have cracked"),
    "trigger_probability": Quantity(label="Chance of having reached the trigger"),
    "punchout_limit_probability": Quantity(label="Chance of too many punchouts"),
    "overall": Quantity(label="Overall rating"),
}


def measure_quantity(measure: str, declared: Measure | None = None) -> Quantity:
    """How a surveyed or forecast measure is named to a reader: as the agency says, if it does."""
    ours = BUILT_IN.get(measure)
    declared = declared or ours
    if declared is None or (ours and declared.label == ours.label and measure in _MEASURES):
        return _MEASURES.get(measure, Quantity(label=measure))
    return Quantity(label=declared.label, unit=declared.unit)


def axis_title(quantity: Quantity) -> str:
    unit = printed_unit(quantity)
    is_said = not unit or unit.lower() in quantity.label.lower().split()
    return quantity.label if is_said else f"{quantity.label} ({unit})"


def printed_unit(quantity: Quantity) -> str:
    return _PRINTED.get(quantity.unit or "", quantity.unit or "")


def convert(
    quantity: Quantity, values: Sequence[Any], units: UnitSystem
) -> tuple[Quantity, list[Any]]:
    """The quantity and its values in a system of units. Text and blanks pass through."""
    if units == "si" or quantity.unit not in _TO_US:
        return quantity, list(values)

    is_crack_length = quantity.unit == "m/km" and "transverse" in quantity.label.lower()
    unit, factor, shift = _CRACK_LENGTH if is_crack_length else _TO_US[quantity.unit]
    converted = [
        value * factor + shift if type(value) is int or isinstance(value, float) else value
        for value in values
    ]
    return Quantity(label=quantity.label, unit=unit), converted


def convert_chart(chart: Chart, units: UnitSystem) -> Chart:
    if units == "si":
        return chart

    series = []
    for each in chart.series:
        vertical = {"y": each.y, "lower": each.lower, "upper": each.upper}
        changes = {key: convert(chart.y, ys, units)[1] for key, ys in vertical.items() if ys}
        series.append(each.model_copy(update=changes | {"x": convert(chart.x, each.x, units)[1]}))
    x, y = (convert(quantity, [], units)[0] for quantity in (chart.x, chart.y))
    return chart.model_copy(update={"x": x, "y": y, "series": series})


def convert_exhibit(exhibit: Exhibit, units: UnitSystem) -> Exhibit:
    if units == "si":
        return exhibit

    columns, cells = {}, []
    for index, (name, quantity) in enumerate(exhibit.columns.items()):
        columns[name], values = convert(quantity, [row[index] for row in exhibit.rows], units)
        cells.append(values)
    rows = [list(row) for row in zip(*cells, strict=True)]
    return exhibit.model_copy(update={"columns": columns, "rows": rows})
