"""The view `transitions` as square matrices, each with its error against the full model."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pavecast.export.curves import (
    ALL,
    DECIMALS,
    ERROR_YEARS,
    current_surfaces,
    errors_against,
    families,
    family_name,
)
from pavecast.export.network import NetworkViews


@dataclass(frozen=True)
class Matrix:
    network: str
    measure: str
    family_name: str
    classes: list[str]
    chances: np.ndarray  # from a row's class to a column's, in one year
    sections: int
    errors: dict[str, float | None]


def family_matrices(network: NetworkViews) -> Iterator[Matrix]:
    if not network.has("transitions"):
        return

    for name, rows in network.db.frame("FROM transitions").groupby("measure"):
        classes = dict(network.measures[name].classes)
        forecasts, members = _forecasts(network, name, list(classes), sorted(set(rows["family"])))
        for family, own in rows.groupby("family"):
            square = own.pivot(index="from_class", columns="to_class", values="probability")
            chances = summing_to_one(square.loc[list(classes), list(classes)].to_numpy())

            sections, weights = members.get(family, (np.empty(0, int), np.empty(0)))
            errors = _errors(chances, forecasts[sections], weights, np.array([*classes.values()]))
            yield Matrix(network.name, name, family, list(classes), chances, len(sections), errors)


def summing_to_one(chances: np.ndarray) -> np.ndarray:
    """Round so that each row still sums to 1: the largest remainders take what is left."""
    whole = 10**DECIMALS
    scaled = whole * chances / chances.sum(axis=1, keepdims=True)
    floor = np.floor(scaled)
    place = np.argsort(np.argsort(floor - scaled, axis=1, kind="stable"), axis=1)
    return (floor + (place < whole - floor.sum(axis=1, keepdims=True))) / whole


def _forecasts(
    network: NetworkViews, measure: str, classes: list[str], names: list[str]
) -> tuple[np.ndarray, dict[str, tuple[np.ndarray, np.ndarray]]]:
    """The chances by section, year and class; and each family's sections, with their weights."""
    known = network.db.columns("cycle_features")
    named = (column for name in names for column in re.findall(r"(?:^|, )(\w+)=", name))
    surfaces = current_surfaces(network, [name for name in dict.fromkeys(named) if name in known])

    rows = network.db.frame(
        'SELECT section_id, year, "class", probability FROM class_forecasts '
        "WHERE measure = ? AND year <= ?",
        [measure, (network.base_year or 0) + 1 + ERROR_YEARS[-1]],
    )
    wide = rows.pivot(index="section_id", columns=["year", "class"], values="probability").dropna()
    wide = wide[wide.index.isin(surfaces.index)]
    years = sorted(set(rows["year"]))
    ordered = wide[[(year, name) for year in years for name in classes]].to_numpy()

    surfaces = surfaces.loc[wide.index]
    members = {family_name(family): own for family, own in families(surfaces)}
    members[ALL] = np.arange(len(surfaces))
    weights = surfaces["_weight"].to_numpy()
    return (
        ordered.reshape(len(wide), len(years), len(classes)),
        {name: (own, weights[own]) for name, own in members.items()},
    )


def _errors(
    chances: np.ndarray, full: np.ndarray, weights: np.ndarray, numbers: np.ndarray
) -> dict[str, float | None]:
    """In the mean class number, and as the most that any class's share is off."""
    if not len(full):
        return {}

    powers = [np.linalg.matrix_power(chances, years) for years in range(full.shape[1])]
    found = np.stack([full[:, 0] @ power for power in powers], axis=1)
    errors = errors_against(found @ numbers, full @ numbers, weights)
    off = np.abs(np.average(found - full, axis=0, weights=weights)).max(axis=1)
    for years in ERROR_YEARS:
        share = round(100 * float(off[years]), 2) if years < len(off) else None
        errors[f"share_error_{years}yr_pct"] = share
    return errors
