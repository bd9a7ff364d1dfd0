"""A simulated city whose streets are graded in words, by a chain with known rates."""

import numpy as np
import pandas as pd

from tests.pipeline.ingest.raw.extracts import read
from tests.pipeline.models.networks import derive

GRADES = ["very good", "good", "fair", "poor", "very poor"]
RATES = np.array([0.35, 0.2, 0.2, 0.25])  # of asphalt streets with an AADT of 3,000
CONCRETE, TRAFFIC = -0.7, 0.4  # on the log of the speed; traffic's is that of its own log
YEARS = np.arange(2008, 2023)


def declaration(classes=GRADES):
    return f"measures.grade = {{ classes = {classes!r}, trigger = {classes[3]!r} }}\n"


def city_files(streets=500, seed=1, slip=0.05, shock=0.0, traffic=TRAFFIC, classes=GRADES):
    """Each street is rated in about half of the years, and some are paved during them."""
    random = np.random.default_rng(seed)
    ids = np.array([f"S{number:04d}" for number in range(streets)])
    is_concrete = random.random(streets) < 0.3
    aadt = np.round(3000 * np.exp(random.normal(size=streets)))
    speeds = np.exp(CONCRETE * is_concrete + traffic * np.log((aadt + 10) / 3010))
    built = random.integers(1998, 2021, streets)

    calendar = np.arange(1998, YEARS[-1] + 1)
    yearly = random.gamma(shock**-2, shock**2, len(calendar)) if shock else np.ones(len(calendar))
    clock = np.cumsum(yearly)
    wear = speeds[:, None] * (clock[YEARS - 1998] - clock[built - 1998, None])
    leaving = np.cumsum(random.exponential(size=(streets, 4)) / RATES, axis=1)
    true = (wear[:, :, None] > leaving[:, None, :]).sum(axis=2)
    rated = np.clip(
        true + random.choice([-1, 0, 1], true.shape, p=[slip, 1 - 2 * slip, slip]), 0, 4
    )

    street, year = np.nonzero((random.random(true.shape) < 0.5) & (built[:, None] < YEARS))
    tables = {
        "sections": {
            "section_id": ids,
            "pavement_type": np.where(is_concrete, "jointed_concrete", "asphalt"),
            "constructed_date": [f"{each}-06-01" for each in built],
            "length_km": 0.2,
        },
        "surveys": {
            "section_id": ids[street],
            "survey_date": [f"{each}-06-01" for each in YEARS[year]],
            "grade": np.array(classes)[rated[street, year]],
        },
        "traffic": {"section_id": ids, "year": 2008, "aadt": aadt},
    }
    return {f"{name}.csv": pd.DataFrame(each).to_csv(index=False) for name, each in tables.items()}


def city(classes=GRADES, more=None, **truth):
    return derive(read(city_files(classes=classes, **truth) | (more or {}), declaration(classes)))
