"""A simulated network whose years differ: shared shocks, changes of rater, worst-first work.

The general forecaster was settled on these. No work is recorded, and no age is known.
"""

from datetime import date

import numpy as np
import pandas as pd

from pavecast.base.warehouse import Warehouse
from pavecast.simulate.network import Network
from pavecast_contracts.tables import TABLES

FIRST_YEAR, SITE_SECTIONS = 2001, 8
WORK_SHARE = 0.07  # of the network, each year


def changing_network(sections: int, years: int, seed: int, shock: float = 0.4) -> Warehouse:
    """The input tables. `shock` is the spread of a year's wear, as a share of the usual."""
    rng = np.random.default_rng(seed)
    site = np.arange(sections) // SITE_SECTIONS
    aadt = np.exp(rng.normal(8, 1, site.max() + 1))[site]
    weakness = rng.normal(0, 0.35, site.max() + 1)[site] + 0.15 * np.log(aadt / 3000)

    def new_surfaces() -> tuple[np.ndarray, np.ndarray]:
        return rng.lognormal(0, 0.15, sections), np.exp(weakness + rng.normal(0, 0.35, sections))

    iri, pace = new_surfaces()
    age = rng.uniform(0, 14, sections)
    iri, rut = iri * np.exp(0.04 * pace * age), 2 + 0.35 * pace * age
    onset = 9 * rng.weibull(2.5, sections) / pace

    rows, rater = [], 0.0
    names = np.array([f"S{number:06d}" for number in range(sections)])
    for year in range(FIRST_YEAR, FIRST_YEAR + years):
        rater = rng.normal(0, 0.08 * shock) if rng.random() < 0.4 else rater
        reading = np.exp(rater + rng.normal(0, 0.03, site.max() + 1)[site])
        cracked = 100 * -np.expm1(-((np.maximum(age - onset, 0) * pace / 14) ** 1.5))
        measures = {
            "iri_m_km": np.clip(
                iri * reading * np.exp(0.04 * rng.standard_t(4, sections)), 0.3, 20
            ),
            "rut_mm": np.maximum(rut * reading + rng.normal(0, 0.7, sections), 0),
            "alligator_pct": np.minimum(cracked * reading * rng.lognormal(0, 0.25, sections), 100),
        }
        surveyed = pd.DataFrame({"section_id": names, "survey_date": date(year, 7, 1), **measures})
        rows.append(surveyed[rng.random(sections) > 0.05])

        wear = pace * rng.lognormal(-(shock**2) / 2, shock) * rng.gamma(2, 0.5, sections)
        iri, rut, age = iri + wear * (0.04 * iri + 0.001 * cracked), rut + 0.35 * wear, age + 1

        urgency = np.log(iri) + rng.normal(0, 0.2, sections)
        treated = urgency > np.quantile(urgency, 1 - WORK_SHARE)
        iri, pace = np.where(treated, new_surfaces(), (iri, pace))
        rut, age = np.where(treated, 2.0, rut), np.where(treated, 0.0, age)
        onset = np.where(treated, 9 * rng.weibull(2.5, sections) / pace, onset)

    tables = {name: pd.DataFrame({"section_id": pd.Series([], dtype=str)}) for name in TABLES}
    tables["surveys"] = pd.concat(rows)
    tables["traffic"] = pd.DataFrame({"section_id": names, "year": FIRST_YEAR, "aadt": aadt})
    tables["sections"] = pd.DataFrame(
        {
            "section_id": names,
            "site_id": site.astype(str),
            "length_km": 1.0,
            "pavement_type": "asphalt",
        }
    )
    db = Warehouse(threads=1)
    Network(tables, pd.DataFrame()).load(db)
    return db
