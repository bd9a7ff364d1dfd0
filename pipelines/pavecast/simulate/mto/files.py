"""Write an MTO-like network as Ontario's yearly files, with work, traffic and distress tables.

As in the real files, the year is only in the name, `SectionID` is blank, and an IRI of 0 is no IRI.
Limits move: before its last survey, a section is now and then rated in two parts.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pavecast.simulate.geography import centrelines
from pavecast.simulate.network import Network
from pavecast.simulate.settings import SimulationSettings
from pavecast.simulate.writer import Extract, date_text

_WORK_CODES = {"construction": "NEW", "overlay": "OVERLAY", "maintenance": "MAINTENANCE"}
_DISTRESSES = {
    "alligator_pct": "Bottom_Up_Cracking",
    "longitudinal_pct": "Top_Down_Cracking",
    "transverse_m_km": "Thermal_Cracking",
    "rut_mm": "Rut_Depth",
}


def extracts(
    rng: np.random.Generator, network: Network, settings: SimulationSettings
) -> Iterator[Extract]:
    tables = network.tables
    sections = tables["sections"].set_index("section_id")
    places = pd.DataFrame(
        {
            "Highway": sections["route"],
            "DIR": "B",
            "FROM_Distance": sections["begin_km"],
            "TO_Distance": sections["end_km"],
        }
    )

    def located(table: str) -> pd.DataFrame:
        return places.loc[tables[table]["section_id"]].reset_index(drop=True)

    lines = centrelines(sections, route_km=400)
    yield Extract("centrelines.parquet", places.assign(CENTERLINE=lines))

    surveys = tables["surveys"]
    years = surveys["survey_date"].dt.year
    ratings = located("surveys").assign(
        PCI=surveys["pci"],
        DMI=(surveys["pci"] / 10).round(2),
        IRI=surveys["iri_m_km"].fillna(0),
        Pave_Type="AC",
        Pavement_Section_From="SIMULATED",
        Pavement_Section_To="SIMULATED",
        FUNC_CLASS="FWY",
    )
    surveyed_again = surveys["section_id"].duplicated(keep="last")
    for year, rows in ratings.groupby(years):
        rows = _some_in_two_parts(rng, rows, surveyed_again[rows.index])
        rows.insert(0, "SectionID", None)
        rows.insert(0, "_id", np.arange(len(rows)) + 1)
        yield Extract(f"ontario_{year}.csv", rows, line_end=b"\r\n", byte_order_mark=True)

    distresses = {header: surveys[name] for name, header in _DISTRESSES.items()}
    yield Extract("distress.csv", located("surveys").assign(Year=years, **distresses))

    works = tables["works"]
    paving = located("works").assign(
        Work_Date=date_text(works["work_date"], "%Y-%m-%d"),
        Work_Type=works["work_type"].map(_WORK_CODES),
        Surface_Type=works["material"],
        Thickness=works["thickness_mm"],
        Milled=works["milled"].map({True: "Y", False: "N"}),
    )
    yield Extract("works.csv", paving)

    traffic = tables["traffic"]
    counts = located("traffic").assign(
        Year=traffic["year"], AADT=traffic["aadt"], Truck_Pct=traffic["truck_pct"]
    )
    yield Extract("traffic.csv", counts.drop(columns="DIR"))


def _some_in_two_parts(
    rng: np.random.Generator, rows: pd.DataFrame, allowed: pd.Series
) -> pd.DataFrame:
    """Split one row in fifty at a third of its length, leaving its weighted PCI as it was."""
    split = allowed & (rng.random(len(rows)) < 0.02) & rows["PCI"].between(5, 95)
    whole = rows[split]
    cut = ((2 * whole["FROM_Distance"] + whole["TO_Distance"]) / 3).round(3)
    first = whole.assign(TO_Distance=cut, PCI=(whole["PCI"] + 2).round(2))
    second = whole.assign(FROM_Distance=cut, PCI=(whole["PCI"] - 1).round(2))
    return pd.concat([rows[~split], first, second]).sort_index(kind="stable")
