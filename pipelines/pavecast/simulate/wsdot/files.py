"""Write a WSDOT-like network by route and milepost, in feet, inches and cm/km.

Only the surveys are by 0.1-mile section. Paving jobs, structures, traffic and climate each run
between their own mileposts, and a job's limits are a little off the sections' own.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pavecast.simulate.geography import centrelines
from pavecast.simulate.network import Network
from pavecast.simulate.settings import SimulationSettings
from pavecast.simulate.writer import Extract, date_text
from pavecast.simulate.wsdot.design import INSTRUMENTS
from pavecast.simulate.wsdot.network import KM_PER_MILE, MM_PER_FOOT

_WORK_CODES = {"overlay": "ACP", "surface_treatment": "BST", "maintenance": "MAINT"}


def extracts(
    rng: np.random.Generator, network: Network, settings: SimulationSettings
) -> Iterator[Extract]:
    tables = network.tables
    sections = tables["sections"].set_index("section_id")
    places = pd.DataFrame(
        {
            "SR": sections["route"],
            "DIR": sections["direction"],
            "BEG_MP": (sections["begin_km"] / KM_PER_MILE).round(2),
            "END_MP": (sections["end_km"] / KM_PER_MILE).round(2),
        }
    )

    def located(table: str, columns: dict[str, pd.Series | np.ndarray | str]) -> pd.DataFrame:
        return places.loc[tables[table]["section_id"]].reset_index(drop=True).assign(**columns)

    lines = centrelines(sections, route_km=20 * KM_PER_MILE)
    yield Extract("centrelines.parquet", places.assign(CENTERLINE=lines))

    surveys = tables["surveys"]
    measures = {
        "YEAR": surveys["survey_date"].dt.year,
        "PAVE_TYPE": "ACP",
        "IRI": (surveys["iri_m_km"] * 100).round(),
        "ALLI": surveys["alligator_pct"],
        "LONG": surveys["longitudinal_pct"],
        "RUT": (surveys["rut_mm"] / 25.4).round(3),
    }
    for year, rows in located("surveys", measures).groupby("YEAR"):
        yield Extract(f"condition_{year}.csv", rows)

    works = tables["works"]
    paving = {
        "PAVED_DATE": date_text(works["work_date"], "%Y-%m-%d"),
        "WORK": works["work_type"].map(_WORK_CODES),
        "SURFTHK": _feet(works["thickness_mm"]),
        "MIX": works["material"],
    }
    jobs = _joined(located("works", paving | {name: works[name] for name in INSTRUMENTS}))
    jobs["BEG_MP"] = (jobs["BEG_MP"] + rng.integers(-2, 3, len(jobs)) / 100).round(2).clip(lower=0)
    jobs["END_MP"] = (jobs["END_MP"] + rng.integers(-2, 3, len(jobs)) / 100).round(2)
    yield Extract("paving.csv", jobs)

    structures = tables["structures"]
    layers = {
        "AS_OF": date_text(structures["valid_from"], "%Y-%m-%d"),
        "ACTHICK": _feet(structures["asphalt_mm"]),
        "ACTBTHICK": _feet(structures["asphalt_treated_base_mm"]),
        "PCTBTHICK": _feet(structures["cement_treated_base_mm"]),
        "UNTRTHICK": _feet(structures["untreated_base_mm"]),
    }
    yield Extract("structure.csv", _joined(located("structures", layers)))

    # Traffic and climate name no direction, and so apply to both.
    for table, names in (
        ("traffic", {"esal": "ESAL", "aadt": "AADT", "truck_pct": "TRUCK_PCT"}),
        (
            "climate",
            {
                "max_temp_c": "TMAX",
                "min_temp_c": "TMIN",
                "precipitation_mm": "PREP",
                "freeze_thaw_cycles": "FTCYCLE",
            },
        ),
    ):
        values = {"YEAR": tables[table]["year"]} | {
            header: tables[table][name] for name, header in names.items()
        }
        yield Extract(f"{table}.csv", _joined(located(table, values)).drop(columns="DIR"))


def _feet(millimetres: pd.Series) -> pd.Series:
    return (millimetres / MM_PER_FOOT).round(3)


def _joined(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each run of adjoining sections that say the same."""
    said = [name for name in rows if name not in ("BEG_MP", "END_MP")]
    saying = rows.groupby(said, dropna=False, sort=False).ngroup().to_numpy()
    order = np.lexsort((rows["BEG_MP"], saying))
    rows, saying = rows.iloc[order], saying[order]

    begin, end = rows["BEG_MP"].to_numpy(), rows["END_MP"].to_numpy()
    opens = (saying != np.roll(saying, 1)) | (begin != np.roll(end, 1))
    return rows[opens].assign(END_MP=end[np.roll(opens, -1)])
