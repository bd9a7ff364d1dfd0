"""Which cycles share a frailty: those of one region, of one site, and of one paving job."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pavecast_models.formula.columns import as_numbers, as_text

MIN_REGIONS = 3
MIN_SHARED_GROUPS = 5

# With fewer cycles beside a fellow, only the distribution's shape would tell frailty from scatter.
MIN_SHARED_SHARE = 0.25


def group_keys(rows: pd.DataFrame, levels: Iterable[str]) -> dict[str, np.ndarray]:
    """Each row's group at each level, as text. It is blank where the row does not give it."""
    finders = {"region": _regions, "site": _sites, "job": _jobs}
    return {level: finders[level](rows) for level in levels}


def usable_levels(rows: pd.DataFrame) -> tuple[str, ...]:
    """The levels, outermost first, down to the innermost whose groups hold several cycles."""
    for levels in (("site", "job"), ("site",)):
        sizes = pd.Series(group_keys(rows, levels[-1:])[levels[-1]]).value_counts()
        shared = sizes[sizes > 1]
        if len(shared) >= MIN_SHARED_GROUPS and shared.sum() >= MIN_SHARED_SHARE * len(rows):
            return ("region", *levels) if has_regions(rows) else levels
    return ()


def has_regions(rows: pd.DataFrame) -> bool:
    regions = pd.unique(_regions(rows))
    return MIN_REGIONS <= len(regions) <= rows["_site"].nunique() / 2


def _text(rows: pd.DataFrame, name: str) -> np.ndarray:
    if name not in rows:
        return np.full(len(rows), "")
    text = as_text(rows[name])
    return text.lookup(text.labels, "")


def _sites(rows: pd.DataFrame) -> np.ndarray:
    return _text(rows, "site_id")


def _jobs(rows: pd.DataFrame) -> np.ndarray:
    """The cycles that began at one site in one year."""
    years = as_numbers(rows["start_year"]) if "start_year" in rows else np.full(len(rows), np.nan)
    text = as_text(years)
    return np.char.add(_sites(rows), text.lookup([f" in {year}" for year in text.labels], ""))


def _regions(rows: pd.DataFrame) -> np.ndarray:
    """The agency's own `region` column, else the route, else the state of an LTPP identifier."""
    sites = as_text(_sites(rows))
    states = [name[:2] if name[:2].isdigit() and name[2:3] == "_" else "" for name in sites.labels]
    regions = sites.lookup(states, "")
    for name in ("route", "region"):
        given = _text(rows, name)
        regions = np.where(given == "", regions, given)
    return regions
