"""One curve in age for each family of roads, drawn from the sections' own forecasts.

A management system finds a road's place on its curve from its condition, and moves it on a year at
a time. So each year of the curve wears as the family's sections of that condition are forecast to.
The error is what that use of the curve loses against each section's own forecast.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pavecast.base.errors import UsageError
from pavecast.base.warehouse import identifier
from pavecast.export.network import NetworkViews, in_units
from pavecast.settings.report import UnitSystem

ALL = "all"  # the family of every section
DECIMALS = 4
ERROR_YEARS = (5, 10)
LONGEST_YR = 100
MOST_FAMILIES = 200
_BINS = 20
_SLOWEST = 0.05  # of the mean rate, so that no curve stalls before its end


@dataclass(frozen=True)
class Curve:
    network: str
    measure: str
    unit: str
    family: dict[str, str | None]
    values: np.ndarray  # at whole ages from 0, each worse than the last; one value if none wears
    sections: int
    errors: dict[str, float | None]

    @property
    def family_name(self) -> str:
        return family_name(self.family)


def family_name(family: dict[str, str | None]) -> str:
    named = (
        f"{column}={'unknown' if value is None else value}" for column, value in family.items()
    )
    return ", ".join(named) or ALL


def current_surfaces(network: NetworkViews, columns: Sequence[str]) -> pd.DataFrame:
    """By section: these columns, and `_weight`. A surface that is yet to be laid has no wear."""
    known = network.db.columns("cycle_features")
    for column in columns:
        if column not in known:
            raise UsageError(
                f"{network.name} has no column {column} to make families by. They may be any of "
                "`cycle_features`, such as pavement_type, material, region or your own."
            )

    named = "".join(f", {identifier(name)}::VARCHAR AS {identifier(name)}" for name in columns)
    return network.db.frame(
        f"""
        SELECT
            section_id AS _section,
            coalesce(nullif(length_km, 0), median(nullif(length_km, 0)) OVER (), 1) AS _weight
            {named}
        FROM cycle_features
        WHERE is_current AND (start_date IS NULL OR start_date <= ?)
        """,
        [network.assumptions["base_date"]],
    ).set_index("_section")


def families(surfaces: pd.DataFrame) -> Iterator[tuple[dict[str, str | None], np.ndarray]]:
    """Each combination of the columns' values, with its rows."""
    columns = [name for name in surfaces if name != "_weight"]
    values = surfaces[columns].astype(object).where(surfaces[columns].notna(), None)
    found: dict[tuple[str | None, ...], list[int]] = {}
    for row, key in enumerate(values.to_numpy().tolist()):
        found.setdefault(tuple(key), []).append(row)
    for key in sorted(found, key=lambda key: [(value is None, value) for value in key]):
        yield dict(zip(columns, key, strict=True)), np.array(found[key])


def family_curves(network: NetworkViews, by: Sequence[str], units: UnitSystem) -> Iterator[Curve]:
    surfaces = current_surfaces(network, list(dict.fromkeys(by or ["pavement_type"])))
    if not by and surfaces["pavement_type"].nunique(dropna=False) == 1:
        surfaces = surfaces.drop(columns="pavement_type")
    if (count := sum(1 for _ in families(surfaces))) > MOST_FAMILIES:
        raise UsageError(
            f"By {', '.join(by)}, {network.name} has {count:,} families; the most is "
            f"{MOST_FAMILIES}. Choose columns with fewer values."
        )

    for name in network.forecast:
        if name in network.surveyed and network.assumptions["horizon_yr"] > 1:
            yield from _curves_of(network, name, surfaces, units)


def _curves_of(
    network: NetworkViews, name: str, surfaces: pd.DataFrame, units: UnitSystem
) -> Iterator[Curve]:
    unit, factor = in_units(network.quantity(name), units)
    paths = network.db.frame(
        "SELECT section_id, year, mean FROM forecasts WHERE measure = ?", [name]
    )
    paths = paths.pivot(index="section_id", columns="year", values="mean").dropna()
    paths = paths[paths.index.isin(surfaces.index)]
    if paths.empty:
        return

    # Wear rises, whichever way the measure runs.
    declared = network.measures.get(name)
    falling = declared.falling if declared else paths.iloc[:, -1].mean() < paths.iloc[:, 0].mean()
    sign = -1 if falling else 1
    wear, surfaces = sign * factor * paths.to_numpy(), surfaces.loc[paths.index]
    best_seen = network.db.value(
        f"SELECT quantile_disc({sign} * {identifier(name)}, 0.01) FROM surveys"
    )

    for family, rows in families(surfaces):
        weights = surfaces["_weight"].to_numpy()[rows]
        curve = wear_curve(wear[rows], weights, min(best_seen * factor, wear[rows].min()))
        errors = errors_against(sign * followed(curve, wear[rows]), sign * wear[rows], weights)
        yield Curve(network.name, name, unit, family, sign * curve + 0.0, len(rows), errors)


def wear_curve(paths: np.ndarray, weights: np.ndarray, start: float) -> np.ndarray:
    """`paths` has a row for each section and a column for each year."""
    near = paths[:, : ERROR_YEARS[-1] + 1]
    wear, step = near[:, :-1].ravel(), np.diff(near).ravel()
    weight = np.repeat(weights, near.shape[1] - 1)
    curve, resolution = [round(start, DECIMALS)], 10.0**-DECIMALS
    if (mean_rate := np.average(step, weights=weight)) < resolution:
        return np.array(curve)

    edges = np.quantile(wear, np.linspace(0, 1, _BINS + 1)[1:-1])
    _, group = np.unique(np.searchsorted(edges, wear), return_inverse=True)
    levels, rates = (
        np.bincount(group, weight * values) / np.bincount(group, weight) for values in (wear, step)
    )
    rates = np.maximum(rates, max(_SLOWEST * mean_rate, resolution))

    worst = round(paths.max(), DECIMALS)
    while len(curve) <= LONGEST_YR and curve[-1] < worst:
        curve.append(min(round(curve[-1] + np.interp(curve[-1], levels, rates), DECIMALS), worst))
    return np.array(curve)


def followed(curve: np.ndarray, paths: np.ndarray) -> np.ndarray:
    """Each path as the curve would have it, from the age at which the curve meets its start."""
    ages = np.arange(len(curve))
    age = np.interp(paths[:, :1], curve, ages)
    return np.maximum(np.interp(age + np.arange(paths.shape[1]), ages, curve), paths[:, :1])


def errors_against(
    found: np.ndarray, full: np.ndarray, weights: np.ndarray
) -> dict[str, float | None]:
    """By length, some years after the first column. Blank where forecasts end sooner."""
    errors: dict[str, float | None] = {}
    for years in ERROR_YEARS:
        rmse = mean = None
        if years < full.shape[1]:
            error = found[:, years] - full[:, years]
            rmse = round(float(np.average(error**2, weights=weights) ** 0.5), DECIMALS)
            mean = round(float(np.average(error, weights=weights)), DECIMALS) + 0.0
        errors |= {f"rmse_{years}yr": rmse, f"mean_error_{years}yr": mean}
    return errors
