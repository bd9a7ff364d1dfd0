"""How some sites' sections read on each day on which any was surveyed, and how they had changed
since their previous surveys of the same surface."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.warehouse import Warehouse, identifier

_MILLIONTHS = 1e6  # whole numbers add up alike in any order


def read_site_trends(db: Warehouse, sites: str, measures: Sequence[str]) -> pd.DataFrame:
    """For the sites that a query selects, by measure, site and day."""
    names = sorted(measures)
    readings = "".join(f", {identifier(name)}::DOUBLE AS _{n}" for n, name in enumerate(names))

    # Tables are stored in order of section, so the range spares most of a large network's rows.
    [limits] = db.execute(
        f"SELECT min(section_id), max(section_id) FROM sections WHERE site_id IN ({sites})"
    ).fetchall()
    surveys = db.frame(
        f"SELECT site_id, cycle_id, treatments, time_yr {readings} FROM observations "
        f"WHERE section_id BETWEEN ? AND ? AND site_id IN ({sites})",
        limits,
    )
    site, site_ids = pd.factorize(surveys["site_id"], sort=True)
    moment, moments = pd.factorize(surveys["time_yr"], sort=True)
    days, day = np.unique(site * len(moments) + moment, return_inverse=True)

    surface = surveys.groupby(["cycle_id", "treatments"], sort=False).ngroup().to_numpy()
    order = np.argsort(surface * len(moments) + moment, kind="stable")
    time_yr = surveys["time_yr"].to_numpy(float)

    trends: list[dict[str, np.ndarray]] = []
    for number in range(len(names)):
        reading = surveys[f"_{number}"].to_numpy(float, na_value=np.nan)
        rows = order[~np.isnan(reading[order])]
        if len(rows) or not trends:
            follows = surface[rows[1:]] == surface[rows[:-1]]
            later, earlier = rows[1:][follows], rows[:-1][follows]
            sums = {
                "measure": np.full(len(days), number),
                "site_id": days // max(len(moments), 1),
                "time_yr": moments.to_numpy()[days % max(len(moments), 1)],
                "surveys": np.bincount(day[rows], minlength=len(days)),
                "total": _sums(day[rows], reading[rows], len(days)),
                "steps": np.bincount(day[later], minlength=len(days)),
                "change": _sums(day[later], reading[later] - reading[earlier], len(days)),
                "years": _sums(day[later], time_yr[later] - time_yr[earlier], len(days)),
            }
            trends.append({name: values[sums["surveys"] > 0] for name, values in sums.items()})

    columns: dict[str, Any] = {
        name: np.concatenate([each[name] for each in trends]) for name in trends[0]
    }
    for name, labels in {"measure": pd.Index(names), "site_id": site_ids}.items():
        columns[name] = pd.Categorical.from_codes(columns[name], labels)
    return pd.DataFrame(columns)


def _sums(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(groups, np.rint(values * _MILLIONTHS), count) / _MILLIONTHS
