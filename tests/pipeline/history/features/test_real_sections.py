"""Five LTPP sections, followed from the exported files to `lifetimes`.

A section is 152.4 m long, so 5% is 7.62 m of wheel-path longitudinal cracking, or 11.58 m2 of
alligator cracking. The dates and ESALs below are read off the files.
"""

import pytest

from pavecast.base.warehouse import Warehouse
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.ingest.raw.ingest import ingest
from pavecast.settings import Network
from tests.pipeline.history.cycles.networks import day, rows


@pytest.fixture(scope="module")
def db(real_data):
    network = Network(layout="ltpp", extracts=str(real_data / "ltpp"))
    db = Warehouse(threads=1)
    ingest(db, network, real_data / "ltpp")
    build_cycles(db, network.rules, network.validation)
    build_features(db, network.rules)
    return db


def years(start, end):
    return (day(end) - day(start)).days / 365.25


def life(db, cycle, columns="censoring, lower_age_yr, upper_age_yr"):
    return rows(db, f"SELECT {columns} FROM lifetimes WHERE cycle_id = '{cycle}'")


def starts(db, section):
    columns = "start_reason, start_date::VARCHAR, round(overlay_mm, 1)"
    return rows(db, f"SELECT {columns} FROM cycles WHERE section_id = '{section}'")


def test_01_0101_cracks_along_the_wheel_path_and_a_later_dip_is_ignored(db):
    # 4.5 m in October 1996, 37 m in October 1997, and 0.1 m in November 1998.
    ages = years("1993-03-01", "1996-10-10"), years("1993-03-01", "1997-10-30")
    to_1996 = 257_880 * 306 / 365 + 265_534 + 273_378
    esals = to_1996 + 282_051 * 283 / 366, to_1996 + 282_051 + 290_591 * 302 / 365

    assert life(db, "01_0101#01") == [("interval", *ages)]
    assert life(db, "01_0101#01", "lower_esal, upper_esal") == [pytest.approx(esals)]


def test_01_1001_cracks_is_overlaid_and_has_cracked_again_by_its_next_survey(db):
    # 4.3 m in July 1992 and 9 m in January 1993; after the overlay, 19.2 m in February 1997.
    ages = years("1980-10-01", "1992-07-24"), years("1980-10-01", "1993-01-15")
    # The files list 1993 under both construction numbers; it counts once.
    esal = 111_510 * 213 / 365 + 219_328 + 279_000 + 285_279 + 292_694 * 58 / 365

    assert starts(db, "01_1001") == [
        ("construction", "1980-10-01", None),
        ("overlay", "1993-06-02", 66),
    ]
    assert life(db, "01_1001#01") == [("interval", *ages)]
    assert life(db, "01_1001#02") == [("left", 0, years("1993-06-02", "1997-02-28"))]
    assert life(db, "01_1001#02", "lower_esal, upper_esal") == [pytest.approx((0, esal))]


def test_01_6012_had_an_overlay_at_entry_so_it_has_no_age(db):
    assert starts(db, "01_6012") == [("unknown", None, None)]
    assert life(db, "01_6012#01") == []


def test_04_1003_never_cracks_and_its_patching_starts_no_cycle(db):
    # An inlay of 152.4 mm under a course of 12.7 mm. Traffic ends in 2017, surveys in 2019.
    assert starts(db, "04_1003") == [
        ("construction", "1975-03-01", None),
        ("overlay", "1993-10-01", 165.1),
    ]
    assert life(db, "04_1003#01") == [("right", years("1975-03-01", "1993-05-25"), None)]
    assert life(db, "04_1003#02") == [("right", years("1993-10-01", "2019-05-14"), None)]
    assert rows(
        db, "SELECT esal, source FROM annual_traffic WHERE section_id = '04_1003' AND year = 2019"
    ) == [(3_462_098, "filled")]


def test_48_1039_is_watched_only_until_each_seal(db):
    # Sealed in 1989, before any survey; sealed and overlaid in 1996; sealed in July 2001.
    assert starts(db, "48_1039")[1:] == [("overlay", "1996-10-13", 63.5)]
    assert life(db, "48_1039#01") == []
    assert life(db, "48_1039#02") == [("right", years("1996-10-13", "2001-05-17"), None)]


def test_the_networks_counts_are_near_those_of_a_separate_prototype(db):
    """The figures are of a script that built cycles from these files before pavecast did."""
    counts = dict(rows(db, "SELECT name, count FROM cycle_counts"))
    prototype = {
        "cycles": 3_830,
        "cracking_left": 420,
        "cracking_interval": 830,
        "cracking_right": 1_030,
    }
    assert {name: counts[name] for name in prototype} == pytest.approx(prototype, rel=0.02)
