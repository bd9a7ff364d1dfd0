"""Where the simulated roads lie: at sea around latitude and longitude 0, where no real one does.

Each route or site has its own seed, so a place depends on no other draw and on no chunk.
"""

import zlib

import numpy as np
import pandas as pd

_KM_PER_DEGREE = np.array([111.320, 110.574])  # of longitude and latitude, at the equator

_DISTRICT = 12  # routes that cross one another; the first is a ring road
_ROW = 7  # districts; beyond `_ROW` squared of them, they lie over one another
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_STEPS = 2_000


def centrelines(sections: pd.DataFrame, route_km: float) -> np.ndarray:
    """WKT for sections by `route`, which is a number, and chainage. Routes are about this long."""
    lines = np.empty(len(sections), dtype=object)
    limits = sections[["begin_km", "end_km"]].to_numpy()
    for route, rows in sections.groupby("route").indices.items():
        along = np.linspace(0, 1.5 * route_km, _STEPS)
        course = _course(int(route) - 1, along / route_km) * route_km

        longest_km = np.ptp(limits[rows], axis=1).max()
        begin, end = limits[rows].T
        points = np.linspace(begin, end, 2 + int(longest_km / route_km * 150), axis=1)
        place = np.stack([np.interp(points, along, axis) for axis in course.T], axis=-1)
        lines[rows] = [
            "LINESTRING (" + ", ".join(f"{x:.6f} {y:.6f}" for x, y in line) + ")"
            for line in (place / _KM_PER_DEGREE).tolist()
        ]
    return lines


def _course(number: int, along: np.ndarray) -> np.ndarray:
    """A winding line's points at these distances from its start, all in route lengths."""
    rng = np.random.default_rng(number)
    district, place = divmod(number, _DISTRICT)

    waves = np.array([1.1, 2.7, 6.3, 13.0])
    phases = 2 * np.pi * (along[:, None] * waves + rng.random(len(waves)))
    bends = (np.sin(phases) * rng.uniform(0.1, 0.35, len(waves))).sum(axis=1)
    heading = place * _GOLDEN_ANGLE + bends if place else 2 * np.pi * along + bends / 3

    steps = np.column_stack([np.cos(heading), np.sin(heading)]) * np.diff(along, prepend=0)[:, None]
    points = steps.cumsum(axis=0)
    centre = rng.uniform(-1, 1, 2) * (0.42, 0.16) if place else np.zeros(2)
    north, east = divmod(district % _ROW**2, _ROW)
    return points - points[along <= 1].mean(axis=0) + centre + (1.2 * east, 0.45 * north)


def site_points(site_ids: pd.Series) -> np.ndarray:
    """Longitude and latitude: sites scattered over a few degrees, each a row of test sections."""
    points = np.empty((len(site_ids), 2))
    for site, rows in site_ids.groupby(site_ids).indices.items():
        rng = np.random.default_rng(zlib.crc32(site.encode()))
        heading = rng.uniform(0, 2 * np.pi)
        row_km = 0.25 * np.arange(len(rows))[:, None] * (np.cos(heading), np.sin(heading))
        points[rows] = rng.uniform(-1, 1, 2) * (4, 2.5) + row_km / _KM_PER_DEGREE
    return points.round(6)
