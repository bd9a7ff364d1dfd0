"""A simulated network whose true laws can be played forward under any programme of works.

Its agency overlays the roads that were surveyed as the roughest. It also patches those whose last
survey jumped, which does nothing at all: any gain that follows is the noise going away.
"""

from copy import deepcopy
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.validation import ValidationSettings
from pavecast.simulate.network import Network
from pavecast_contracts.tables import TABLES

YEARS = range(2010, 2022)
START, CARRY, PER_LOG_THICKNESS = 0.5, 0.25, -0.2  # of the IRI just after an overlay
RATE, RATE_SPREAD, YEARLY_SHOCK, SURVEY_NOISE = 0.06, 0.4, 0.015, 0.08
PER_SITE, PER_ROUTE = 5, 50


def after_overlay(before: np.ndarray, thickness_mm: np.ndarray | float) -> np.ndarray:
    return START + CARRY * before + PER_LOG_THICKNESS * np.log((thickness_mm + 25) / 75)


@dataclass
class Roads:
    ids: np.ndarray
    length_km: np.ndarray
    iri: np.ndarray
    rate: np.ndarray
    aadt: np.ndarray  # it has no bearing on wear

    def pass_year(self, rng: np.random.Generator, thickness_mm: np.ndarray) -> np.ndarray:
        """Overlays are laid halfway, where the thickness is not NaN. Returns the next survey.

        The draws do not depend on the work, so two programmes can meet the same future.
        """
        laying, wear, survey, rate = rng.standard_normal((4, len(self.iri)))
        laid = ~np.isnan(thickness_mm)
        halfway = self.iri + self.rate / 2
        halfway[laid] = (after_overlay(halfway, thickness_mm) + 0.1 * laying)[laid]
        self.rate = np.where(laid, _lognormal(RATE, RATE_SPREAD, rate), self.rate)
        self.iri = halfway + self.rate / 2 + 0.03 * wear + YEARLY_SHOCK * rng.standard_normal()
        return self.iri * _lognormal(1.0, SURVEY_NOISE, survey)

    def played(self, works: pd.DataFrame, years: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """The true and the surveyed IRI by year, under rows of section, year and thickness."""
        roads, rng, true, surveyed = deepcopy(self), np.random.default_rng([seed, 1]), [], []
        for year in range(YEARS[-1] + 1, YEARS[-1] + years + 1):
            laid = works[works["year"] == year].set_index("section_id")["thickness_mm"]
            surveyed.append(roads.pass_year(rng, laid.reindex(self.ids).to_numpy(float)))
            true.append(roads.iri)
        return np.array(true), np.array(surveyed)


def _lognormal(mean: float, spread: float, draws: np.ndarray) -> np.ndarray:
    return mean * np.exp(spread * draws - spread**2 / 2)


def treated_network(sections: int, seed: int) -> tuple[Warehouse, Roads]:
    """Its derived tables, and its roads as they truly are at the last survey."""
    rng, number = np.random.default_rng(seed), np.arange(sections)
    ids, length_km = np.array([f"s{each:05d}" for each in number]), rng.uniform(0.3, 1.5, sections)
    rates = _lognormal(RATE, RATE_SPREAD, rng.standard_normal(sections))
    aadt = _lognormal(5_000, 0.8, np.random.default_rng([seed, 2]).standard_normal(sections))
    roads = Roads(ids, length_km, rng.uniform(0.9, 2.8, sections), rates, aadt)

    surveys, works, seen = [], [], [roads.iri, roads.iri]
    for year in YEARS:
        overlaid = (seen[-1] > np.quantile(seen[-1], 0.7)) & (rng.random(sections) < 0.15)
        patched = ~overlaid & (seen[-1] > 1.15 * seen[-2]) & (rng.random(sections) < 0.3)
        thickness_mm = np.where(overlaid, rng.choice([30.0, 50, 100], sections), np.nan)
        seen.append(roads.pass_year(rng, thickness_mm))

        done = {
            "work_type": np.where(overlaid, "overlay", "maintenance"),
            "thickness_mm": thickness_mm,
        }
        done |= {"section_id": ids, "work_date": pd.Timestamp(date(year, 1, 1))}
        works.append(pd.DataFrame(done)[overlaid | patched])
        found = {"survey_date": pd.Timestamp(date(year, 7, 1)), "iri_m_km": seen[-1].round(3)}
        surveys.append(pd.DataFrame({"section_id": ids, **found}))

    end_km = pd.Series(length_km).groupby(number // PER_ROUTE).cumsum()
    inventory = {
        "section_id": ids,
        "site_id": (number // PER_SITE).astype(str),
        "route": (number // PER_ROUTE).astype(str),
        "region": np.where(number // PER_ROUTE % 2, "north", "south"),
        "begin_km": end_km - length_km,
        "end_km": end_km,
        "length_km": length_km,
        "pavement_type": "asphalt",
    }
    tables = {name: pd.DataFrame({"section_id": ids[:0]}) for name in TABLES}
    tables |= {"sections": pd.DataFrame(inventory), "surveys": pd.concat(surveys)}
    tables["works"] = pd.concat(works)
    tables["traffic"] = pd.DataFrame({"section_id": ids, "year": YEARS[0], "aadt": roads.aadt})

    db = Warehouse(threads=1)
    Network(tables, pd.DataFrame(), "day").load(db)
    build_cycles(db, Rules(), ValidationSettings())
    build_features(db, Rules())
    return db, roads
