import csv
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from pavecast.export.curves import errors_against, followed, wear_curve
from pavecast.export.matrices import summing_to_one
from tests.projects import pavecast, rows
from tests.releases import edited, plant


def read(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def export(project, form, path, *options):
    result = pavecast("export", project, "--curves", form, "--to", path, *options)
    assert result.code == 0, result.err
    return result


def test_sections_that_share_a_law_give_that_law_and_no_error():
    starts = np.linspace(1, 3, 200)
    paths, weights = starts[:, None] * 1.05 ** np.arange(20), np.ones(200)

    curve = wear_curve(paths, weights, start=1.0)

    assert curve[:25] == pytest.approx(1.05 ** np.arange(25), rel=0.02)
    assert errors_against(followed(curve, paths), paths, weights)["rmse_10yr"] < 0.03


def test_two_rates_give_their_mean_by_length_and_the_error_worked_by_hand():
    # At every condition, 3 km wear by 1 a year and 1 km by 5.
    paths = np.array([[0.0, 1.0], [0.0, 5.0]])
    assert wear_curve(paths, np.array([3, 1]), start=0.0).tolist() == [0, 2, 4, 5]

    longer = np.array([[1.0], [5.0]]) * np.arange(6)
    errors = errors_against(followed(2.0 * np.arange(30), longer), longer, np.array([3, 1]))
    assert errors["rmse_5yr"] == pytest.approx(((3 * 5**2 + 15**2) / 4) ** 0.5, abs=1e-4)
    assert (errors["mean_error_5yr"], errors["rmse_10yr"]) == (0, None)


@given(st.integers(0, 10_000), st.sampled_from([0, 1e-5, 1e-3, 1, 100]))
def test_a_curve_always_worsens_strictly(seed, rate):
    random = np.random.default_rng(seed)
    steps = rate * random.exponential(size=(6, 8)) * (random.random((6, 1)) < 0.7)
    paths = random.normal(size=(6, 1)) + steps.cumsum(axis=1)

    assert (np.diff(wear_curve(paths, np.ones(6), paths.min())) > 0).all()


@given(st.integers(0, 10_000), st.integers(2, 10))
def test_rounded_rows_sum_to_one_and_keep_their_zeros(seed, classes):
    chances = np.triu(np.random.default_rng(seed).random((classes, classes)))
    chances /= chances.sum(axis=1, keepdims=True)

    rounded = summing_to_one(chances)

    assert (np.rint(rounded * 10_000).sum(axis=1) == 10_000).all()
    assert np.abs(rounded - chances).max() < 1e-4
    assert not np.tril(rounded, -1).any()


def test_the_three_forms_hold_the_same_points_and_the_stated_error_is_theirs(awkward, tmp_path):
    results = [export(awkward, form, tmp_path) for form in ("points", "assetfox", "cassandra")]
    name = "simulated_mto_pci_all"

    plain = [row for row in read(tmp_path / "points.csv") if row["name"] == name]
    points = np.array([[row["age_yr"], row["value"]] for row in plain], float)
    sheet = CalamineWorkbook.from_path(tmp_path / "assetfox.xlsx").get_sheet_by_index(0).to_python()
    (equation,) = [row[2] for row in sheet if row[:2] == [name, "PCI"]]
    (text,) = [row["curve"] for row in read(tmp_path / "cassandra.csv") if row["name"] == name]

    assert sheet[0] == [
        "Performance_Equation_Name",
        "Attribute",
        "Equation_Expression",
        "Criterion_Expression",
    ]
    assert re.fullmatch(r"(\(\d+,[\d.]+\))+", equation)
    assert (np.array(re.findall(r"(\d+),([\d.]+)", equation), float) == points).all()
    assert (np.array([pair.split(",") for pair in text.split("|")], float) == points).all()
    assert ["has not been loaded" in each.err for each in results] == [False, True, True]

    start, end, km = np.array(
        rows(
            awkward,
            "SELECT max(mean) FILTER (year = 2026), max(mean) FILTER (year = 2031), max(length_km) "
            "FROM forecasts JOIN sections USING (section_id) WHERE measure = 'pci' "
            "AND section_id NOT IN (SELECT section_id FROM cycles WHERE start_date > '2025-07-01') "
            "GROUP BY section_id",
        )
    ).T
    ages, values = points.T
    error = np.interp(np.interp(start, values[::-1], ages[::-1]) + 5, ages, values) - end
    (stated,) = [row for row in read(tmp_path / "points_errors.csv") if row["name"] == name]
    assert float(stated["rmse_5yr"]) == pytest.approx(
        np.average(error**2, weights=km) ** 0.5, abs=1e-3
    )


def test_families_become_criteria_unless_they_would_break_one(awkward, tmp_path):
    export(awkward, "assetfox", tmp_path / "a.csv", "--by", "material", "--by", "is_overlay")
    quoted = "SELECT * REPLACE ('a'' OR ''1' AS material) FROM rows"
    project = edited(awkward, tmp_path / "project", cycle_features=quoted)

    refused = pavecast(
        "export", project, "--curves", "assetfox", "--to", tmp_path / "b", "--by", "material"
    )

    criteria = {row["Criterion_Expression"] for row in read(tmp_path / "a.csv")}
    assert "[MATERIAL]='DFC' AND [IS_OVERLAY]='true'" in criteria
    assert (refused.code, "cannot hold the quote" in refused.err) == (2, True)


def test_a_matrix_is_square_best_first_and_is_scored_against_the_class_forecasts(awkward, tmp_path):
    declared = """
        FROM rows UNION ALL BY NAME SELECT 'grade' AS measure, 'Grade' AS label,
        1.0::DOUBLE AS best, 2.0::DOUBLE AS worst,
        '{"sound": 1, "=bad": 2}' AS classes, 'settings' AS scale_from"""
    project = edited(awkward, tmp_path / "project", measures=declared)
    chances = {("=bad", "=bad"): 1.0, ("=bad", "sound"): 0.0, ("sound", "=bad"): 0.1}
    chances["sound", "sound"] = 0.9
    plant(
        project,
        "transitions",
        [
            {
                "measure": "grade",
                "family": family,
                "from_class": old,
                "to_class": new,
                "probability": chance,
            }
            for family in ("all", "pavement_type=asphalt")
            for (old, new), chance in chances.items()
        ],
    )
    # The full model loses a fifth a year, where the matrix loses a tenth.
    plant(
        project,
        "class_forecasts",
        [
            {
                "section_id": "0012",
                "measure": "grade",
                "year": 2026 + ahead,
                "class": name,
                "probability": chance,
            }
            for ahead in range(8)
            for name, chance in (("sound", 0.8**ahead), ("=bad", 1 - 0.8**ahead))
        ],
    )

    export(project, "cassandra", tmp_path / "a.xlsx")

    book = CalamineWorkbook.from_path(tmp_path / "a.xlsx")
    assert book.get_sheet_by_name("matrix_2").to_python() == [
        ["state", "sound", "=bad"],
        ["sound", 0.9, 0.1],
        ["=bad", 0, 1],
    ]
    headings, *_, last = book.get_sheet_by_name("errors").to_python()
    errors = dict(zip(headings, last, strict=True))
    assert (errors["family"], errors["table"]) == ("pavement_type=asphalt", "matrix_2")
    assert errors["share_error_5yr_pct"] == pytest.approx(100 * (0.9**5 - 0.8**5), abs=0.01)
