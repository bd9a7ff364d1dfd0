import pandas as pd
import pytest

from pavecast.base.errors import UsageError
from pavecast.cli.rows import with_settings
from pavecast.ingest.extracts.small_table import read_rows


def read(tmp_path, text, *expected):
    (tmp_path / "rows.csv").write_text(text)
    return read_rows(tmp_path / "rows.csv", expected)


def test_codes_stay_text_and_a_blank_is_not_zero(tmp_path):
    rows = read(
        tmp_path, "section_id,mix,Overlay MM,milled\n7,01,50,TRUE\n8,2,,false\n", "overlay_mm"
    )

    assert rows.drop(columns="overlay_mm").to_numpy().tolist() == [
        ["7", "01", True],
        ["8", "2", False],
    ]
    assert rows["overlay_mm"].isna().tolist() == [False, True]


def test_a_semicolon_file_may_have_decimal_commas(tmp_path):
    assert read(tmp_path, "iri_m_km;age_yr\n1,5;3\n")["iri_m_km"].tolist() == [1.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("overlay_mm,age_yr\n", "no rows"),
        ("overlay_mm,age_yr\n50,3\n75,3,9\n", "line 3"),
        ("overlay_mm (in),age_yr\n2,3\n", "none are converted"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(UsageError, match=message):
        read(tmp_path, text, "overlay_mm", "age_yr")


def test_each_row_is_repeated_for_each_combination_of_settings():
    given = pd.DataFrame({"road": ["a", "b"], "overlay_mm": [1, 2]})
    rows = with_settings(given, ["overlay_mm=50,75", "milled=true"])

    assert rows.to_numpy().tolist() == [[road, mm, True] for road in "ab" for mm in (50, 75)]


@pytest.mark.parametrize("setting", ["annual_esal=500,000", "overlay_mm"])
def test_a_setting_that_could_be_misread_is_refused(setting):
    with pytest.raises(UsageError, match="write"):
        with_settings(None, [setting])
