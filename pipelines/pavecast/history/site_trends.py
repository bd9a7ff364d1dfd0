"""How some sites' sections read on each day on which any was surveyed, and how they had changed
since their previous surveys of the same surface."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pavecast.base.warehouse import Warehouse, identifier

_MILLIONTHS = 1e6  # whole numbers add up alike in any order


def read_site_trends(db: Warehouse, cycles: str, measures: Sequence[str]) -> pd.DataFrame:
    """For the sites of the cycles that meet an SQL condition, by measure, site and day."""
    names = sorted(measures)
    readings = "".join(f", {identifier(name)}::DOUBLE AS _{n}" for n, name in enumerate(names))
    surveys = db.frame(
        f"SELECT site_id, cycle_id, treatments, time_yr {readings} FROM observations "
        f"WHERE site_id IN (SELECT site_id FROM cycle_features WHERE {cycles})"
    )
    site, sites = pd.factorize(surveys["site_id"], sort=True)
    moment, moments = pd.factorize(surveys["time_yr"], sort=True)
    days, day = np.unique(site * len(moments) + moment, return_inverse=True)
    of_days = {
        "site_id": sites.to_numpy()[days // max(len(moments), 1)],
        "time_yr": moments.to_numpy()[days % max(len(moments), 1)],
    }

    surface = surveys.groupby(["cycle_id", "treatments"], sort=False).ngroup().to_numpy()
    order = np.lexsort((moment, surface))
    time_yr = surveys["time_yr"].to_numpy(float)

    trends: list[pd.DataFrame] = []
    for number, name in enumerate(names):
        reading = surveys[f"_{number}"].to_numpy(float, na_value=np.nan)
        rows = order[~np.isnan(reading[order])]
        if len(rows) or not trends:
            follows = surface[rows[1:]] == surface[rows[:-1]]
            later, earlier = rows[1:][follows], rows[:-1][follows]
            sums = {
                "surveys": np.bincount(day[rows], minlength=len(days)),
                "total": _sums(day[rows], reading[rows], len(days)),
                "steps": np.bincount(day[later], minlength=len(days)),
                "change": _sums(day[later], reading[later] - reading[earlier], len(days)),
                "years": _sums(day[later], time_yr[later] - time_yr[earlier], len(days)),
            }
            trends.append(pd.DataFrame({"measure": name, **of_days, **sums})[sums["surveys"] > 0])
    return pd.concat(trends, ignore_index=True)


def _sums(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(groups, np.rint(values * _MILLIONTHS), count) / _MILLIONTHS
