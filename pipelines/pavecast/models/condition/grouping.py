"""Label cycles with their families, from the columns that the settings name."""

from collections.abc import Container
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from pavecast.base.warehouse import Warehouse, identifier
from pavecast.models.condition.settings import FamilySettings
from pavecast_models.condition.families import Families, Family, family_name, nearest
from pavecast_models.errors import FitError

DEFAULT_COLUMNS = ("pavement_type", "material", "aadt")
DEFAULT_CLASSES = {"aadt": [25_000.0, 50_000.0]}
MOST_NUMERIC_LEVELS = 12
LISTED = 200  # families in a table


def family_columns(settings: FamilySettings) -> list[str]:
    return list(DEFAULT_COLUMNS if settings.families is None else settings.families)


@dataclass(frozen=True)
class Grouping:
    """The columns, broadest first. Those in `numeric` are numbers or flags; the rest are text."""

    columns: list[str]
    numeric: list[str]
    classes: dict[str, list[float]]

    @classmethod
    def choose(cls, cycles: pd.DataFrame, settings: FamilySettings) -> Self:
        """The settings' columns as given, or those of the defaults that split these cycles."""
        columns, classes = family_columns(settings), DEFAULT_CLASSES | settings.classes
        for column in columns:
            if column not in cycles:
                raise FitError(
                    f"`families` names `{column}`, which `cycle_features` does not have."
                )

        numeric = [name for name in columns if pd.api.types.is_numeric_dtype(cycles[name])]
        for column in settings.classes:
            if column not in numeric:
                raise FitError(f"`classes` names `{column}`, which is no numeric family column.")
        for column in numeric:
            if column not in classes and cycles[column].nunique() > MOST_NUMERIC_LEVELS:
                raise FitError(
                    f"`{column}` has {cycles[column].nunique():,} values, too many for families. "
                    f"Cut it into classes, as in `classes.{column} = [10, 20]`."
                )

        if settings.families is None:
            labels = cls(columns, numeric, classes).labels(cycles)
            columns = [name for name in columns if labels[name].nunique() > 1]
        return cls(
            columns,
            [name for name in numeric if name in columns],
            {name: classes[name] for name in numeric if name in columns and name in classes},
        )

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def describe(self) -> str:
        if not self.columns:
            return "the whole network, as one family"
        return "each family of " + ", then ".join(f"`{column}`" for column in self.columns)

    @property
    def units(self) -> dict[str, str]:
        return {name: "number" if name in self.numeric else "text" for name in self.columns}

    def families(self, rows: pd.DataFrame) -> Families:
        return Families.of(self.labels(rows))

    def labels(self, rows: pd.DataFrame) -> pd.DataFrame:
        if absent := [f"`{column}`" for column in self.columns if column not in rows]:
            raise FitError(f"The rows need {', '.join(absent)}, to tell their family.")
        labels = {column: self._labels(rows[column], column) for column in self.columns}
        return pd.DataFrame(labels, index=pd.RangeIndex(len(rows)))

    def _labels(self, values: pd.Series, column: str) -> np.ndarray:
        if column not in self.numeric:
            codes, levels = pd.factorize(values)
            names = [str(level) for level in levels]
        elif column not in self.classes:
            codes, levels = pd.factorize(_numbers(values, column))
            names = [f"{column} {level:.10g}" for level in levels]
        else:
            numbers, limits = _numbers(values, column), self.classes[column]
            codes = np.where(np.isnan(numbers), -1, np.searchsorted(limits, numbers))
            names = [
                f"{column} up to {limits[0]:,.10g}",
                *(f"{column} {low:,.10g} to {high:,.10g}" for low, high in pairwise(limits)),
                f"{column} over {limits[-1]:,.10g}",
            ]
        return np.array([*names, f"{column} unknown"], dtype=object)[codes]


def lacks_families(db: Warehouse, settings: FamilySettings, rated: str) -> str | None:
    """Why the cycles that have a `rated` survey cannot be split as the settings ask."""
    if settings.families is None and not settings.classes:
        return None

    known = db.columns("cycle_features")
    columns = ["1", *(identifier(name) for name in family_columns(settings) if name in known)]
    cycles = db.frame(
        f"SELECT DISTINCT {', '.join(columns)} FROM cycle_features "
        f"WHERE cycle_id IN (SELECT cycle_id FROM observations WHERE {rated})"
    )
    try:
        Grouping.choose(cycles, settings)
    except FitError as error:
        return str(error)
    return None


def _numbers(values: pd.Series, column: str) -> np.ndarray:
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (bad := np.isnan(numbers) & values.notna().to_numpy()).any():
        row = int(bad.argmax())
        raise FitError(f"Row {row + 1}, column `{column}` is '{values.iloc[row]}': give a number.")
    return numbers


def sample_by_family(groups: np.ndarray, draws: np.ndarray, limit: int) -> np.ndarray:
    """A mask of the first `limit` rows in their sites' seeded order, and more of small groups."""
    if len(draws) <= limit:
        return np.ones(len(draws), dtype=bool)
    by_group = pd.Series(draws).groupby(groups)
    least = limit // (2 * by_group.ngroups)
    small = (by_group.rank(method="min") <= least) | (by_group.rank(method="dense") <= 5)
    return (draws <= np.partition(draws, limit)[limit]) | small.to_numpy()


def listed(families: Families) -> list[tuple[Family, np.ndarray]]:
    """The network, then the largest families in their own order, each with its rows."""
    members = [pair for pair in families.members() if pair[0] and len(pair[1])]
    largest = sorted(members, key=lambda pair: -len(pair[1]))[:LISTED]
    return [((), np.arange(len(families.codes))), *sorted(largest, key=lambda pair: pair[0])]


def borrowing_note(family: Family, fitted: Container[Family]) -> str:
    source = nearest(family, fitted)
    return "" if source == family else f"Too thin to fit alone: borrows from {family_name(source)}."


def borrowing_warnings(families: Families, fitted: Container[Family]) -> list[str]:
    thin = [leaf for leaf, rows in families.members() if len(rows) and leaf not in fitted]
    if not thin:
        return []
    named = [f"{family_name(leaf)} (from {family_name(nearest(leaf, fitted))})" for leaf in thin]
    return [f"Too thin to fit alone, and so borrowing from a parent: {first_few(named)}."]


def first_few(names: list[str]) -> str:
    """As in `A; B; C; and 2 more`."""
    more = f"; and {len(names) - 3} more" if len(names) > 3 else ""
    return "; ".join(names[:3]) + more


def serving(families: Families, fitted: list[Family]) -> dict[str, np.ndarray]:
    """For what-if rows: whose fit each one gets, and whether that is a parent's."""
    served = families.served_by(fitted)
    return {
        "family": np.array([family_name(family) for family in fitted], dtype=object)[served],
        "borrowed": np.array([len(family) < families.depth for family in fitted])[served],
    }
