"""Lay curves and matrices out as plain points, or as AssetFox and Juno Cassandra import them."""

import re
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from pavecast.base.errors import UsageError
from pavecast.export.curves import DECIMALS, Curve
from pavecast.export.matrices import Matrix

Form = Literal["points", "assetfox", "cassandra"]
Rows = list[dict[str, Any]]

UNTRIED = (
    "This follows {}'s published form, but has not been loaded into that program. Match the names "
    "and units to your own setup, and check the first import."
)
_PROGRAMS = {"assetfox": "AssetFox", "cassandra": "Juno Cassandra"}
_NO_WEAR = "No curve is written, as the family's forecasts show no wear."


def caution(form: Form) -> str | None:
    return UNTRIED.format(_PROGRAMS[form]) if form in _PROGRAMS else None


def laid_out(
    form: Form, curves: Sequence[Curve], matrices: Sequence[Matrix], simulated: Sequence[str]
) -> dict[str, Rows]:
    """The tables to write, by name. `errors` has a row for each curve and matrix."""
    matrices = [] if form == "assetfox" else matrices  # it takes only curves
    all_of: list[Curve | Matrix] = [*curves, *matrices]
    names = _names(all_of, simulated)
    named = [pair for pair in zip(names, curves, strict=False) if len(pair[1].values) > 1]
    squares = list(zip(names[len(curves) :], matrices, strict=True))

    if form == "assetfox":
        several = len({curve.network for curve in curves}) > 1
        tables = {"curves": [_assetfox(name, curve, several) for name, curve in named]}
    elif form == "cassandra":
        tables = {"curves": [_cassandra(name, curve) for name, curve in named]}
        tables |= {f"matrix_{place}": _square(each) for place, each in enumerate(matrices, 1)}
    else:
        tables = {
            "curves": [row for name, curve in named for row in _points(name, curve)],
            "transitions": [row for name, matrix in squares for row in _cells(name, matrix)],
        }

    errors = []
    for place, (name, each) in enumerate(zip(names, all_of, strict=True), start=1):
        if isinstance(each, Curve):
            table, unit = ("curves" if len(each.values) > 1 else None), each.unit
        else:
            table = f"matrix_{place - len(curves)}" if form == "cassandra" else "transitions"
            unit = "class"
        sizes = {"table": table, "unit": unit, "sections": each.sections, **each.errors}
        errors.append(_label(name, each) | sizes | {"note": caution(form) if table else _NO_WEAR})
    return {name: rows for name, rows in tables.items() if rows} | {"errors": errors}


def _names(all_of: Sequence[Curve | Matrix], simulated: Sequence[str]) -> list[str]:
    """Names that any program takes: letters, digits and underscores, each used once."""
    names: list[str] = []
    for each in all_of:
        parts = [each.network, each.measure, each.family_name, "matrix" * isinstance(each, Matrix)]
        words = "simulated " * (each.network in simulated) + " ".join(parts)
        name = "_".join(re.findall("[a-z0-9]+", words.lower()))
        names.append(f"{name}_{len(names) + 1}" if name in names else name)
    return names


def _label(name: str, each: Curve | Matrix) -> dict[str, Any]:
    return {
        "name": name,
        "network": each.network,
        "measure": each.measure,
        "family": each.family_name,
    }


def _number(value: float) -> str:
    return np.format_float_positional(value, DECIMALS, trim="-")


def _points(name: str, curve: Curve) -> Rows:
    return [
        _label(name, curve) | {"age_yr": age, "value": value, "unit": curve.unit}
        for age, value in enumerate(curve.values.tolist())
    ]


def _cells(name: str, matrix: Matrix) -> Rows:
    return [
        _label(name, matrix)
        | {
            "from_class": matrix.classes[old],
            "to_class": matrix.classes[new],
            "probability": chance,
        }
        for (old, new), chance in np.ndenumerate(matrix.chances)
    ]


def _assetfox(name: str, curve: Curve, several_networks: bool) -> dict[str, Any]:
    family = {"network": curve.network, **curve.family} if several_networks else curve.family
    for column, value in family.items():
        if re.search(r"['|\[\]]", f"{column}{value}"):
            raise UsageError(
                f"An AssetFox criterion cannot hold the quote, bar or bracket in {column} = "
                f"{value!r}. Map it to another name, or use --curves points."
            )

    tests = (f"[{column.upper()}]='{value or ''}'" for column, value in family.items())
    points = (f"({age},{_number(value)})" for age, value in enumerate(curve.values))
    return {
        "Performance_Equation_Name": name,
        "Attribute": curve.measure.upper(),
        "Equation_Expression": "".join(points),
        "Criterion_Expression": " AND ".join(tests),
    }


def _cassandra(name: str, curve: Curve) -> dict[str, Any]:
    points = (f"{age},{_number(value)}" for age, value in enumerate(curve.values))
    return _label(name, curve) | {"curve": "|".join(points)}


def _square(matrix: Matrix) -> Rows:
    return [
        {"state": name, **dict(zip(matrix.classes, chances, strict=True))}
        for name, chances in zip(matrix.classes, matrix.chances.tolist(), strict=True)
    ]
