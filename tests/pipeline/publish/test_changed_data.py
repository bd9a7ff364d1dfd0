"""The guard's comparisons of values, on a small simulated network and on Minnesota's files."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.projects import public_project
from pavecast.base.warehouse import Warehouse
from pavecast.orchestration.cache import NetworkWork
from pavecast.publish.guard import changed_data
from pavecast.publish.outlook_jumps import outlook_jumps
from pavecast.settings import load_settings
from pavecast.settings.guard import GuardSettings
from pavecast_contracts.tables import TABLES

LAST = 2014


def network(seed=0, sections=150):
    """Six years, in which each section wears at its own rate and a tenth are repaved unrecorded."""
    random = np.random.default_rng(seed)
    ids = [f"s{number}" for number in range(sections)]
    age, rate = random.uniform(0, 14, sections), random.lognormal(-3, 0.3, sections)
    years = []
    for year in range(LAST - 5, LAST + 1):
        age = np.where(random.random(sections) < 0.1, 0, age + 1)
        wear = {
            "iri_m_km": np.exp(rate * age + random.normal(0, 0.06, sections)),
            "rut_mm": 2 + 12 * rate * age + random.normal(0, 0.4, sections),
            "pci": np.clip(98 - 50 * rate * age + random.normal(0, 2, sections), 0, 100),
            "alligator_pct": np.maximum(age - 6, 0) * random.lognormal(0, 0.6, sections),
        }
        day = pd.Timestamp(year, 7, 1)
        years.append(pd.DataFrame({"section_id": ids, "survey_date": day, **wear}))

    surveys = pd.concat(years, ignore_index=True)
    aadt = np.tile(random.lognormal(8, 1, sections), len(years))
    return {
        "sections": pd.DataFrame({"section_id": ids, "length_km": 1.0}),
        "surveys": surveys,
        "traffic": surveys[["section_id"]].assign(year=surveys.survey_date.dt.year, aadt=aadt),
    }


def years_of(rows):
    return rows["year"] if "year" in rows else rows["survey_date"].dt.year


def until(tables, year):
    dated = ("surveys", "traffic")
    return tables | {name: tables[name][years_of(tables[name]) <= year].copy() for name in dated}


def concerns(old, new, **settings):
    with Warehouse() as db:
        for prefix, tables in {"old_": old, "": new}.items():
            for table in TABLES.values():
                columns = ", ".join(f"{column.name} {column.type}" for column in table.columns)
                db.execute(f"CREATE TABLE blank ({columns})")
                db.put("given", tables.get(table.name, db.frame("SELECT section_id FROM blank")))
                db.execute(
                    f"CREATE TABLE {prefix}{table.name} AS FROM blank UNION ALL BY NAME FROM given;"
                    "DROP TABLE blank"
                )
        return list(changed_data(db, GuardSettings(**settings)))


def scale(column, factor):
    def fault(rows):
        return rows.assign(**{column: rows[column] * factor})

    return fault


def swap(first, second):
    return lambda rows: rows.assign(**{first: rows[second], second: rows[first]})


def shuffle(rows):
    ids = rows["section_id"].unique()
    others = dict(zip(ids, np.random.default_rng(1).permutation(ids), strict=True))
    return rows.assign(section_id=rows["section_id"].map(others))


def harmed(tables, fault, years, table="surveys"):
    chosen = years_of(tables[table]).isin(years)
    return tables | {table: pd.concat([tables[table][~chosen], fault(tables[table][chosen])])}


@pytest.mark.parametrize(("seed", "published"), [(0, LAST - 1), (1, LAST - 3), (2, LAST - 5)])
def test_ordinary_new_years_are_not_held(seed, published):
    tables = network(seed)

    assert concerns(until(tables, published), tables) == []


@pytest.mark.parametrize(
    ("fault", "years", "expected"),
    [
        (
            scale("iri_m_km", 1.5),
            range(LAST + 1),
            "750 of 750 published values have changed, to 1.5",
        ),
        (scale("pci", 0.9), [2011], "surveys.pci was restated"),
        (scale("iri_m_km", 1.5), [LAST], "iri_m_km of 2014 is 1.5"),
        (scale("alligator_pct", 0.01), [LAST], "alligator_pct of 2014 is 0.0"),
        (swap("iri_m_km", "rut_mm"), [LAST], "iri_m_km and rut_mm of 2014 look swapped"),
        (shuffle, [LAST], "iri_m_km of 2014 does not follow"),
        (lambda rows: rows.assign(section_id="0" + rows.section_id), range(LAST), "are gone"),
    ],
)
def test_each_kind_of_mix_up_is_named(fault, years, expected):
    tables = network()

    found = concerns(until(tables, LAST - 1), harmed(tables, fault, years))

    assert any(expected in concern for concern in found), found


def test_traffic_in_thousands_is_held_unless_the_check_is_off():
    tables = network()
    old, new = until(tables, LAST - 1), harmed(tables, scale("aadt", 1e-3), [LAST], "traffic")

    assert [concern[:12] for concern in concerns(old, new)] == ["aadt of 2014"]
    assert concerns(old, new, check_new_years=False) == []


def test_corrections_rounding_and_recorded_repaving_are_not_held():
    tables = network()
    new = harmed(tables, lambda rows: rows.assign(iri_m_km=0.8, pci=100.0), [LAST])
    new["surveys"] = new["surveys"].round({"iri_m_km": 2})
    new["surveys"].loc[:9, "pci"] = 50
    overlay = {"work_date": pd.Timestamp(LAST, 5, 1), "work_type": "overlay"}

    assert concerns(until(tables, LAST - 1), new) != []
    new["works"] = tables["sections"][["section_id"]].assign(**overlay)
    assert concerns(until(tables, LAST - 1), new) == []


def test_sections_renamed_along_a_route_are_held_only_if_their_values_move():
    old = network()
    old["sections"]["begin_km"] = 0.0
    new = {name: rows.assign(section_id="x" + rows.section_id) for name, rows in old.items()}

    assert concerns(old, new) == []
    (found,) = concerns(old, harmed(new, scale("iri_m_km", 1.5), range(LAST + 1)))
    assert found.startswith("surveys.iri_m_km was restated: 2009's mean went from")


@pytest.mark.parametrize(
    ("poor", "changes", "held"),
    [
        (28, {}, False),
        (35, {}, True),
        (35, {"sections": 25}, False),
        (35, {"poor_limit": 2.0}, False),
        (35, {"year": [2024, 2025]}, False),
    ],
)
def test_an_outlook_may_move_only_so_far(poor, changes, held):
    old = pd.DataFrame({"year": range(2020, 2030), "good_pct": 50.0, "poor_pct": 10.0}).assign(
        measure="iri_m_km", sections=10_000, good_limit=1.5, poor_limit=2.7
    )
    with Warehouse() as db:
        db.put("old_network_outlook", old)
        db.put("network_outlook", old[1:3].assign(poor_pct=poor, **changes))

        expected = ["the share poor on iri_m_km in 2021 went from 10% to 35%."] if held else []
        assert list(outlook_jumps(db, 20)) == expected


@pytest.fixture(scope="module")
def minnesota(real_data, tmp_path_factory):
    folder = public_project("minnesota", tmp_path_factory.mktemp("minnesota"))
    work = NetworkWork(load_settings(folder), "minnesota")
    work.begin()
    work.run("inputs")
    with Warehouse(work.folder_of("inputs")) as db:
        return {name: db.frame(f"FROM {name}") for name in ("sections", "surveys", "traffic")}


@pytest.mark.slow
@pytest.mark.parametrize("year", range(2006, 2015))
def test_no_real_year_of_minnesota_is_held(minnesota, year):
    assert concerns(until(minnesota, year - 1), until(minnesota, year)) == []


@pytest.mark.slow
@pytest.mark.parametrize("years", [[2008], range(2009)], ids=["the new year", "every year"])
@pytest.mark.parametrize(
    "fault",
    [
        scale("iri_m_km", 1.5),
        swap("iri_m_km", "rqi"),
        swap("rqi", "sr"),
        swap("rqi", "pqi"),
        shuffle,
    ],
    ids=["units", "iri and rqi", "rqi and sr", "rqi and pqi", "shuffled"],
)
def test_each_mix_up_of_minnesota_is_held(minnesota, fault, years):
    assert concerns(until(minnesota, 2007), harmed(until(minnesota, 2008), fault, years)) != []


def in_rotation(tables, parts):
    surveys = tables["surveys"]
    is_due = (surveys.section_id.str[1:].astype(int) + years_of(surveys)) % parts == 0
    return tables | {"surveys": surveys[is_due]}


@pytest.mark.parametrize("parts", [1, 3])
def test_a_new_year_under_respelled_ids_is_held(parts):
    tables = in_rotation(network(), parts)
    new = harmed(tables, lambda rows: rows.assign(section_id=rows.section_id.str.upper()), [LAST])

    (found,) = concerns(until(tables, LAST - 1), new)

    assert found.startswith(
        f"{150 // parts} of the {150 // parts} sections surveyed in 2014 are new"
    )


@pytest.mark.parametrize(("parts", "year"), [(2, LAST - 4), (3, LAST - 3), (6, LAST)])
def test_the_next_part_of_a_rotation_is_not_held(parts, year):
    tables = in_rotation(network(), parts)

    assert concerns(until(tables, year - 1), until(tables, year)) == []


def test_columns_that_go_blank_are_held():
    old = network(sections=20)
    old["sections"] = old["sections"].assign(lanes=2, width_m=7.0)
    new = old | {
        "sections": old["sections"][["section_id"]],
        "traffic": old["traffic"].drop(columns="aadt"),
    }

    lost = {concern.split()[2] for concern in concerns(old, new) if concern.endswith(" to 0.")}

    assert lost == {"length_km", "lanes", "width_m", "aadt"}
