"""Traffic and each cycle's covariates, on cases worked by hand."""

import pytest

from pavecast.base.rules import Rules
from pavecast.history.cycles.build import OUTPUTS as CYCLE_TABLES
from pavecast.history.features.build import OUTPUTS as FEATURE_TABLES
from pavecast_contracts.dictionary import COLUMNS, TABLES
from tests.pipeline.history.cycles.networks import by_year, day, features_of, rows, survey, work

TRAFFIC_CASES = ("gap", "closed", "aadt", "aadt alone", "no count")


def layers(section, since, asphalt_mm):
    valid_from = day(since) if since else None
    return {"section_id": section, "valid_from": valid_from, "asphalt_mm": asphalt_mm}


def road(later=1):
    """A road overlaid in 2005 and 2012. `later` scales all that was recorded after 2005."""
    before, after = range(1990, 2005), range(2006, 2014)
    return {
        "sections": [
            {
                "section_id": "road",
                "constructed_date": day("1995-07-01"),
                "pavement_type": "asphalt",
                "region": "north",
                "soil": "clay",
                "surveys": 9,
            }
        ],
        "works": [
            work("road", "2005-07-01", thickness_mm=50, contractor="A"),
            work("road", "2012-07-01", thickness_mm=40 * later, contractor="B" * later),
        ],
        "structures": [
            layers("road", None, 150),
            layers("road", "2005-08-15", 170),
            layers("road", "2012-06-01", 210 * later),
        ],
        "surveys": [
            survey("road", "2004-07-01", alligator_pct=12),
            survey("road", "2008-07-01", alligator_pct=2 * later),
        ],
        "traffic": by_year(
            "road",
            esal={2005: 100_000} | dict.fromkeys(after, 200_000 * later),
            lanes={2004: 2, 2009: 4 * later},
        ),
        "climate": by_year(
            "road",
            precipitation_mm={year: year - 1_500 for year in before}
            | dict.fromkeys([2005, *after], 900 * later),
        ),
    }


@pytest.fixture(scope="module")
def db():
    network = road()
    network["sections"].append({"section_id": "slab", "pavement_type": "jointed_concrete"})
    network["works"] += [work(name, "2000-01-01") for name in TRAFFIC_CASES]
    network["works"].append(work("slab", "2005-07-01", material="asphalt"))
    network["surveys"] += [survey(name, "2005-01-01", iri_m_km=1) for name in TRAFFIC_CASES]
    network["surveys"].append(survey("slab", "2004-07-01", cracked_slabs_pct=30))
    for name, kind in {"zeros": "asphalt", "crcp": "continuous_concrete"}.items():
        network["sections"].append({"section_id": name, "pavement_type": kind})
        network["works"] += [work(name, when, "construction") for when in ("1970", "2000")]
        network["surveys"].append(survey(name, "2004-07-01", cracked_slabs_pct=0, punchout_count=0))
    network["traffic"] += [
        *by_year("no count", aadt={2000: 10_000, 2001: 0}, truck_pct={2000: 10, 2001: 0}),
        *by_year("gap", esal={2001: 100, 2004: 400}),
        *by_year("closed", esal={2000: 100, 2001: 0, 2003: 400, 2004: 400}),
        *by_year("aadt", aadt={2000: 10_000}, truck_pct={2000: 10}),
        *by_year("aadt alone", aadt={2000: 10_000}),
    ]
    return features_of(rules=Rules(esal_per_truck=2, design_lane_share=0.5), **network)


def yearly_esal(db, section):
    return rows(db, f"SELECT esal, source FROM annual_traffic WHERE section_id = '{section}'")


def load(db, section):
    return db.value("SELECT cumulative_esal FROM observations WHERE section_id = ?", [section])


def overlay(db):
    return db.records("FROM cycle_features WHERE cycle_id = 'road#02'")[0]


def test_a_missing_year_is_filled_from_its_neighbours_and_marked(db):
    assert yearly_esal(db, "gap") == [
        (100, "filled"),
        (100, "recorded"),
        (200, "filled"),
        (300, "filled"),
        (400, "recorded"),
        (400, "filled"),
    ]
    assert load(db, "gap") == 1_100


def test_a_recorded_zero_counts_for_its_own_year_and_fills_no_other(db):
    assert [esal for esal, _ in yearly_esal(db, "closed")] == [100, 0, 300, 400, 400, 400]
    assert [esal for esal, _ in yearly_esal(db, "no count")] == [365_000, 0, *[365_000] * 4]


def test_without_esals_they_are_estimated_from_aadt_and_truck_share(db):
    assert yearly_esal(db, "aadt") == [(365 * 1_000 * 0.5 * 2, "estimated")] * 6
    assert load(db, "aadt") == 5 * 365_000


def test_aadt_with_no_truck_share_gives_no_esals(db):
    assert load(db, "aadt alone") is None


def test_a_cycle_has_the_structure_traffic_and_climate_of_its_start(db):
    expected = {
        "asphalt_mm": 170,
        "existing_asphalt_mm": 120,  # 30 mm were milled off
        "annual_esal": 100_000,
        "precipitation_mm": 499.5,  # 1995 to 2004
        "prior_alligator_pct": 12,
        "prior_age_yr": 3_653 / 365.25,
        "region": "north",
        "is_overlay": True,
    }
    assert {name: overlay(db)[name] for name in expected} == expected


def test_the_agencys_own_columns_pass_through_and_give_way_to_ours(db):
    expected = {"soil": "clay", "contractor": "A", "lanes": 2, "sections_surveys": 9, "surveys": 1}
    assert {name: overlay(db)[name] for name in expected} == expected


def test_nothing_recorded_after_a_cycles_first_year_changes_its_covariates(db):
    changed = overlay(features_of(**road(later=2)))
    differing = [name for name, value in overlay(db).items() if changed[name] != value]

    assert differing == ["mean_esal_8yr"]


def test_asphalt_laid_on_concrete_makes_a_composite_pavement(db):
    assert rows(db, "SELECT pavement_type FROM cycle_features WHERE section_id = 'slab'") == [
        ("jointed_concrete",),
        ("composite",),
    ]


def test_zeros_in_columns_that_do_not_apply_do_not_change_the_pavement_type(db):
    kinds = "SELECT pavement_type FROM cycle_features WHERE cycle_id IN ('crcp#02', 'zeros#02')"
    assert rows(db, kinds) == [("continuous_concrete",), ("asphalt",)]


def test_the_dictionary_describes_every_table_and_column_in_order(db):
    own_columns = {"soil", "contractor", "lanes", "sections_surveys"}

    assert TABLES.keys() == COLUMNS.keys()
    for table in (*CYCLE_TABLES, *FEATURE_TABLES):
        ours = [name for name in db.columns(table) if name not in own_columns]
        assert ours == list(COLUMNS[table])
