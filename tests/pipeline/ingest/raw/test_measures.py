"""An agency's own measures, from its settings and files to `surveys` and `measures`."""

import tomllib
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from pavecast.base.errors import ExtractError
from pavecast.forecast.federal_surveys import rate_surveys
from pavecast.history.cut import save_cut
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.measures import read_measures
from pavecast.ingest.raw.ingest import ingest
from pavecast.quality.assess import assess_quality
from pavecast.settings import Network
from pavecast_contracts.measures import BUILT_IN, MeasureSettings
from tests.pipeline.ingest.raw.extracts import Tables, read, write

OUT_OF_TEN = "measures.rating = { label = 'Street rating', best = 10, worst = 1, trigger = 5 }"
GRADES = "measures.grade = { classes = ['none', 'very low', 'high', 'severe'], trigger = 'High' }"
FOLLOWED = "models.condition_curve = { index = 'rating', trigger = 5 }"


def column(name, values):
    """One survey of a section of its own for each value."""
    rows = "".join(f"S{place:03},2020,{value}\n" for place, value in enumerate(values))
    return {"surveys.csv": f"section_id,survey_date,{name}\n{rows}"}


def histories(name, sections):
    rows = "".join(
        f"S{place:03},{2010 + year},{value}\n"
        for place, values in enumerate(sections)
        for year, value in enumerate(values)
    )
    return {"surveys.csv": f"section_id,survey_date,{name}\n{rows}"}


def values(db, name, table="surveys"):
    return [row[0] for row in db.rows(f'SELECT "{name}" FROM {table} ORDER BY section_id')]


def derived(folder, files, settings=""):
    network = Network.model_validate(tomllib.loads(f"extracts = '.'\n{settings}"))
    db = Tables(threads=1)
    ingest(db, network, write(folder, files))
    build_cycles(db, network.rules, network.validation)
    build_features(db, network.rules)
    assess_quality(db, network.quality, network.rules, date(2021, 1, 1))
    return db


def raised(db):
    return dict(db.rows("SELECT check_name, message FROM findings WHERE NOT passed"))


def test_a_declared_measure_is_enough_and_keeps_to_its_scale():
    db = read(column("Rating", [9, 33, "gravel", 1, 0]), OUT_OF_TEN)

    assert values(db, "rating") == [9, None, None, 1, None]
    assert db.rows("SELECT value, reason FROM rejected_rows") == [
        ("33", "outside 1 to 10"),
        ("gravel", "not a number"),
        ("0", "outside 1 to 10"),
    ]
    measures = read_measures(db)
    rating = measures.pop("rating")
    assert (rating.label, rating.best, rating.worst, rating.trigger) == ("Street rating", 10, 1, 5)
    assert measures == BUILT_IN


def test_words_are_numbered_from_one_however_they_are_typed():
    db = read(column("grade", ["None", "Very_Low", "HIGH", "severe", "NO DATA", 2, "n/a"]), GRADES)

    assert values(db, "grade") == [1, 2, 3, 4, None, None, None]
    assert [value for _, _, value, _ in db.rejects()] == ["NO DATA", "2"]
    grade = read_measures(db)["grade"]
    assert (grade.trigger, grade.classes[:2]) == (3, (("none", 1), ("very low", 2)))


def test_numeric_classes_keep_their_numbers_and_repeats_stay_in_a_class():
    rows = "A,2020,9\nB,2020,8\nC,2020,9\nC,2020,7\nD,2020,9\nD,2020,9\nD,2020,7\n"
    files = {"surveys.csv": f"section_id,survey_date,order\n{rows}"}
    db = read(files, "measures.order.classes = [9, 7, 3]")

    assert values(db, "order") == [9, None, 7, 9]
    assert db.value("SELECT reason FROM rejected_rows") == "not one of the classes 9, 7, 3"


def test_a_declared_measure_that_no_file_gives_is_named():
    with pytest.raises(ExtractError, match=r"measures\.rating is declared.*they have.*pci"):
        read(column("pci", [50]), OUT_OF_TEN)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("measures.rating.trigger = 5", "rating: give `best` and `worst`"),
        ("measures.rating = { best = 10, worst = 1, trigger = 11 }", "from 1 to 10"),
        ("measures.grade = { classes = ['a', 'b'], trigger = 'c' }", "one of the classes: a, b"),
        ("measures.grade.classes = [1, 3, 2]", "rise or fall in order"),
        ("measures.age_yr = { best = 0, worst = 9 }", "pavecast uses that name"),
        ("measures.pci = { best = 0, worst = 100 }", "runs from 100 to 0"),
    ],
)
def test_a_declaration_that_is_no_scale_is_refused(settings, words):
    with pytest.raises(ValidationError, match=words):
        read({}, settings)


def test_one_of_ours_takes_a_trigger_and_keeps_the_rest():
    rut = MeasureSettings(trigger=12).measure("rut_mm")
    assert (rut.trigger, rut.unit, rut.label, rut.limits) == (12, "mm", "Rutting", (0, 200))


def test_an_index_has_the_range_that_it_shows_less_its_slips(tmp_path):
    ratings = [*(2 + place % 8 for place in range(80)), 33, "gravel", "gated", "closed", "shut"]
    db = derived(tmp_path, column("rating", ratings), FOLLOWED)

    rating = read_measures(db)["rating"]
    assert (rating.best, rating.worst, rating.trigger) == (9, 2, 5)
    assert len(db.rejects()) == 4
    assert 33 in values(db, "rating") and 33 not in values(db, "rating", "observations")
    assert "such as 33 in section S080" in raised(db)["off_scale"]


def test_a_slip_far_off_the_scale_is_not_also_called_an_improvement(tmp_path):
    sections = [[9, 8, 7, 6], [6, 5, 4, 3]] * 15 + [[8, 7, 6, 33]]
    found = raised(derived(tmp_path, histories("rating", sections), FOLLOWED))

    assert "off_scale" in found
    assert "unconfirmed_improvements" not in found


def test_an_index_is_cut_to_the_range_that_earlier_years_show(tmp_path):
    db = derived(tmp_path / "files", histories("rating", [[9, 7, 3, 1], [8, 7, 6, 10]]), FOLLOWED)
    assert read_measures(db)["rating"].limits == (1, 10)
    save_cut(db, 2011, date(2011, 12, 31), "true", tmp_path / "cut")

    with Tables(tmp_path / "cut") as earlier:
        # No road had reached the trigger, so the scale goes on past it.
        assert read_measures(earlier)["rating"].limits == (3, 9)


def test_a_scale_that_is_the_wrong_way_round_is_noticed(tmp_path):
    files = histories("rating", [[2, 3, 4, 5, 7, 8]] * 5)
    assert (
        "improves in 25 of its 25"
        in raised(derived(tmp_path, files, OUT_OF_TEN))["backwards_scale"]
    )


def test_a_year_in_which_no_coarse_rating_changed_is_a_copy():
    worn = [[9, 9 - place % 2, 9 - place % 2, 8 - place % 2] for place in range(30)]
    db = read(histories("rating", worn), OUT_OF_TEN)

    copies = "SELECT year(survey_date), count(*) FROM surveys WHERE carried_forward = 'rating'"
    assert db.rows(f"{copies} GROUP BY 1") == [(2012, 30)]


@pytest.mark.parametrize(
    ("name", "cells"),
    [("psr", [9, 8, 7, 4]), ("cracking_pct", ["low", "high", "low"]), ("faulting_mm", ["Y", "N"])],
)
def test_an_agencys_own_column_under_one_of_our_names_passes_through(name, cells, tmp_path):
    db = derived(tmp_path, column(f"pci,{name}", [f"70,{cell}" for cell in cells]))

    assert values(db, name) == values(db, name, "observations") == cells
    assert name not in read_measures(db)
    assert not rate_surveys(db)
    assert "own_scale" in db.findings() and not db.rejects()


def test_such_a_column_of_the_sections_keeps_its_name(tmp_path):
    db = derived(tmp_path, column("pci", [70]) | {"sections.csv": "section_id,psr\nS000,3.5\n"})
    assert db.value("SELECT psr FROM observations JOIN cycle_features USING (cycle_id)") == 3.5


def test_a_percentage_that_the_mapping_works_out_is_not_multiplied_again():
    settings = "tables.surveys.columns.cracking_pct = { from = 'bad', per = 'all', scale = 100 }"
    assert values(read(column("bad,all", ["3,20"]), settings), "cracking_pct") == [15]


@given(st.lists(st.integers(-50, 50), min_size=2, max_size=8, unique=True), st.booleans())
def test_classes_come_back_as_they_were_declared(numbers, falling):
    classes = sorted(numbers, reverse=falling)
    db = read(column("grade", classes), f"measures.grade.classes = {classes}")

    assert values(db, "grade") == classes
    assert read_measures(db)["grade"] == MeasureSettings(classes=classes).measure("grade")
