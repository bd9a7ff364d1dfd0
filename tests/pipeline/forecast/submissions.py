"""Small HPMS submissions written out in a test, and their federal ratings."""

from pavecast.forecast.federal_surveys import rate_surveys
from tests.pipeline.ingest.raw.extracts import read

HEADER = "Year_Record|Route_ID|Begin_Point|End_Point|Data_Item|Value_Numeric|Value_Date\n"
ITEMS = {
    "iri": "IRI",
    "crack": "Cracking_Percent",
    "rut": "Rutting",
    "fault": "Faulting",
    "psr": "PSR",
    "surface": "Surface_Type",
    "lanes": "Through_Lanes",
    "system": "F_System",
    "nhs": "NHS",
    "facility": "Facility_Type",
    "structure": "Structure_Type",
    "speed": "Speed_Limit",
}
GOOD = {"iri": 60, "crack": 0, "rut": 0.1}
POOR = {"iri": 200, "crack": 30, "rut": 0.1}


def road(route, year=2022, miles=0.1, day="", **items):
    return "".join(
        f"{year}|{route}|0|{miles}|{ITEMS[item]}|{value}|{day}\n" for item, value in items.items()
    )


def rated(tables):
    """With one cycle for each section, of its recorded type."""
    tables.execute(
        "CREATE TABLE cycle_features AS "
        "SELECT section_id, NULL::DATE AS start_date, pavement_type FROM sections"
    )
    return tables, {(row["year"], row["system"]): row for row in rate_surveys(tables)}


def submit(*roads):
    return rated(read({"a.csv": HEADER + "".join(roads)}, 'layout = "hpms"'))
