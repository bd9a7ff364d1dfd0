"""Write an LTPP-like network as InfoPave's tables, with the habits of the real ones.

Any work starts a construction number; number 1 dates from entry to the study; projects are listed
among the sections; a year of traffic repeats under two numbers; a visit has several runs; sealed
cracks are part of the totals; and some files end their lines with a bare carriage return.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pavecast.simulate.geography import site_points
from pavecast.simulate.ltpp import headers
from pavecast.simulate.ltpp.concrete import LENGTH_M, SLABS
from pavecast.simulate.network import Network
from pavecast.simulate.settings import SimulationSettings
from pavecast.simulate.writer import Extract, date_text

_US_DATE = "%m/%d/%Y"
_WHEEL_PATHS_M2 = 2 * 0.76 * LENGTH_M
_LANE_M = 3.7

_WORK_CODES = {"maintenance": 1, "overlay": 19, "surface_treatment": 31}
_MILL_AND_OVERLAY = 51
_WORK_NAMES = {
    1: "Crack Sealing",
    19: "Asphalt Concrete Overlay",
    31: "Aggregate Seal Coat",
    51: "Mill Off AC and Overlay with AC",
}
_FAMILIES = {"asphalt": "ACUB", "jointed_concrete": "JPCUB", "continuous_concrete": "CRCP"}

# From the bottom up: the thickness column, DESCRIPTION, LAYER_TYPE and MATL_CODE.
_LAYER_CODES = (
    ("untreated_base_mm", 5, "GB", 303),
    ("asphalt_treated_base_mm", 5, "TB", 319),
    ("cement_treated_base_mm", 5, "TB", 331),
    ("jointed_mm", 3, "PC", 4),
    ("continuous_mm", 3, "PC", 6),
    ("original_mm", 3, "AC", 1),
    ("overlays_mm", 1, "AC", 1),
)


def extracts(
    rng: np.random.Generator, network: Network, settings: SimulationSettings
) -> Iterator[Extract]:
    tables = network.tables
    sections = _with_codes(tables["sections"])
    numbers = _construction_numbers(sections, tables["works"], settings)
    surveys = _under_numbers(tables["surveys"], "survey_date", numbers)

    yield from _inventory(sections, numbers)
    yield from _layers(numbers, tables["structures"])
    yield from _profiles(rng, surveys)
    yield from _distress(surveys)
    yield from _traffic(tables["traffic"], numbers)
    yield from _climate(tables["climate"].merge(sections, on="section_id"))


def _laid_out(rows: pd.DataFrame, header: list[str], rest: Any, **values: Any) -> pd.DataFrame:
    """A table with this header: `values`, then the columns that `rows` has, else `rest`."""
    filler = np.full(len(rows), rest)
    columns = {name: values.get(name, rows.get(name, filler)) for name in header}
    return pd.DataFrame(columns, index=rows.index)


def _with_codes(sections: pd.DataFrame) -> pd.DataFrame:
    in_project = sections["site_id"] != sections["section_id"]
    return sections.assign(
        STATE_CODE=sections["section_id"].str[:2].astype(int),
        STATE_CODE_EXP="Simulated",
        SHRP_ID=sections["section_id"].str[3:],
        VWS_ID=sections["site_id"].str.replace("_", "").str.ljust(6, "0"),
        GPS_SPS=np.where(in_project, "S", "G"),
        EXPERIMENT_NO="1",
        RECORD_STATUS="E",
        PAVEMENT_FAMILY=sections["pavement_type"].map(_FAMILIES),
    )


def _construction_numbers(
    sections: pd.DataFrame, works: pd.DataFrame, settings: SimulationSettings
) -> pd.DataFrame:
    entered = sections["constructed_date"].clip(lower=pd.Timestamp(settings.first_year, 1, 1))
    entries = sections[["section_id"]].assign(since=entered.astype("datetime64[s]"), IMP_TYPE=0)

    code = (
        works["work_type"].map(_WORK_CODES).mask(works["milled"].fillna(False), _MILL_AND_OVERLAY)
    )
    changes = works[["section_id", "thickness_mm"]].assign(since=works["work_date"], IMP_TYPE=code)

    numbers = pd.concat([entries, changes.astype({"IMP_TYPE": int})], ignore_index=True)
    numbers = numbers.sort_values(["section_id", "since"], kind="stable")
    numbers["CONSTRUCTION_NO"] = numbers.groupby("section_id").cumcount() + 1
    return numbers.merge(sections, on="section_id")


def _as_of(rows: pd.DataFrame, when: str, changes: pd.DataFrame, since: str) -> pd.DataFrame:
    """Join each row to its section's last change on or before its date."""
    joined = pd.merge_asof(
        rows.reset_index().sort_values(when, kind="stable"),
        changes.sort_values(since, kind="stable"),
        left_on=when,
        right_on=since,
        by="section_id",
    )
    return joined.sort_values("index", ignore_index=True).drop(columns="index")


def _under_numbers(rows: pd.DataFrame, when: str, numbers: pd.DataFrame) -> pd.DataFrame:
    """Give rows their codes and construction number; those from before entry take number 1."""
    since = numbers["since"].mask(numbers["CONSTRUCTION_NO"] == 1, pd.Timestamp(1900, 1, 1))
    codes = ["section_id", "STATE_CODE", "STATE_CODE_EXP", "SHRP_ID", "CONSTRUCTION_NO"]
    return _as_of(rows, when, numbers[codes].assign(since=since), "since")


def _inventory(sections: pd.DataFrame, numbers: pd.DataFrame) -> Iterator[Extract]:
    projects = numbers[numbers["GPS_SPS"] == "S"].drop_duplicates("site_id")
    projects = projects.assign(SHRP_ID=projects["site_id"].str[3:] + "00", PAVEMENT_FAMILY="")
    listed = pd.concat([projects, numbers], ignore_index=True)
    assigned = date_text(listed["since"], "%Y-%m-%d")
    experiment = _laid_out(
        listed,
        headers.EXPERIMENT,
        None,
        CN_ASSIGN_DATE=assigned,
        ASSIGN_DATE=assigned,
        CN_CHANGE_REASON=listed["IMP_TYPE"].astype("Int64").replace(0, pd.NA),
        CN_CHANGE_REASON_EXP=listed["IMP_TYPE"].map(_WORK_NAMES),
    )
    yield Extract("EXPERIMENT_SECTION.csv", experiment)

    built = sections["constructed_date"]
    age = _laid_out(sections, headers.AGE, np.nan, CONSTRUCTION_DATE=built, TRAFFIC_OPEN_DATE=built)
    yield Extract("PROJECT_HIST_AGE_EXP.parquet", age)

    east, north = site_points(sections["site_id"]).T
    places = _laid_out(sections, headers.COORDINATES, "WGS84", LATITUDE=north, LONGITUDE=east)
    yield Extract("SECTION_COORDINATES.csv", places)

    works = numbers[numbers["CONSTRUCTION_NO"] > 1]
    history = _laid_out(
        works,
        headers.WORK,
        None,
        IMP_DATE=date_text(works["since"], _US_DATE),
        IMP_TYPE_EXP=works["IMP_TYPE"].map(_WORK_NAMES),
        IMP_THICKNESS=works["thickness_mm"],
    )
    yield Extract("CONSTRUCTION_HIST.parquet", history)


def _layers(numbers: pd.DataFrame, structures: pd.DataFrame) -> Iterator[Extract]:
    original_mm = structures.groupby("section_id")["asphalt_mm"].transform("first")
    rows = _as_of(numbers, "since", structures.assign(original_mm=original_mm), "valid_from")
    jointed = rows["pavement_type"] == "jointed_concrete"
    rows["overlays_mm"] = (rows["asphalt_mm"] - rows["original_mm"]).round(1)
    rows["jointed_mm"] = rows["concrete_mm"] * jointed
    rows["continuous_mm"] = rows["concrete_mm"] * ~jointed

    parts = [rows.assign(DESCRIPTION=7, LAYER_TYPE="SS", MATL_CODE=214, REPR_THICKNESS=np.nan)]
    for column, description, layer_type, material in _LAYER_CODES:
        present = rows[rows[column] > 0]
        codes = {"DESCRIPTION": description, "LAYER_TYPE": layer_type, "MATL_CODE": material}
        parts.append(present.assign(REPR_THICKNESS=present[column], **codes))

    layers = pd.concat(parts).sort_index(kind="stable")
    layers["LAYER_NO"] = layers.groupby(level=0).cumcount() + 1
    layers = layers.reset_index(drop=True)
    yield Extract("TST_L05B.parquet", _laid_out(layers, headers.LAYERS, None))

    inputs = _laid_out(rows, headers.ESAL_INPUTS, None, SN_VALUE=rows["structural_number"])
    yield Extract("TRF_ESAL_INPUTS_SUMMARY.parquet", inputs)


def _profiles(rng: np.random.Generator, surveys: pd.DataFrame) -> Iterator[Extract]:
    """Two runs a visit, which lie either side of the visit's IRI."""
    runs = surveys.loc[surveys.index.repeat(2)].reset_index(drop=True)
    offset = np.outer(rng.integers(0, 20, len(surveys)), [0.001, -0.001]).ravel()
    mean = (runs["iri_m_km"] + offset).round(3)
    profile = _laid_out(
        runs,
        headers.PROFILE,
        None,
        VISIT_DATE=date_text(runs["survey_date"], _US_DATE),
        RUN_NUMBER=runs.index % 2 + 1,
        IRI_LEFT_WHEEL_PATH=(mean - 0.02).round(3),
        IRI_RIGHT_WHEEL_PATH=(mean + 0.02).round(3),
        MRI=mean,
    )
    yield Extract("MON_HSS_PROFILE_SECTION.parquet", profile)

    rutted = surveys[surveys["rut_mm"].notna()]
    depths = {name: rutted["rut_mm"].astype(int) for name in headers.RUTTING if "DEPTH" in name}
    rutting = _laid_out(
        rutted, headers.RUTTING, None, SURVEY_DATE=rutted["survey_date"], RUN_NUMBER="1", **depths
    )
    yield Extract("MON_T_PROF_INDEX_SECTION.parquet", rutting)


def _by_severity(name: str, total: pd.Series, decimals: int) -> dict[str, pd.Series]:
    medium, high = (total * 0.3).round(decimals), (total * 0.1).round(decimals)
    low = (total - medium - high).round(decimals)
    return {f"{name}_L": low, f"{name}_M": medium, f"{name}_H": high}


def _distress(surveys: pd.DataFrame) -> Iterator[Extract]:
    dates = date_text(surveys["survey_date"], _US_DATE)
    surveys = surveys.assign(SURVEY_DATE=dates, SURVEY_WIDTH=_LANE_M, OTHER=None)
    zero = np.int8(0)

    def measured(percent: pd.Series, whole: float) -> pd.Series:
        """Rounded up, so that a section at a threshold is still at it when read back."""
        return np.ceil(percent * whole * 10) / 1000

    asphalt = surveys[surveys["alligator_pct"].notna()]
    lengths = _by_severity("LONG_CRACK_WP_L", measured(asphalt["longitudinal_pct"], LENGTH_M), 3)
    cracked_paths = (2 * asphalt["alligator_pct"] + asphalt["longitudinal_pct"]).clip(upper=200)
    cracks = _laid_out(
        asphalt,
        headers.ASPHALT_DISTRESS,
        zero,
        **_by_severity("GATOR_CRACK_A", measured(asphalt["alligator_pct"], _WHEEL_PATHS_M2), 3),
        **_by_severity("TRANS_CRACK_L", asphalt["transverse_m_km"] * LENGTH_M / 1000, 3),
        **lengths,
        WP_LENGTH_CRACKED=measured(cracked_paths, LENGTH_M),
        LONG_CRACK_WP_SEAL_L_L=lengths["LONG_CRACK_WP_L_L"] * (asphalt["CONSTRUCTION_NO"] > 1),
    )
    yield Extract("AC_Cracking_Crack_Data.csv", cracks, line_end=b"\r\n")

    jointed = surveys[surveys["cracked_slabs_pct"].notna()]
    cracked = (jointed["cracked_slabs_pct"] * SLABS / 100).round()
    slabs = _laid_out(
        jointed,
        headers.JOINTED_DISTRESS,
        zero,
        JT_SEALED="Y",
        JT_SEALED_EXP="Yes",
        CRACKED_SLABS_TRANS=cracked,
        CRACKED_SLABS_HALF=cracked,
        CRACKED_SLABS_TOTAL=cracked,
        SLAB_COUNT=SLABS,
    )
    yield Extract("Mon_Dis_JPCC_REV.csv", slabs, line_end=b"\r")

    continuous = surveys[surveys["punchout_count"].notna()]
    punchouts = _laid_out(
        continuous,
        headers.CONTINUOUS_DISTRESS,
        zero,
        TRANS_CRACK_TOTAL_NO=continuous["transverse_crack_count"],
        **_by_severity("TRANS_CRACK_NO", continuous["transverse_crack_count"], 0),
        **_by_severity("PUNCHOUTS_NO", continuous["punchout_count"], 0),
    )
    yield Extract("Mon_Dis_CRCP_REV.csv", punchouts, line_end=b"\r")


def _traffic(traffic: pd.DataFrame, numbers: pd.DataFrame) -> Iterator[Extract]:
    """A year is listed under the number in force at its start, and again if that changes."""
    first_day = (traffic["year"].to_numpy() - 1970).astype("datetime64[Y]")
    listings = [
        _under_numbers(traffic.assign(day=day.astype("datetime64[s]")), "day", numbers)
        for day in (first_day, first_day + np.timedelta64(1, "Y"))
    ]
    changed = listings[1]["CONSTRUCTION_NO"] > listings[0]["CONSTRUCTION_NO"]
    rows = pd.concat([listings[0], listings[1][changed]], ignore_index=True)
    rows = rows.rename(columns={"year": "YEAR"})

    esal = rows["esal"].astype(int)
    trend = _laid_out(rows, headers.ESALS, None, ANNUAL_ESAL_TREND=esal, ANNUAL_GESAL_TREND=esal)
    yield Extract("TRF_TREND.parquet", trend)

    trucks = _laid_out(
        rows,
        headers.TRUCKS,
        None,
        AADTT_ALL_TRUCKS_TREND=esal // 365,
        ANNUAL_TRUCK_VOLUME_TREND=esal,
    )
    yield Extract("AnnualTraffic.csv", trucks, line_end=b"\r")


def _climate(climate: pd.DataFrame) -> Iterator[Extract]:
    # Categories keep the twelve-fold monthly table small.
    keys = climate[["STATE_CODE", "VWS_ID", "SHRP_ID"]].assign(YEAR=climate["year"])
    keys = keys.astype({"VWS_ID": "category", "SHRP_ID": "category"})
    coldest, hottest = climate["min_temp_c"].to_numpy(), climate["max_temp_c"].to_numpy()

    rain_mm = climate["precipitation_mm"].astype(int)
    rain = _laid_out(keys, headers.PRECIPITATION, np.nan, TOTAL_ANN_PRECIP=rain_mm)
    yield Extract("CLM_VWS_PRECIP_ANNUAL.parquet", rain)

    yearly = _laid_out(
        keys,
        headers.YEARLY_TEMPERATURE,
        np.nan,
        MEAN_ANN_TEMP_AVG=((coldest + hottest) // 2).astype(int),
        FREEZE_THAW_YR=climate["freeze_thaw_cycles"].astype(int),
    )
    yield Extract("CLM_VWS_TEMP_ANNUAL.parquet", yearly)

    warmth = (1 - np.cos(np.arange(12) * np.pi / 6)) / 2
    mean = np.round(coldest[:, None] + np.outer(hottest - coldest, warmth)).astype(np.int16)
    months = keys.loc[keys.index.repeat(12)].reset_index(drop=True)
    monthly = _laid_out(
        months,
        headers.MONTHLY_TEMPERATURE,
        np.float32("nan"),
        MONTH=np.tile(np.arange(1, 13, dtype=np.int16), len(keys)),
        MEAN_MON_TEMP_AVG=mean.ravel(),
    )
    yield Extract("CLM_VWS_TEMP_MONTH.parquet", monthly)
