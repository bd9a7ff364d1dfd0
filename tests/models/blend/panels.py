import numpy as np

from pavecast_models.blend.wear import Wear


def panel(values):
    """From a row of yearly surveys for each series."""
    series, year = np.indices(values.shape).reshape(2, -1)
    return Wear(series, 30.5 + year, values.ravel(), series, series % 5)
