"""However a table is saved, the same cells come out, each with its true line."""

import io
from datetime import date, datetime

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts import delimited, discovery, limits
from pavecast.ingest.extracts.discovery import fits, list_files
from pavecast.ingest.extracts.opening import open_sheets
from tests.pipeline.ingest.raw.extracts import parquet, read, write, xlsx, zipped

CLEAN = "id,day,iri\nRue Léon,2020-05-23,1.5\n0101,2021-06-02,2\n"
CELLS = [("Rue Léon", "2020-05-23", "1.5"), ("0101", "2021-06-02", "2")]
TYPED = [["id", "day", "iri"], ["Rue Léon", date(2020, 5, 23), 1.5], ["0101", date(2021, 6, 2), 2]]


def open_one(folder, name, content, encoding=None):
    write(folder, {name: content})
    return open_sheets(list_files(folder), {"id", "day", "iri"}, encoding)[-1]


def rows_of(sheet, names=("id", "day", "iri")):
    """By line: the cells, or why the row cannot be used."""
    wanted = [sheet.find(name) for name in names]
    return {
        int(line): batch.broken[row]
        or batch.not_data[row]
        or tuple(batch.cells[index][row].as_py() for index in wanted)
        for batch in sheet.read(wanted)
        for row, line in enumerate(batch.lines)
    }


def xls(rows):
    workbook = xlwt.Workbook()
    sheet, as_date = workbook.add_sheet("ratings"), xlwt.easyxf(num_format_str="DD/MM/YY")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *([as_date] if isinstance(cell, date) else []))
    workbook.save(stream := io.BytesIO())
    return stream.getvalue()


def ods(text):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, line.split(',')))}</table:table-row>"
        for line in text.splitlines()
    )
    content = f'<table:table table:name="ratings">{rows}</table:table>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


FORMS = {
    "book.ods": ods(CLEAN),
    "bom.csv": CLEAN.encode("utf-8-sig"),
    "utf16.csv": CLEAN.encode("utf-16"),
    "utf16_unmarked.csv": CLEAN.encode("utf-16-le"),
    "windows.csv": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old_mac.csv": CLEAN.replace("\n", "\r"),
    "decomposed.csv": CLEAN.replace("é", "e\u0301"),
    "tabs.tsv": CLEAN.replace(",", "\t"),
    "semicolons.csv": CLEAN.replace(",", ";"),
    "pipes.txt": CLEAN.replace(",", "|"),
    "declared.csv": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaced.csv": CLEAN.replace(",", " , "),
    "trailing.csv": CLEAN.replace("\n", ",\n") + ",,,\n\n",
    "title.csv": "Ratings, northern district\nExported,2022-01-01\n\n" + CLEAN,
    "shouting.CSV": CLEAN.replace("id,day,iri", " ID ,Day,I.R.I."),
    "units_row.csv": CLEAN.replace("iri\n", "iri\n,,(m/km)\n"),
    "book.xlsx": xlsx({"notes": [["Read me"]], "ratings": [["Ratings"], [], *TYPED]}),
    "book.xls": xls(TYPED),
    "book_misnamed.csv": xlsx({"ratings": TYPED}),
    "table.parquet": parquet(
        id=["Rue Léon", "0101"],
        day=[datetime(2020, 5, 23, 14, 30), datetime(2021, 6, 2)],
        iri=pa.array([1.5, 2], pa.float32()),
    ),
    "half.parquet": parquet(
        id=["Rue Léon", "0101"],
        day=[date(2020, 5, 23), date(2021, 6, 2)],
        iri=pa.array([1.5, 2]).cast(pa.float16()),
    ),
    "all.zip": zipped({"export/ratings.csv": CLEAN, "__MACOSX/._ratings.csv": b"\0\0"}),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_way_of_saving_gives_the_same_cells(tmp_path, name):
    assert list(rows_of(open_one(tmp_path, name, FORMS[name])).values()) == CELLS


def test_a_code_page_is_guessed_aloud_and_can_be_set(tmp_path):
    content = CLEAN.replace("Rue Léon", "Тверь").encode("cp1251")

    guessed = open_one(tmp_path, "a.csv", content)
    rows_of(guessed)
    assert "line 2 is not UTF-8" in guessed.doubts["encoding"][0]

    told = open_one(tmp_path, "a.csv", content, "cp1251")
    assert rows_of(told)[2][0] == "Тверь"
    assert not told.doubts


@pytest.mark.parametrize("chunk", [1, 30, 10_000])
def test_lines_are_true_and_bad_rows_are_named_wherever_chunks_end(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(delimited, "CHUNK_CHARACTERS", chunk)
    text = 'Title\nid,day,iri\n"two\nlines",d,1\n\nB,d,1,5\nid,day,iri\nC,d,3\nTotal,,4\nD,d'

    assert rows_of(open_one(tmp_path, "a.csv", text)) == {
        3: ("two\nlines", "d", "1"),
        6: "has 4 cells and the header has 3; a cell that holds ',' needs quotes",
        7: "the header again",
        8: ("C", "d", "3"),
        9: "totals",
        10: "the file ends in the middle of this row",
    }


@given(st.lists(st.text('ab,;"\n é', min_size=1, max_size=6).map("x{}x".format), min_size=1))
def test_quoted_cells_come_back_as_written(tmp_path_factory, ids):
    ids = [text for text in ids if text.count(",") < 2]
    lines = ['"{}",d,1\n'.format(text.replace('"', '""')) for text in ids]
    sheet = open_one(tmp_path_factory.mktemp("quoted"), "a.csv", "id,day,iri\n" + "".join(lines))
    assert [row[0] for row in rows_of(sheet).values()] == ids


def test_a_second_header_in_another_order_is_refused(tmp_path):
    sheet = open_one(tmp_path, "a.csv", "id,day,iri\nA,d,1\nid,iri,day\nB,2,d\n")
    with pytest.raises(ExtractError, match="line 3 is a second header"):
        rows_of(sheet)


@pytest.mark.parametrize("row", ["B,d,1,5,", "B,1,x"])
def test_a_row_whose_cells_may_have_shifted_raises_a_doubt(tmp_path, row):
    sheet = open_one(tmp_path, "a.csv", f"id,day,iri,note\nA,d,1,{'x' * 200_000}\n{row}\n")
    assert list(rows_of(sheet)) == [2, 3]
    assert "line 3" in sheet.doubts["ragged_rows"][0]


def test_an_open_quote_does_not_swallow_the_rows_after_it(tmp_path):
    sheet = open_one(tmp_path, "a.csv", 'id,day,iri\nA,d,1\n"B,d,2\nC,d,3\n')
    with pytest.raises(ExtractError, match="line 3: a quotation mark"):
        rows_of(sheet)


def test_workbook_cells_are_read_as_shown_with_the_rows_that_excel_gives_them(tmp_path):
    rows = [[], [None, "id", "day", "iri"], [None, 101, "#DIV/0!", 0.125], [], [None, 7, 1, 12]]
    content = xlsx({"a": rows}, {"B3": "0000", "D3": "0.0%", "D5": '0"%"'})

    assert rows_of(open_one(tmp_path, "a.xlsx", content)) == {
        3: ("0101", "#DIV/0!", "12.5%"),
        5: ("7", "1", "12"),
    }


def test_a_first_row_that_only_looks_like_units_is_kept(tmp_path):
    states = open_one(tmp_path, "a.csv", "id,state\nA,MI\nB,WI\n")
    assert list(rows_of(states, ["id"])) == [2, 3]

    lengths = open_one(tmp_path, "a.csv", "id,length\ntext,MI\nB,1.5\n")
    assert (list(rows_of(lengths, ["id"])), lengths.header.units) == ([3], {1: "mi"})


def test_two_columns_of_one_name_are_refused(tmp_path):
    with pytest.raises(ExtractError, match="columns 2 and 3 are both named 'iri'"):
        open_one(tmp_path, "a.csv", "id,IRI,Iri\nA,1,2\n").find("iri")


DAMAGED = {
    "empty.csv": (b"", "is empty"),
    "blank.csv": (b"\n \n", "is empty"),
    "binary.csv": (bytes(range(1, 9)) * 20 + bytes(99), "is not text"),
    "page.xls": (b"<html><table>", "web page"),
    "cut.xlsx": (FORMS["book.xlsx"][:900], "cannot be read"),
    "cut.xls": (FORMS["book.xls"][:900], "cannot be read"),
    "cut.parquet": (FORMS["table.parquet"][:90], "cannot be read as Parquet"),
    "cut.zip": (FORMS["all.zip"][:90], "cannot be read"),
    "wide.csv": ("id," * 2001 + "\n", "2,001 columns, and the limit is 2,000"),
    "long.csv": ("x" * 2_000_000, "line 1 is longer than the limit"),
    "stray.xlsx": (xlsx({"a": [["id"], *[[]] * 9000, {"XFD": 1}]}), "reaches to XFD9002"),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_or_absurd_file_is_refused_by_name(tmp_path, name):
    content, cause = DAMAGED[name]
    with pytest.raises(ExtractError, match=f"^{name}.*{cause}"):
        open_one(tmp_path, name, content)


def test_a_zip_is_refused_from_its_listing_when_past_the_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "_SMALL_BYTES", 1000)
    with pytest.raises(ExtractError, match="times its size, and the limit is 500"):
        open_one(tmp_path, "a.zip", zipped({"a.csv": "0" * 2_000_000}))

    monkeypatch.setattr(discovery, "MAX_ZIP_MEMBERS", 1)
    with pytest.raises(ExtractError, match="holds 2 files"):
        open_one(tmp_path, "a.zip", zipped({"a.csv": CLEAN, "b.csv": CLEAN}))


def test_a_projects_own_releases_and_lock_files_are_no_extracts(tmp_path):
    names = ["pavecast.toml", "releases/1/surveys.parquet", ".work/a.csv", "~$a.xlsx", "b/a.csv"]
    write(tmp_path, dict.fromkeys(names, ""))
    assert [file.label for file in list_files(tmp_path)] == ["b/a.csv", "pavecast.toml"]


@pytest.mark.parametrize(
    ("name", "pattern", "expected"),
    [
        ("IRI_2019.CSV", "iri_*.csv", True),
        ("iri_2019.csv", "iri_{year}.csv", True),
        ("iri_old.csv", "iri_{year}.csv", False),
        ("backup/iri.csv", "*.csv", False),
        ("backup/iri.csv", "**/*.csv", True),
        ("iri [1].csv", "iri [1].csv", True),
    ],
)
def test_only_a_pattern_with_a_slash_looks_into_folders(name, pattern, expected):
    assert fits(name, [pattern]) is expected


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_left_out_and_named_unless_it_is_asked_for(state):
    header = ["section_id", "survey_date", "pci"]
    content = xlsx({"Data": [header, ["A", 2020, 50]], "Old": [header, ["A", 2020, 90]]})
    workbook = openpyxl.load_workbook(io.BytesIO(content))
    workbook["Old"].sheet_state = state
    workbook.save(stream := io.BytesIO())
    files = {"surveys.xlsx": stream.getvalue()}

    tables = read(files)

    assert tables.value("SELECT pci FROM surveys") == 50
    assert tables.findings() == {"hidden_sheets": "Hidden sheets are left out: surveys.xlsx [Old]."}
    assert read(files, 'tables.surveys.sheets = "old"').value("SELECT pci FROM surveys") == 90


@pytest.mark.parametrize(("rows", "is_doubted"), [(65_000, False), (65_535, True), (66_000, False)])
def test_a_table_that_ends_where_a_spreadsheet_does_is_doubted(tmp_path, rows, is_doubted):
    sheet = open_one(tmp_path, "a.csv", "id,iri\n" + "A,1\n" * rows)
    list(sheet.read([0]))

    assert ("cut_off" in sheet.doubts) == is_doubted


def test_geoparquet_gives_its_geometry():
    point = bytes.fromhex("0101000000000000000000f03f0000000000000040")
    table = pa.table({"section_id": ["A"], "survey_date": [2020], "pci": [50], "geom": [point]})
    described = '{"primary_column": "geom", "columns": {"geom": {"encoding": "WKB"}}}'
    table = table.replace_schema_metadata({"geo": described})
    pyarrow.parquet.write_table(table, stream := io.BytesIO())

    tables = read({"surveys.parquet": stream.getvalue()})

    assert tables.value("SELECT geometry FROM sections") == "POINT (1 2)"
