"""Every key, choice and default of version 1 of `pavecast.toml` still holds."""

import json
import re
import shutil
import tomllib
from functools import reduce

import pytest

from pavecast import open_release
from pavecast.settings import load_settings
from tests.compatibility.archives import HERE, frozen, unpack
from tests.projects import pavecast, rows

TABLES = frozen("format1-interface")["settings"]
TEXT = (HERE / "every_setting.toml").read_text("utf-8")

COUNTY = {
    "counties.csv": "COUNTY;DISTRICT\n7;Côte\n",
    "inventory.csv": """\
ROAD;SEGMENT;REVISION;COUNTY;LENGTH;KIND;BUILT;LANES
A1;12;1;7;500;AC;06/2000;2
A1;12;2;7;900;AC;06/2000;4
A1;25;1;7;250;XX;06/2001;2
""",
    "ratings.csv": """\
ROAD;SEGMENT;DATE;LANE;STATUS;REVISION;VAN;IRI;RUT;LOW;HIGH;BROKEN;SLABS
A1;12;01/02/2010;1;ok;1;new;3,0;0,9;1;1;0;20
A1;12;01/02/2010;1;ok;2;new;1,25;0,5;1;2;1;20
A1;12;01/02/2011;2;ok;1;new;1,5;0,5;1;2;1;20
A1;12;01/02/2012;1;void;1;new;1,5;0,5;1;2;1;20
A1;25;03/04/2010;1;ok;1;old;0,75;-99;70;60;NR;20
""",
    "works.csv": "ROAD;SEGMENT;DATE;CODES;Budget Index\nA1;12;05/06/2005;OL+P;1,5\n",
    "layers.csv": "ROAD;SEGMENT;LAYER;THICKNESS\nA1;12;1;50\nA1;12;2;100\nA1;25;1;80\n",
}


def found_at(document, place):
    """The tables at a place such as `networks.*.rules`."""
    found = [document]
    for key in filter(None, place.split(".")):
        found = [item for table in found for name, item in table.items() if key in ("*", name)]
        found = [each for item in found for each in (item if isinstance(item, list) else [item])]
        found = [item for item in found if isinstance(item, dict)]
    return found


def inline(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {inline(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(inline, value))}]" if isinstance(value, list) else json.dumps(value)


def write(folder, document):
    text = "".join(f"{key} = {inline(value)}\n" for key, value in document.items())
    (folder / "pavecast.toml").write_text(text, "utf-8")


@pytest.fixture
def folder(tmp_path):
    unpack("format1-priors", tmp_path)
    shutil.rmtree(tmp_path / "releases")
    (tmp_path / "extracts/county").mkdir()
    for name, text in COUNTY.items():
        (tmp_path / "extracts/county" / name).write_text(text, "cp1252")
    (tmp_path / "pavecast.toml").write_text(TEXT, "utf-8")
    return tmp_path


def test_a_file_that_sets_every_key_loads(folder):
    document = tomllib.loads(TEXT)
    for place, keys in TABLES.items():
        given = {key for table in found_at(document, place) for key in table}
        if place.endswith("columns.*"):
            given |= {"pad", "step"}  # these are in the parts of a `join`
        assert keys.keys() - given == set(), place

    assert list(load_settings(folder).settings.networks) == ["ltpp", "mto", "wsdot", "county"]


def test_every_choice_loads(folder):
    choices = [
        (place, key, choice)
        for place, keys in TABLES.items()
        for key, entry in keys.items()
        for choice in entry["choices"]
        if key != "layout"  # each has a network, here or in `project`
    ]
    for place, key, choice in choices:
        document = tomllib.loads(TEXT)
        table = next(table for table in found_at(document, place) if key in table)
        table[key] = choice
        if key == "form":
            del table["formula"]  # only some forms take one
        write(folder, document)
        assert len(load_settings(folder).settings.networks) == 4, (place, key, choice)


def test_a_key_that_is_left_out_keeps_its_default(project):
    settings = load_settings(project).settings
    models = open_release(project).path / "networks/north/models"

    for place, keys in TABLES.items():
        # A default of None leaves the choice to pavecast, and a file's version is what it says.
        then = {key: entry.get("default") for key, entry in keys.items() if key != "version"}
        then = {key: value for key, value in then.items() if value is not None}
        path = place.replace("networks.*", "").split(".")
        if "*" in path:
            continue
        if "models" in path:
            now = json.loads((models / f"{path[-1]}.json").read_text("utf-8"))["settings"]
        else:
            start = settings.networks["north"] if place.startswith("networks") else settings
            table = reduce(getattr, filter(None, path), start)
            now = {key: getattr(table, key) for key in then}
        assert {key: now[key] for key in then} == then, place


@pytest.mark.slow
def test_every_key_of_a_mapping_keeps_its_meaning(folder):
    write(folder, {"networks": {"county": tomllib.loads(TEXT)["networks"]["county"]}})

    result = pavecast("run", folder)

    def table(name, columns):
        return rows(folder, f"SELECT section_id, {columns} FROM {name} ORDER BY ALL")

    assert result.code == 0, result.err
    assert table("sections", "route, site_id, region, length_km, pavement_type, lanes") == [
        ("A1-012", "A", "A1_10", "Côte", 0.5, "asphalt", 2),
        ("A1-025", "A", "A1_20", "Côte", 0.25, "composite", 2),
    ]
    assert table("sections", "year(constructed_date), month(constructed_date)") == [
        ("A1-012", 2000, 6),
        ("A1-025", 2001, 6),
    ]
    assert table("surveys", "survey_date, iri_m_km, rut_mm, alligator_pct, cracked_slabs_pct") == [
        ("A1-012", "2010-02-01", 1.25, 5, 3, 5),
        ("A1-025", "2010-04-03", 2, None, 100, None),
    ]
    assert table("works", "work_date, work_type, material, budget_index") == [
        ("A1-012", "2005-06-05", "maintenance", "dense", 1.5),
        ("A1-012", "2005-06-05", "overlay", "dense", 1.5),
    ]
    assert table("structures", "asphalt_mm") == [("A1-012", 150)]


@pytest.mark.slow
def test_a_file_that_sets_every_key_runs(folder):
    shutil.move(unpack("format1-wsdot", folder / "other") / "extracts/wsdot", folder / "extracts")
    # No scheduler is there. `test_commands.py` starts one.
    (folder / "pavecast.toml").write_text(re.sub("dask_scheduler.*", "", TEXT), "utf-8")

    result = pavecast("run", folder, "--format", "json")

    assert result.code == 0, result.err
    release = open_release(folder)
    for network, settings in tomllib.loads(TEXT)["networks"].items():
        for name, given in settings.get("models", {}).items():
            model = release.models[network][name]
            # The wsdot network has no concrete.
            if not given.get("enabled", True) or (network, name) == ("wsdot", "slab_cracking"):
                assert model.status == "skipped", (network, name)
            else:
                assert model.status in ("validated", "unvalidated"), model.fit.reason

    assumed = "SELECT horizon_yr, traffic_growth_pct FROM forecast_assumptions"
    assert rows(folder, f"{assumed} WHERE network = 'ltpp'") == [(6, 1.5)]
    assert "in/mi" in (release.path / "report.html").read_text("utf-8")
