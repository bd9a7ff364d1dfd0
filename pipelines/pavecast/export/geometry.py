"""Read stored geometry. An older release may hold an agency's own column under that name."""

from typing import Any

import numpy as np
import shapely


def read_shapes(texts: list[Any]) -> np.ndarray:
    """Flat shapes in longitude and latitude; None for whatever is not one."""
    written = np.array([text if isinstance(text, str) else None for text in texts], dtype=object)
    shapes = shapely.force_2d(shapely.from_wkt(written, on_invalid="ignore"))
    on_earth = (np.abs(shapely.bounds(shapes)) <= (180, 90, 180, 90)).all(axis=1)
    shapes[~on_earth] = None
    return shapes
