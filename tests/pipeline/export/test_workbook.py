"""Workbooks, read back by openpyxl and calamine."""

from datetime import date, datetime

import openpyxl
import pyarrow as pa
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from pavecast.export import sheets
from tests.projects import pavecast, rows
from tests.releases import AWKWARD, REASON, TREATMENT


def records(book, name):
    headings, *lines = book[name].values
    return [dict(zip(headings, line, strict=True)) for line in lines]


def workbook(project, path, *options):
    result = pavecast("export", project, "--to", path, *options)
    assert result.code == 0, result.err
    return openpyxl.load_workbook(path)


@pytest.fixture(scope="module")
def book(awkward, tmp_path_factory):
    return workbook(awkward, tmp_path_factory.mktemp("book") / "roads.xlsx")


def test_the_sheets_equal_the_views(book, awkward):
    priorities = [
        (row["Rank"], row["Section"], row["Remaining life (years)"])
        for row in records(book, "Priorities")
    ]
    forecasts = {
        (row["Section"], year, row[str(year)])
        for row in records(book, "Forecasts")
        for year in range(2026, 2046)
        if row["Measure"] == "Roughness, IRI"
    }
    estimates = [row["Estimate"] for row in records(book, "Parameters")]
    messages = [(row["Message"],) for row in records(book, "Findings")]

    assert priorities == rows(
        awkward, "SELECT rank, section_id, remaining_life_yr FROM priorities ORDER BY rank"
    )
    assert forecasts == set(
        rows(awkward, "SELECT section_id, year, mean FROM forecasts WHERE measure = 'iri_m_km'")
    )
    expected = [value for (value,) in rows(awkward, "SELECT estimate FROM parameters")]
    assert estimates == pytest.approx(expected, rel=1e-14)
    assert messages == rows(awkward, "SELECT message FROM quality WHERE NOT passed")
    assert [
        (row["Section"], row["Year"], row["Treatment"], row["Cost"], row["Reason"])
        for row in records(book, "Programme")
    ] == [("=1+1", 2027, TREATMENT, 123_456, REASON), ("0012", 2029, TREATMENT, 50_000, REASON)]


def test_no_cell_is_a_formula_or_a_link(book):
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]

    assert set(AWKWARD) < {cell.value for cell in cells}
    assert [cell.coordinate for cell in cells if cell.data_type == "f" or cell.hyperlink] == []


def test_every_column_is_explained_and_the_summary_says_that_the_data_are_simulated(book):
    explained = {(row["Sheet"], row["Column"]): row["Meaning"] for row in records(book, "Columns")}

    for sheet in book.worksheets[1:-1]:
        for heading in next(sheet.values):
            column = "2026 to 2045" if heading.isdigit() else heading
            assert explained[sheet.title, column] != heading, (sheet.title, heading)
    assert "mto (simulated data)" in [line[0] for line in book["Summary"].values]


def test_us_units_are_converted_and_named(awkward, tmp_path):
    book = workbook(awkward, tmp_path / "us.xlsx", "--units", "us")
    ((iri, km),) = rows(
        awkward,
        "SELECT mean, length_km FROM forecasts JOIN sections USING (section_id) "
        "WHERE section_id = '0012' AND measure = 'iri_m_km' AND year = 2030",
    )
    forecast, priority = (
        {row.get("Measure"): row for row in records(book, name) if row["Section"] == "0012"}
        for name in ("Forecasts", "Priorities")
    )

    assert forecast["Roughness, IRI"]["Unit"] == "in/mi"
    assert forecast["Roughness, IRI"]["2030"] == pytest.approx(iri * 63.36)
    assert priority[None]["Length (mi)"] == pytest.approx(km / 1.609344)
    spending = records(book, "Spending")[0]
    assert (spending["Treated (mi)"], spending["Backlog (mi)"]) == pytest.approx((5, 10))


def written(path, **columns):
    with sheets.new_book(path, "2030-01-01T00:00:00Z", "A label") as book:
        book.add(sheets.Sheet("Rows", pa.table(columns).to_reader()))
    return book.notes


@pytest.mark.parametrize(("count", "sizes"), [(0, [0]), (4, [4]), (8, [4, 4]), (9, [4, 4, 1])])
def test_rows_beyond_a_sheet_go_on_to_the_next(tmp_path, monkeypatch, count, sizes):
    monkeypatch.setattr(sheets, "MOST_ROWS", 5)
    notes = written(tmp_path / "a.xlsx", number=pa.array(range(count), pa.int64()))

    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    pages = [[row["number"] for row in records(book, name)] for name in book.sheetnames]
    assert list(map(len, pages)) == sizes
    assert [number for page in pages for number in page] == list(range(count))
    assert len(notes) == (len(sizes) > 1)


def test_what_excel_cannot_hold_is_text_or_is_marked(tmp_path):
    notes = written(
        tmp_path / "a.xlsx",
        long=["x" * 40_000],
        big=[2**53 + 1],
        old=[date(1890, 5, 1)],
        day=[date(2020, 5, 1)],
        endless=[float("inf")],
    )

    (row,) = records(openpyxl.load_workbook(tmp_path / "a.xlsx"), "Rows")
    assert row.pop("long").startswith("[Cut from 40,000 characters] xxx")
    assert list(row.values()) == ["9007199254740993", "1890-05-01", datetime(2020, 5, 1), "inf"]
    assert "marked as cut" in notes[0]


@given(
    st.lists(
        st.text(st.characters(codec="utf-8", exclude_categories=["Cn"]), min_size=1), min_size=1
    )
)
@settings(max_examples=5)
@example([*AWKWARD, "{=1}", "_x0041_", "<r>&</r>", " a ", "\x01"])
def test_any_text_comes_back_as_it_was(tmp_path_factory, texts):
    path = tmp_path_factory.mktemp("text") / "a.xlsx"
    written(path, text=texts)

    assert CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()[1:] == [
        [text] for text in texts
    ]
